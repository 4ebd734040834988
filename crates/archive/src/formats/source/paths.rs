//! Turns the paths of members, as their format spells them, into checked and selected ones.

use std::mem;

use pleat_format::path;

use crate::model::{
    Cause, Entry, EntryId, EntryKind, Error, Observer, PathFault, PathSet, Purpose, Selection,
    Warning,
};
use crate::runtime::{Budget, Reservation};

/// A member whose path can stand with the earlier ones. Its paths are in normal form.
pub(super) struct Admitted {
    pub(super) entry: Entry,
    pub(super) id: EntryId,
    pub(super) replaces: bool,
    /// Where in its path the wanted one starts, if it is wanted.
    pub(super) start: Option<usize>,
    /// The same for a hard link's target.
    pub(super) target_start: Option<usize>,
}

/// What happens to the next name that starts with a slash.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Absolute {
    Refuse,
    /// As `Drop`, with a warning.
    Announce,
    Drop,
}

pub(super) struct Paths {
    pub(super) selection: Selection,
    used: PathSet,
    memory: Reservation,
    absolute: Absolute,
    /// Whether the input holds one file, which need not have a name.
    pub(super) is_lone: bool,
    members_seen: u64,
}

impl Paths {
    pub(super) fn new(
        selection: Selection,
        purpose: Purpose,
        is_lone: bool,
        budget: &Budget,
    ) -> Self {
        let absolute = if purpose == Purpose::Read { Absolute::Refuse } else { Absolute::Announce };
        Self {
            selection,
            used: PathSet::default(),
            memory: budget.reserve(),
            absolute,
            is_lone,
            members_seen: 0,
        }
    }

    /// `None` for a member that is refused, which `observer` hears of if it is wanted.
    pub(super) fn admit(
        &mut self,
        mut entry: Entry,
        observer: &mut dyn Observer,
    ) -> Result<Option<Admitted>, Error> {
        let id = EntryId { block: 0, index: self.members_seen };
        self.members_seen += 1;
        if self.is_lone && entry.path.is_empty() {
            let start = self.selection.choose_entry(&entry, None);
            return Ok(Some(Admitted { entry, id, replaces: false, start, target_start: None }));
        }
        let normal = path::normalise(&entry.path);
        let spelling = mem::replace(&mut entry.path, normal);
        let start = self.selection.choose_entry(&entry, Some(&spelling));
        let (mut checked, mut target_start) = (self.check_start(&spelling, observer), None);
        if let EntryKind::HardLink(target) = &mut entry.kind {
            let normal = path::normalise(target);
            let spelling = mem::replace(target, normal);
            // This is how tar stores a file that it was given twice.
            if checked.is_ok() && *target == entry.path && self.used.is_linkable(target) {
                return Ok(None);
            }
            checked =
                checked.and(self.check_start(&spelling, observer).or(Err(PathFault::LinkTarget)));
            target_start = self.selection.choose(target, Some(&spelling));
        }
        let checked = checked.map_err(Cause::from).and_then(|()| Ok(entry.check_storable()?));
        let admitted = checked.and_then(|()| Ok(self.used.admit_or_replace(&entry)?));
        self.memory.resize(self.used.memory())?;
        match admitted {
            Ok(replaces) => Ok(Some(Admitted { entry, id, replaces, start, target_start })),
            Err(cause) if start.is_some() => {
                observer.error(Error::about(&spelling, cause)).map(|()| None)
            }
            Err(_) => Ok(None),
        }
    }

    fn check_start(
        &mut self,
        spelling: &[u8],
        observer: &mut dyn Observer,
    ) -> Result<(), PathFault> {
        match self.absolute {
            _ if !spelling.starts_with(b"/") => {}
            Absolute::Refuse => return Err(PathFault::Absolute),
            Absolute::Announce => {
                observer.warning(Warning::PrefixDropped(b"/".into()));
                self.absolute = Absolute::Drop;
            }
            Absolute::Drop => {}
        }
        Ok(())
    }
}
