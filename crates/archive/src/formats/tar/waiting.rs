//! Entries that a pipe has delivered ahead of their directories, kept until those are in the tar.

use std::collections::BTreeSet;
use std::io::{Read, Seek, SeekFrom, Write};

use tempfile::SpooledTempFile;

use super::directories::under;
use super::{Map, Writer};
use crate::model::{Action, Entry, EntryKind, Error};
use crate::runtime::{Budget, CAPACITY, Reservation};

/// Takes some of a file's bytes, and their offset in it.
pub(super) type Take<'a> = &'a mut dyn FnMut(u64, &[u8]) -> Result<(), Error>;

/// Entries that share one content, or have none.
struct Group {
    entries: Vec<Entry>,
    map: Map,
    /// Where the content starts in the spool, and the offset and length of each of its parts.
    start: u64,
    parts: Vec<(u64, usize)>,
}

pub(super) struct Waiting {
    groups: Vec<Group>,
    /// The paths of the entries, and those that they are hard links to.
    paths: BTreeSet<Vec<u8>>,
    spool: SpooledTempFile,
    kept: Reservation,
}

impl Waiting {
    pub(super) fn new(budget: &Budget) -> Self {
        let (spool, kept) = (SpooledTempFile::new(CAPACITY), budget.reserve());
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
        content: impl Fn(Take<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for entry in &entries {
            self.kept.add(entry.path.len()).and_then(|()| self.kept.add_entry(entry))?;
            self.paths.insert(entry.path.clone());
            if let EntryKind::HardLink(target) = &entry.kind {
                self.paths.insert(target.clone());
            }
        }
        let start = self.spool.stream_position().map_err(Action::Spill.failed())?;
        let mut parts = Vec::new();
        if entries.iter().any(|entry| entry.kind == EntryKind::File) {
            content(&mut |offset, bytes| {
                let offsets = (offset..).step_by(CAPACITY);
                parts.extend(offsets.zip(bytes.chunks(CAPACITY).map(<[u8]>::len)));
                self.spool.write_all(bytes).map_err(Action::Spill.failed())
            })?;
        }
        self.kept.add(size_of_val(&parts[..]) + map.memory() as usize)?;
        self.groups.push(Group { entries, map: map.clone(), start, parts });
        Ok(())
    }

    /// Writes all the entries, in the order in which they came.
    pub(super) fn write_to(mut self, tar: &mut Writer<impl Write>) -> Result<(), Error> {
        let mut buffer = Vec::new();
        for Group { entries, map, start, parts } in &self.groups {
            for entry in entries {
                if entry.kind != EntryKind::File {
                    tar.add(entry)?;
                    continue;
                }
                tar.begin(entry, map)?;
                self.spool.seek(SeekFrom::Start(*start)).map_err(Action::Spill.failed())?;
                for &(offset, len) in parts {
                    buffer.resize(len, 0);
                    self.spool.read_exact(&mut buffer).map_err(Action::Spill.failed())?;
                    tar.data(offset, &buffer)?;
                }
                tar.end_file()?;
            }
        }
        Ok(())
    }
}
