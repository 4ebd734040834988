use pleat_format::{Method, Models};

use super::entry::Entry;
use super::error::Error;
use super::warning::Warning;

/// Hears what an operation does, always on the thread that started it. `()` hears nothing.
pub trait Observer {
    /// An entry has been packed, listed, verified or extracted, whole.
    fn entry(&mut self, _entry: &Entry) {}

    /// A block has been written or read.
    fn block(&mut self, _block: &BlockInfo) {}

    /// More of the input is done.
    fn progress(&mut self, _progress: Progress) {}

    /// Something was skipped, and nothing was lost.
    fn warning(&mut self, _warning: Warning) {}

    /// An entry or a part of the archive failed, and the rest can still be done.
    ///
    /// Returning the error, as the default does, ends the operation with it. After `Ok` the
    /// operation goes on and may itself return `Ok`, so the observer must remember the failure.
    fn error(&mut self, error: Error) -> Result<(), Error> {
        Err(error)
    }

    /// Whether to replace the existing file at `path`, under [`Overwrite::Ask`](crate::Overwrite).
    fn may_replace(&mut self, _path: &[u8]) -> bool {
        false
    }
}

impl Observer for () {}

/// How far an operation has come through its input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// Bytes done.
    pub done: u64,
    /// Bytes in all, if that is known.
    pub total: Option<u64>,
}

/// One block of an archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct BlockInfo {
    /// Where the block starts in the input or output.
    pub offset: u64,
    /// The method of its data.
    pub method: Method,
    /// The models that split some of its data for the method.
    pub models: Models,
    /// The length of its own data when decoded, without what it refers to.
    pub data_bytes: u64,
    /// The length of its body in the archive, catalog included.
    pub stored_bytes: u64,
    /// That of its decoded data.
    pub(crate) checksum: u32,
}

/// What an operation has done.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Summary {
    /// The number of entries.
    pub entries: u64,
    /// The sizes of the regular files among them, added up.
    pub content_bytes: u64,
    /// The length of the archive.
    pub archive_bytes: u64,
}

impl Summary {
    /// Counts another archive too.
    pub(crate) fn add(&mut self, other: Self) {
        self.entries += other.entries;
        self.content_bytes = self.content_bytes.saturating_add(other.content_bytes);
        self.archive_bytes += other.archive_bytes;
    }

    /// Counts a finished entry and tells `observer` of it.
    pub(crate) fn report(&mut self, entry: &Entry, observer: &mut dyn Observer) {
        self.entries += 1;
        self.content_bytes = self.content_bytes.saturating_add(entry.size);
        observer.entry(entry);
    }
}
