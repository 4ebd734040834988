//! The contents of gzip or compress data as one file.

use std::io::Read;

use super::decoded::Decoded;
use super::gzip::Origin;
use super::source::{Member, MemberReader, Part};
use crate::model::{Entry, EntryKind, Error, Metadata, Observer, Timestamp};
use crate::runtime::Input;

/// What the file is called, and its metadata. The default is what the data stores, if anything.
#[derive(Clone)]
pub(crate) struct LoneName {
    pub(crate) entry: Entry,
    /// Whether a stored name and time count for more than `entry`.
    pub(crate) prefers_stored: bool,
}

impl Default for LoneName {
    fn default() -> Self {
        let metadata = Metadata::new(0o644, Timestamp::default());
        Self { entry: Entry::new("", EntryKind::File, metadata), prefers_stored: true }
    }
}

impl LoneName {
    pub(crate) fn entry_for(&self, origin: &Origin) -> Entry {
        let mut entry = Entry { kind: EntryKind::File, ..self.entry.clone() };
        if self.prefers_stored {
            entry.path = origin.name.clone().unwrap_or(entry.path);
            entry.metadata.modified = origin.modified.unwrap_or(entry.metadata.modified);
        }
        entry
    }
}

pub(crate) struct Lone<R> {
    content: Input<Decoded<R>>,
    entry: Option<Entry>,
}

impl<R> Lone<R> {
    pub(crate) fn new(content: Input<Decoded<R>>, entry: Entry) -> Self {
        Self { content, entry: Some(entry) }
    }
}

impl<R: Read> MemberReader for Lone<R> {
    const IS_LONE: bool = true;

    fn next_member(&mut self, observer: &mut dyn Observer) -> Result<Option<Member>, Error> {
        if self.entry.is_none() {
            self.content.source.conclude(observer);
        }
        Ok(self.entry.take().map(|entry| Member { entry, data_len: u64::MAX }))
    }

    fn next_part(&mut self, take: impl FnOnce(Part<'_>)) -> Result<bool, Error> {
        let bytes = self.content.peek(1)?;
        let len = bytes.len();
        take(Part::Data(bytes));
        self.content.consume(len);
        Ok(len > 0)
    }

    fn consumed(&self) -> u64 {
        self.content.source.consumed()
    }

    fn spares_earlier_members(&self, _: &Error) -> bool {
        true
    }
}
