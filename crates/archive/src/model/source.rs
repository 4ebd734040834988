//! Where entries come from, when they are read from an archive of any format.

use std::sync::Arc;

use pleat_codec::{Decoder, Meter};
use pleat_format::catalog::Layout;
use pleat_format::seal::BlockKeys;

use super::error::Error;
use super::observer::{BlockInfo, Progress};
use super::warning::Warning;
use crate::model::Member;

/// Checked bytes, which threads can share.
pub(crate) type Bytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// Gives an archive's selected entries in order, a batch at a time. Their paths have been checked.
pub(crate) trait Source {
    /// `None` at the end, which also follows [`Event::Fatal`].
    fn next(&mut self) -> Option<Event>;

    /// How much of the input has been read.
    fn progress(&self) -> Progress;
}

/// Why an input is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// An absolute path is refused, and a hard link moves to its target, so that either can stand
    /// in for the other.
    Read,
    /// A leading `/` is dropped, the order is kept, and files of up to this size come in one piece.
    /// Damage is fatal, because the new archive would not show it.
    Repack { whole_up_to: usize },
    /// As `Repack`, for a format without hard links: each comes with its target's content.
    Flatten,
}

pub(crate) enum Event {
    Batch(Batch),
    /// A failure that the source goes on from, if anything is left.
    Fault(Error),
    Warning(Warning),
    Fatal(Error),
}

/// Members whose data lies in one buffer. It is what one thread works on.
pub(crate) struct Batch {
    /// The block that it comes from, in a pleat archive.
    pub(crate) block: Option<BlockInfo>,
    /// What opens that block and its sources again, if they are sealed.
    pub(crate) keys: Option<BlockKeys>,
    /// Whether it is the first of an archive, which may be one of several joined.
    pub(crate) opens_archive: bool,
    pub(crate) layout: Layout,
    pub(crate) members: Vec<Member>,
    /// About how many bytes the members take.
    pub(crate) memory: u64,
    pub(crate) data: Data,
    /// What went wrong in decoding it. The members that this costs are marked as lost.
    pub(crate) errors: Vec<Error>,
}

pub(crate) enum Data {
    /// Nobody needs the bytes, or needs them any more.
    Unneeded,
    Coded(Box<dyn Decode>),
    Ready(Bytes),
}

/// A batch's data that any thread can decode.
pub(crate) trait Decode: Send {
    /// The sizes of the buffers and models that decoding holds at once.
    fn buffer_sizes(&self) -> [u64; 4];

    /// Whether it may take so long that someone should be watching `meter`.
    fn is_slow(&self) -> bool;

    /// Returns the checked bytes of `members`, and why any of them are lost. `meter` counts meanwhile.
    fn decode(
        self: Box<Self>,
        members: &mut [Member],
        decoder: &mut Decoder,
        meter: &Meter,
    ) -> (Bytes, Vec<Error>);
}
