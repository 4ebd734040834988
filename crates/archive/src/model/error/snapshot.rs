/// Why a snapshot is not read, added or pruned.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum SnapshotFault {
    /// The archive has no snapshot with this number.
    #[error("has no snapshot {0}")]
    NoSuchSnapshot(u64),
    /// A [`StreamReader`](crate::StreamReader) gives bytes as they come, and the latest snapshot is last.
    #[error("has snapshots, and so cannot be read as a plain stream")]
    NotSequential,
    /// Another process holds the archive's lock.
    #[error("is being updated, pruned or repaired by another process")]
    Busy,
    /// An input of the last update is not among those of this one.
    #[error("was in the last snapshot and is not given now, so the new one would lack it")]
    InputDropped,
    /// An input of this update was not among those of the last.
    #[error("was not among the inputs of the last snapshot")]
    InputAdded,
    /// An input does not exist.
    #[error("is missing")]
    InputMissing,
    /// An input has nothing in it, and had something in the last snapshot.
    #[error("has become empty")]
    InputEmptied,
    /// A file system was mounted on an input, and none is now.
    #[error("has stopped being a mount point")]
    InputUnmounted,
}

impl SnapshotFault {
    /// Whether [`UpdateOptions::force`](crate::UpdateOptions::force) overrides it.
    pub fn can_be_forced(self) -> bool {
        !matches!(self, Self::NoSuchSnapshot(_) | Self::NotSequential | Self::Busy)
    }
}
