//! Snapshots: a file of segments, each of which adds blocks and says which records make a tree.
//!
//! A segment's end gives its [`Commit`], which leads to its [`Root`], which lists [`Page`]s, whose
//! rows choose records of blocks.

mod commit;
mod page;
mod root;

pub use commit::{Commit, Opening};
pub use page::{Choice, Page};
pub use root::{EarlierKey, Operand, Root};

use crate::frame::FrameKind;

impl FrameKind {
    /// The first frame of every segment.
    pub const OPENING: Self = Self(8);
    /// A part of a snapshot's list of blocks.
    pub const PAGE: Self = Self(9);
    /// A snapshot's [`Root`]: its number, time, totals and pages.
    pub const ROOT: Self = Self(10);
    /// Zeros that make a short segment long enough for its parity.
    pub const PADDING: Self = Self(0xA0);
}
