//! Entries that a pipe has delivered ahead of their directories, kept until those are in the tar.

use std::collections::BTreeSet;
use std::io::Write;
use std::ops::Range;

use super::directories::under;
use super::{Map, Writer};
use crate::model::{Entry, EntryKind, Error};
use crate::runtime::{Budget, Reservation, Spool};

/// Takes some of a file's bytes, and their offset in it.
pub(super) type Take<'a> = &'a mut dyn FnMut(u64, &[u8]) -> Result<(), Error>;

/// Entries that share one content, or have none.
struct Group {
    entries: Vec<Entry>,
    map: Map,
    /// Where the content is in the spool.
    places: Range<u64>,
}

pub(super) struct Waiting {
    groups: Vec<Group>,
    /// The paths of the entries, and those that they are hard links to.
    paths: BTreeSet<Vec<u8>>,
    spool: Spool,
    kept: Reservation,
}

impl Waiting {
    pub(super) fn new(budget: &Budget) -> Self {
        let (spool, kept) = (Spool::new(budget), budget.reserve());
        Self { groups: Vec::new(), paths: BTreeSet::new(), spool, kept }
    }

    pub(super) fn involves(&self, path: &[u8]) -> bool {
        self.paths.contains(path)
    }

    /// Whether `entry` takes the place of something that a waiting one needs.
    pub(super) fn is_displaced_by(&self, entry: &Entry) -> bool {
        let covers_one = || self.paths.range(under(&entry.path)).next().is_some();
        self.involves(&entry.path) || entry.kind != EntryKind::Directory && covers_one()
    }

    /// `content` supplies the bytes of the entries that are regular files.
    pub(super) fn add(
        &mut self,
        entries: Vec<Entry>,
        map: &Map,
        content: impl FnOnce(Take<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for entry in &entries {
            self.kept.add(entry.path.len()).and_then(|()| self.kept.add_entry(entry))?;
            self.paths.insert(entry.path.clone());
            if let EntryKind::HardLink(target) = &entry.kind {
                self.paths.insert(target.clone());
            }
        }
        let start = self.spool.end();
        if entries.iter().any(|entry| entry.kind == EntryKind::File) {
            content(&mut |offset, bytes| self.spool.push(offset, bytes))?;
        }
        self.kept.add(map.memory() as usize)?;
        self.groups.push(Group { entries, map: map.clone(), places: start..self.spool.end() });
        Ok(())
    }

    /// Writes all the entries, in the order in which they came.
    pub(super) fn write_to(mut self, tar: &mut Writer<impl Write>) -> Result<(), Error> {
        for Group { entries, map, places } in &self.groups {
            for entry in entries {
                if entry.kind != EntryKind::File {
                    tar.add(entry)?;
                    continue;
                }
                tar.begin(entry, map)?;
                self.spool.replay(places.clone(), |offset, bytes| tar.data(offset, bytes))?;
                tar.end_file()?;
            }
        }
        Ok(())
    }
}
