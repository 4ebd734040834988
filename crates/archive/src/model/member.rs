//! Entries as they travel from a source to a sink.

use pleat_format::record::Piece;

use super::entry::{Entry, EntryKind};
use super::error::{Cause, Error};

/// One content, or one special file, with all its selected names.
pub(crate) struct Member {
    /// A hard link here links to an earlier name here, unless it is the first.
    pub(crate) names: Vec<Name>,
    pub(crate) piece: Option<Piece>,
    /// Where the piece starts in the batch's data. Until its references have been copied in, that is
    /// where its own bytes start in the block's data section.
    pub(crate) start: usize,
    pub(crate) joint: Joint,
    /// Whether the piece's bytes cannot be had. With no piece, see [`Self::stray`].
    pub(crate) is_lost: bool,
}

impl Member {
    pub(crate) fn new(names: Vec<Name>, piece: Option<Piece>, start: usize, joint: Joint) -> Self {
        Self { names, piece, start, joint, is_lost: false }
    }

    /// A hard link that is selected, although its target has been passed over.
    pub(crate) fn stray(link: Name) -> Self {
        Self { is_lost: true, ..Self::new(vec![link], None, 0, Joint::Start) }
    }

    pub(crate) fn is_stray(&self) -> bool {
        self.is_lost && self.piece.is_none()
    }

    /// Whether it can still be saved, and has bytes in its own block.
    pub(crate) fn needs_own_data(&self) -> bool {
        !self.is_lost && self.piece.as_ref().is_some_and(|piece| piece.own_len() > 0)
    }

    /// Notes that its own block's data is damaged.
    pub(crate) fn lose_own_data(&mut self) {
        self.is_lost |= self.needs_own_data();
    }
}

/// How a member stands to the block before.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Joint {
    Start,
    /// It continues the open file, and has no names of its own.
    Joined,
    /// As `Joined`, but something is lost between.
    AfterGap,
    /// It continues a file whose start is lost.
    Orphan,
}

/// Tells an entry from all others of its input, in the same way whatever is selected.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Default)]
pub(crate) struct EntryId {
    /// The offset of its block, if the format has blocks, and its number from there on.
    pub(crate) block: u64,
    pub(crate) index: u64,
}

pub(crate) struct Name {
    pub(crate) entry: Entry,
    pub(crate) id: EntryId,
    pub(crate) replaces: bool,
    pub(crate) status: Status,
}

impl Name {
    pub(crate) fn new(entry: Entry, id: EntryId, replaces: bool) -> Self {
        Self { entry, id, replaces, status: Status::Waiting }
    }

    /// The error for a hard link that has to go without its target.
    pub(crate) fn lacks_target(&self) -> Error {
        Error::about(&self.entry.path, Cause::LinkTargetMissing(self.entry.kind.target().into()))
    }

    pub(crate) fn is_file(&self) -> bool {
        self.entry.kind == EntryKind::File
    }
}

/// Whether these are the names of a plain stream: one, which is empty.
pub(crate) fn is_stream(names: &[Name]) -> bool {
    names.first().is_some_and(|name| name.entry.path.is_empty())
}

#[derive(PartialEq, Eq)]
pub(crate) enum Status {
    Waiting,
    /// It is on the disk. The error, if any, is about its metadata and has not been reported.
    Restored(Option<Box<Error>>),
    /// The sink left it out, and has said why.
    Skipped,
}
