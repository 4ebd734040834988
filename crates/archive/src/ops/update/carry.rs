//! What could not be read, and the snapshot that keeps what the last one had there.

use std::collections::{BTreeSet, HashSet};
use std::io::ErrorKind;

use pleat_format::path;
use pleat_format::record::RecordKind;

use crate::container::read::snapshots::{Node, RecordId, Tree};
use crate::fs::scan::Operands;
use crate::model::{Action, BlockInfo, Cause, Entry, Error, Observer, PathSet, Progress, Warning};

/// Notes the failures of a scan and of the reading, and passes them on.
pub(super) struct Failures<'a> {
    operands: &'a Operands,
    pub(super) observer: &'a mut dyn Observer,
    /// Errors wait here until it is known that the update is not refused.
    held: Option<Vec<Error>>,
    /// The stored names of the operands that do not exist, and of all that could not be read.
    pub(super) missing: BTreeSet<Vec<u8>>,
    pub(super) unread: HashSet<Vec<u8>>,
    has_errors: bool,
}

/// The directory that is extracted into, each parent of `path`, and `path`. A stream is in none.
pub(super) fn lineage(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let slashes = (0..path.len()).filter(|&at| path[at] == b'/');
    let root = (!path.is_empty()).then_some(path::ROOT);
    root.into_iter().chain(slashes.chain([path.len()]).map(|end| &path[..end]))
}

impl<'a> Failures<'a> {
    pub(super) fn new(operands: &'a Operands, observer: &'a mut dyn Observer) -> Self {
        let (missing, unread) = Default::default();
        Self { operands, observer, held: Some(Vec::new()), missing, unread, has_errors: false }
    }

    /// Passes on the errors so far, and later ones at once.
    pub(super) fn release(&mut self) -> Result<(), Error> {
        self.held.take().into_iter().flatten().try_for_each(|error| self.pass_on(error))
    }

    fn pass_on(&mut self, error: Error) -> Result<(), Error> {
        // Any tree that is in use has files that change or vanish.
        if has_vanished(&error) || *error.cause() == Cause::Changed {
            self.observer.warning(Warning::FailedRead(error));
            return Ok(());
        }
        self.has_errors = true;
        self.observer.error(error)
    }
}

fn has_vanished(error: &Error) -> bool {
    let Cause::Io(_, cause) = error.cause() else { return false };
    matches!(cause.get().kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

impl Observer for Failures<'_> {
    fn entry(&mut self, entry: &Entry) {
        self.observer.entry(entry);
    }

    fn block(&mut self, block: &BlockInfo) {
        self.observer.block(block);
    }

    fn progress(&mut self, progress: Progress) {
        self.observer.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        self.observer.warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        // With no path, it is the archive that has failed.
        let Some(path) = error.path() else { return Err(error) };
        match (error.cause(), self.operands.name_at(path)) {
            (_, Some(name)) if has_vanished(&error) && self.held.is_some() => {
                _ = self.missing.insert(name.into())
            }
            (_, None) if has_vanished(&error) => {}
            (Cause::Io(Action::Open | Action::Read, _) | Cause::Changed, _) => {
                self.unread.extend(self.operands.name_of(path).map(Vec::from));
            }
            _ => {}
        }
        match &mut self.held {
            Some(held) => held.push(error),
            None => self.pass_on(error)?,
        }
        Ok(())
    }
}

/// Makes `last` the new snapshot, and returns whether that is complete.
pub(super) fn merge(
    last: &mut Tree,
    dying: &HashSet<RecordId>,
    mut written: Tree,
    failures: &mut Failures<'_>,
) -> bool {
    written.nodes.retain(Node::is_whole);
    let carried = carried(last, dying, &written, failures);
    let keeps = |id: &RecordId| !dying.contains(id) || carried.contains(id);
    last.nodes.retain_mut(|node| node.retain(|name| keeps(&name.id)));
    last.nodes.append(&mut written.nodes);
    carried.is_empty() && !failures.has_errors
}

/// The dying names that stay after all, because nothing could be read in their place.
fn carried(
    last: &Tree,
    dying: &HashSet<RecordId>,
    written: &Tree,
    failures: &mut Failures<'_>,
) -> HashSet<RecordId> {
    let (mut carried, mut named) = (HashSet::new(), BTreeSet::new());
    if failures.unread.is_empty() {
        return carried;
    }
    let mut paths = PathSet::default();
    let mut admit = |path: &[u8], kind: &RecordKind| {
        paths.admit(path, *kind == RecordKind::Directory, false).is_ok()
    };
    for (_, name) in
        last.names().filter(|(_, name)| !dying.contains(&name.id)).chain(written.names())
    {
        admit(&name.record.path, &name.record.kind);
    }
    for (node, name) in last.names().filter(|(_, name)| dying.contains(&name.id)) {
        if let Some(unread) = lineage(&name.record.path).find(|it| failures.unread.contains(*it))
            && last.is_sound(node)
            && name.needs.is_none_or(|target| !dying.contains(&target) || carried.contains(&target))
            && admit(&name.record.path, &name.record.kind)
        {
            carried.insert(name.id);
            named.insert(unread);
        }
    }
    named
        .into_iter()
        .for_each(|path| failures.observer.warning(Warning::CarriedForward(path.into())));
    carried
}
