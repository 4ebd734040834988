use pleat_format::Method;

use crate::{Entry, Error, Escaped};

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

/// Something that was skipped or changed without loss.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Warning {
    /// A leading `/` or `../` is left out of the stored names. Given once.
    #[error("dropping the leading `{}` from stored names", Escaped(.0))]
    PrefixDropped(Vec<u8>),
    /// The archive being written lies among the inputs.
    #[error("{}: is the archive itself; left out", Escaped(.0))]
    OwnOutput(Vec<u8>),
    /// A socket cannot be stored.
    #[error("{}: is a socket; skipped", Escaped(.0))]
    Socket(Vec<u8>),
    /// A file stands where this entry would go.
    #[error("{}: already exists; not overwritten", Escaped(.0))]
    Exists(Vec<u8>),
    /// A device is restored only with [`ExtractOptions::preserve`](crate::ExtractOptions::preserve).
    #[error("{}: is a device; skipped", Escaped(.0))]
    Device(Vec<u8>),
    /// An entry was extracted, but not all of its metadata.
    #[error(transparent)]
    Metadata(Error),
    /// What is left of a damaged file was kept under this path.
    #[error("{}: holds what could be saved, with zeros in the lost ranges", Escaped(.0))]
    KeptBroken(Vec<u8>),
    /// Bytes that are neither zeros nor an archive follow the last archive, from this offset.
    #[error("trailing data ignored (at byte {0})")]
    TrailingData(u64),
    /// A tar has fields of this name, on which no extraction depends. Given once for each name.
    #[error("the tar's `{0}` fields are not kept")]
    TarRemark(&'static str),
    /// A tar tells something of a member that an archive has no place for.
    #[error("{}: not kept: {}", Escaped(if path.is_empty() { b"the tar" } else { path }), Escaped(fields))]
    TarFields {
        /// The member, or nothing if none follows.
        path: Vec<u8>,
        /// The fields' names, with commas between.
        fields: Vec<u8>,
    },
}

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
    /// The length of its data when decoded.
    pub data_bytes: u64,
    /// The length of its body in the archive, catalog included.
    pub stored_bytes: u64,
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
    /// Counts a finished entry and tells `observer` of it.
    pub(crate) fn report(&mut self, entry: &Entry, observer: &mut dyn Observer) {
        self.entries += 1;
        self.content_bytes = self.content_bytes.saturating_add(entry.size);
        observer.entry(entry);
    }
}
