use super::pack::PackOptions;
use super::write::WriteOptions;
use crate::model::Timestamp;
use crate::model::keys::Keys;

/// How [`update`](crate::update) adds a snapshot.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct UpdateOptions {
    /// What is taken from the file system, and how it is compressed. Without `parity`, the archive
    /// keeps what it has. `compatible` is an error, and any `reach` but `None` is the whole archive.
    pub pack: PackOptions,
    /// What opens the archive, if it is encrypted. The new snapshot gets a fresh key, which is for
    /// `pack.write.encryption`, or else for these. With a key, a plain archive is an error.
    pub keys: Keys,
    /// Go on although the inputs look like an accident. See [`SnapshotFault`](crate::SnapshotFault).
    pub force: bool,
    /// First check all of the latest snapshot, and store again what is damaged.
    pub verify: bool,
    /// The snapshot's time, if that is not the present.
    pub time: Option<Timestamp>,
}

/// How [`prune`](crate::prune) drops snapshots.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct PruneOptions {
    /// For the data that is compressed again. Without `parity`, the archive keeps what it has.
    pub write: WriteOptions,
    /// As [`UpdateOptions::keys`].
    pub keys: Keys,
    /// Drop snapshots that are too damaged to be listed, too. They are otherwise an error.
    pub force: bool,
    /// Only find out what would be dropped.
    pub dry_run: bool,
}
