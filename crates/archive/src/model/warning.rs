use super::error::{Error, Locked};
use super::escaped::Escaped;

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
    /// Set-id bits or capabilities are restored only with
    /// [`ExtractOptions::preserve`](crate::ExtractOptions::preserve). Given once, for the first entry.
    #[error("{}: set-id bits and capabilities are not restored, here or elsewhere", Escaped(.0))]
    PrivilegesDropped(Vec<u8>),
    /// The file that stands where this entry would go is at least as new, and was asked to be kept.
    #[error("{}: is not newer than the file that is there; skipped", Escaped(.0))]
    NotNewer(Vec<u8>),
    /// A file could not be read, or changed meanwhile, and such failures were asked to be warnings.
    #[error(transparent)]
    FailedRead(Error),
    /// An entry was extracted, but not all of its metadata.
    #[error(transparent)]
    Metadata(Error),
    /// What is left of a damaged file was kept under this path.
    #[error("{}: holds what could be saved, with zeros in the lost ranges", Escaped(.0))]
    KeptBroken(Vec<u8>),
    /// [`ReadOptions::strip_components`](crate::ReadOptions::strip_components), which is given, has
    /// left nothing of any file's path.
    #[error("no file is left after stripping {0} components of each path")]
    AllStripped(usize),
    /// Bytes that are neither zeros nor an archive follow the last archive, from this offset.
    #[error("trailing data ignored (at byte {0})")]
    TrailingData(u64),
    /// A tar has fields of this name, on which no extraction depends. Given once for each name.
    #[error("the tar's `{0}` fields are not kept")]
    TarRemark(&'static str),
    /// A tar has records of its maker's own, on which no extraction depends. Given once, with the
    /// first such record's name.
    #[error("the tar's vendor records, such as `{}`, are not kept", Escaped(.0))]
    TarVendorRecords(Vec<u8>),
    /// A tar tells something of a member that an archive has no place for.
    #[error("{}: not kept: {}", Escaped(if path.is_empty() { b"the tar" } else { path }), Escaped(fields))]
    TarFields {
        /// The member, or nothing if none follows.
        path: Vec<u8>,
        /// The fields' names, with commas between.
        fields: Vec<u8>,
    },
    /// A conversion leaves out something of this kind, on which no file's content or rights depend.
    /// Given once for each kind.
    #[error("not kept: {0}")]
    NotKept(&'static str),
    /// The zip being written lacks something that it has no place for. Given once for each kind.
    #[error("{}: a zip cannot hold {what}; left out, here and elsewhere", Escaped(path))]
    NotInZip {
        /// The first entry concerned.
        path: Vec<u8>,
        /// The kind.
        what: &'static str,
    },
    /// An encrypted archive was repaired without its key.
    #[error("{}", Locked::FramesOnly)]
    FramesOnly,
    /// The bytes from this offset on are of an update that is still running, or that was not finished.
    #[error("ends with an unfinished update, which is not read (at byte {0})")]
    UnfinishedUpdate(u64),
    /// An update goes behind an unfinished one, which starts at this offset.
    #[error("an unfinished update is left in place, and will not be read (at byte {0})")]
    AbandonedUpdate(u64),
    /// What lies at or under this path could not be read, and stays as it was in the last snapshot.
    #[error("{}: kept as it was in the last snapshot", Escaped(.0))]
    CarriedForward(Vec<u8>),
    /// An update has found the archive damaged. The new snapshot does not need that part.
    #[error("{0}; the new snapshot does without that part")]
    StoredAgain(Error),
    /// Pruning drops a snapshot that is too damaged to be listed.
    #[error("{0}; that snapshot is dropped")]
    DroppedDamaged(Error),
}
