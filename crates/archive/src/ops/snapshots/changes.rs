//! What one snapshot has that the one before it has not, and the other way round.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::hash::{BuildHasher, Hasher, RandomState};
use std::io::Read;

use pleat_format::catalog::Layout;
use siphasher::sip128::{Hasher128, SipHasher13};

use crate::container::read::snapshots::{Log, SnapshotSource, Tree, Wanted};
use crate::model::{
    Change, Content, Entry, EntryKind, Error, Name, Observer, Outcome, ReadOptions, Selection, Sink,
};
use crate::ops::archive::Archive;
use crate::runtime::{Budget, Transfer};

impl<R: Read> Archive<R> {
    /// How the chosen snapshot differs from the one before it, among the selected entries and in the
    /// byte order of their paths. In the oldest snapshot, and in any other archive, all are added.
    ///
    /// File data is decoded only where nothing else tells. `observer` hears of an unfinished update.
    /// Any damage in the two snapshots is an error, since it would look like a change.
    pub fn changes(mut self, observer: &mut dyn Observer) -> Result<Vec<Change>, Error> {
        if !self.has_snapshots()? {
            let mut entries = self.entries()?;
            entries.sort_by(|a, b| a.path.cmp(&b.path));
            return Ok(entries.into_iter().map(Change::Added).collect());
        }
        let (options, budget) = (self.options.clone(), self.options.budget());
        let mut log = self.into_log(&budget, observer)?;
        let stored = log.choose(options.snapshot)?;
        let new = log.tree(&stored, None)?.intact()?;
        let old = match log.before(&stored)? {
            Some(before) => log.tree(&before, None)?.intact()?,
            None => Tree::empty(Layout::Tree, &budget),
        };

        let (mut changes, doubtful) = compare(&old, &new, &mut Selection::new(&options)?);
        let random = RandomState::new();
        let hasher = SipHasher13::new_with_keys(random.hash_one(0), random.hash_one(1));
        let mut digests_of = |tree| digests(&mut log, tree, &doubtful, hasher, &budget);
        let (old, new) = (digests_of(old)?, digests_of(new)?);
        changes.retain(|path, _| !doubtful.contains(path) || old.get(path) != new.get(path));
        Ok(changes.into_values().collect())
    }
}

/// The changes, and the paths of those that only the data can confirm.
fn compare(
    old: &Tree,
    new: &Tree,
    selection: &mut Selection,
) -> (BTreeMap<Vec<u8>, Change>, HashSet<Vec<u8>>) {
    let mut before = HashMap::new();
    for node in &old.nodes {
        before.extend(node.entries().map(|(name, entry)| (&name.record.path, (node, entry))));
    }
    let (mut changes, mut doubtful) = (Vec::new(), HashSet::new());
    for node in &new.nodes {
        for (_, entry) in node.entries() {
            match before.remove(&entry.path) {
                None => changes.push(Change::Added(entry)),
                Some((_, earlier)) if !looks_the_same(&earlier, &entry) => {
                    changes.push(Change::Changed(entry))
                }
                Some((earlier, _)) if earlier.extents() == node.extents() => {}
                Some(_) => {
                    doubtful.insert(entry.path.clone());
                    changes.push(Change::Changed(entry));
                }
            }
        }
    }
    changes.extend(before.into_values().map(|(_, entry)| Change::Removed(entry)));
    changes.retain(|change| selection.choose(&change.entry().path, None).is_some());
    (changes.into_iter().map(|change| (change.entry().path.clone(), change)).collect(), doubtful)
}

fn looks_the_same(old: &Entry, new: &Entry) -> bool {
    let mut old = old.clone();
    if old.kind == EntryKind::Directory {
        old.metadata.modified = new.metadata.modified;
    }
    old == *new
}

/// A digest of each file of `tree` that is among `paths`.
fn digests<R: Read>(
    log: &mut Log<R>,
    mut tree: Tree,
    paths: &HashSet<Vec<u8>>,
    hasher: SipHasher13,
    budget: &Budget,
) -> Result<HashMap<Vec<u8>, u128>, Error> {
    tree.nodes.retain_mut(|node| node.retain(|name| paths.contains(&name.record.path)));
    let source = SnapshotSource::<_, R>::new(
        log,
        tree,
        &ReadOptions::default(),
        Wanted::DataInAnyOrder,
        budget,
    )?;
    let mut sink = Digests { fresh: hasher, hasher, end: 0, by_path: HashMap::new() };
    Transfer::new(source, &sink, false, budget).run(&mut sink, &mut ())?;
    Ok(sink.by_path)
}

/// The hash has a random key, so no two contents can be made to have the same.
struct Digests {
    fresh: SipHasher13,
    hasher: SipHasher13,
    /// Where the open file's data has ended so far.
    end: u64,
    by_path: HashMap<Vec<u8>, u128>,
}

impl Sink for Digests {
    fn open(&mut self, _: &mut [Name], _: &mut dyn Observer) -> Result<(), Error> {
        (self.hasher, self.end) = (self.fresh, 0);
        Ok(())
    }

    fn piece(
        &mut self,
        _: &mut [Name],
        Content { piece, data }: Content<'_>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        for (offset, range) in piece.extents() {
            if offset > self.end {
                // The key is in this too, so that no data can pass for a hole.
                let hole = (self.end, offset, self.fresh.finish());
                std::hash::Hash::hash(&hole, &mut self.hasher);
            }
            self.end = offset + range.len() as u64;
            self.hasher.write(&data[range]);
        }
        Ok(())
    }

    fn close(
        &mut self,
        names: &mut [Name],
        _: u64,
        _: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let digest = self.hasher.finish128().as_u128();
        self.by_path.extend(names.iter().map(|name| (name.entry.path.clone(), digest)));
        Ok(())
    }
}
