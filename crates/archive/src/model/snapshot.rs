use super::Timestamp;
use super::entry::Entry;

/// One state of a tree or a stream, in an archive that [`update`](crate::update) has added to.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Snapshot {
    /// Numbers rise from 1, and stay when other snapshots are pruned.
    pub number: u64,
    /// When the update began.
    pub time: Timestamp,
    /// The number of entries.
    pub entries: u64,
    /// The sizes of the regular files among them, added up.
    pub content_bytes: u64,
    /// How much longer it has made the archive.
    pub added_bytes: u64,
    /// Whether everything could be read. If not, it has what the snapshot before had in those places.
    pub is_complete: bool,
}

/// How a snapshot differs from the one before it at one path.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Change {
    /// Only this snapshot has the path.
    Added(Entry),
    /// The entry's kind, content or metadata is new. A directory's time does not count.
    Changed(Entry),
    /// Only the snapshot before has the path.
    Removed(Entry),
}

impl Change {
    /// The entry as it is now, or as it was if it has been removed.
    pub fn entry(&self) -> &Entry {
        let (Self::Added(entry) | Self::Changed(entry) | Self::Removed(entry)) = self;
        entry
    }
}
