//! What a comparison finds.

use super::entry::EntryKind;
use super::observer::Summary;
use super::{Device, Timestamp};

/// The outcome of [`Archive::compare`](crate::Archive::compare).
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// What was read of the archive.
    pub summary: Summary,
    /// In order of path. One path can differ in several ways.
    pub differences: Vec<Difference>,
}

/// One way in which a path on the disk is not what extraction would make.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The path beneath the directory.
    pub path: Vec<u8>,
    /// What differs.
    pub mismatch: Mismatch,
}

/// What differs: `expected` is what extraction would give, and `found` is what the disk has.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the same in every variant")]
pub enum Mismatch {
    /// Nothing has this path, or it could be reached only through a link.
    Missing,
    /// It is another kind of file, and so nothing else is compared. `None` is a socket.
    Kind { expected: EntryKind, found: Option<EntryKind> },
    /// The bytes differ, first at `offset`. The other two are the lengths.
    Content { offset: u64, expected: u64, found: u64 },
    /// A symbolic link has another target.
    Target { expected: Vec<u8>, found: Vec<u8> },
    /// It is not the same file as the one at this path.
    HardLink(Vec<u8>),
    /// A device has another number.
    Device { expected: Device, found: Device },
    /// Permission, set-id or sticky bits.
    Mode { expected: u32, found: u32 },
    /// The numbers of the user and the group.
    Owner { expected: (u32, u32), found: (u32, u32) },
    /// The time of the last change to the content.
    Time { expected: Timestamp, found: Timestamp },
}
