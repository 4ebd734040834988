//! Checks every snapshot, and decodes each file only for the latest one that has it.

use std::collections::HashSet;
use std::io::Read;

use pleat_format::snapshot::Root;

use crate::container::read::snapshots::{Log, Node, SnapshotSource, Tree, Wanted};
use crate::model::{
    Cause, Corruption, Entry, Error, Locked, Nowhere, Observer, Progress, ReadOptions, Summary,
};
use crate::runtime::{Budget, Transfer};

/// Returns the summary of the latest snapshot, of whose entries alone `observer` hears.
pub(in crate::ops) fn verify_all<R: Read>(
    log: &mut Log<R>,
    options: &ReadOptions,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let survey = log.check_frames(observer)?;
    survey.faults.iter().try_for_each(|fault| observer.error(fault.clone()))?;
    let all = log.all().map_err(|error| match error.cause() {
        Cause::Locked(why) if why.is_keyless() => Locked::FramesOnly.into(),
        _ => error,
    })?;
    let damaged = survey.faults.iter().filter_map(Error::offset).collect();
    let mut witness =
        Witness { observer, number: 0, is_latest: true, damaged, lost: HashSet::new() };
    let (mut sound, mut summary) = (HashSet::new(), None);
    for stored in all.into_iter().rev() {
        let Ok(stored) = stored else {
            stored.err().into_iter().try_for_each(|error| witness.tell(error))?;
            continue;
        };
        let (Root { number, origin, .. }, mut tree) = (&stored.root, log.tree(&stored, None)?);
        let pages = tree.pages.iter().map(|(address, _)| *address);
        let is_in_place = survey.openings.contains(&(*origin, *number))
            && pages
                .chain(tree.nodes.iter().flat_map(Node::blocks))
                .all(|it| survey.frames.contains(&it));
        if !is_in_place && survey.faults.is_empty() {
            tree.faults.push(Error::at(*origin, Corruption::SegmentOrder));
        }
        let mut unchecked = Vec::new();
        for node in tree.nodes.iter_mut().filter(|node| !node.pieces.is_empty() && node.is_whole())
        {
            let pieces: Vec<_> = node.pieces.iter().map(|piece| piece.id).collect();
            match pieces.iter().all(|piece| sound.contains(piece)) {
                true => node.hollow(),
                false => unchecked.push((node.path().to_vec(), pieces)),
            }
        }
        witness.number = *number;
        let checked = check_tree(log, tree, options, budget, &mut witness)?;
        let is_sound = |(path, _): &(Vec<u8>, _)| !witness.lost.contains(path);
        sound.extend(unchecked.into_iter().filter(is_sound).flat_map(|(_, pieces)| pieces));
        summary = summary.or(Some(checked));
        (witness.is_latest, witness.lost) = (false, HashSet::new());
    }
    Ok(summary.unwrap_or_default())
}

/// Decodes and checks what `options` select of `tree`.
pub(in crate::ops) fn check_tree<R: Read>(
    log: &mut Log<R>,
    tree: Tree,
    options: &ReadOptions,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let source = SnapshotSource::<_, R>::new(log, tree, options, Wanted::DataInAnyOrder, budget)?;
    Transfer::new(source, &Nowhere, false, budget).run(&mut Nowhere, observer)
}

/// Tells of each damaged frame once, and of each loss with its snapshot.
struct Witness<'a> {
    observer: &'a mut dyn Observer,
    number: u64,
    is_latest: bool,
    damaged: HashSet<u64>,
    /// The paths that the current snapshot has lost.
    lost: HashSet<Vec<u8>>,
}

impl Witness<'_> {
    fn tell(&mut self, error: Error) -> Result<(), Error> {
        match error.offset().is_none_or(|offset| self.damaged.insert(offset)) {
            true => self.observer.error(error),
            false => Ok(()),
        }
    }
}

impl Observer for Witness<'_> {
    fn entry(&mut self, entry: &Entry) {
        if self.is_latest {
            self.observer.entry(entry);
        }
    }

    fn progress(&mut self, progress: Progress) {
        if self.is_latest {
            self.observer.progress(progress);
        }
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        if *error.cause() == Cause::Lost {
            self.lost.insert(error.path().unwrap_or_default().into());
        }
        self.tell(error.in_snapshot(self.number))
    }
}
