//! A block's catalog: its records, stored by column.

mod optional;
mod read;
mod references;
mod stamps;
mod tally;
#[cfg(test)]
mod tests;
mod write;

use crate::record::{Piece, Record, RecordKind, groups};
use crate::{Corruption, Error, Feature, Metadata};
pub use tally::Refusal;

/// What an archive holds, which decides how the tools unpack it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Layout {
    /// Any number of entries.
    Tree = 0,
    /// One regular file.
    File = 1,
    /// Bytes with no name and no metadata.
    Stream = 2,
}

impl Layout {
    pub(crate) fn from_byte(byte: u8) -> Result<Self, Error> {
        let known = [Self::Tree, Self::File, Self::Stream].into_iter().find(|&it| it as u8 == byte);
        known.ok_or(Error::TooNew(Feature::Layout(byte)))
    }
}

/// The records of one block.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Catalog {
    /// The archive's layout, which every block repeats.
    pub layout: Layout,
    /// The records. Their pieces take the block's data in this order.
    pub records: Vec<Record>,
}

/// The first column: a record's kind in the low four bits, and flags above.
mod tag {
    pub(super) const KIND: u8 = 0x0F;
    pub(super) const FILE: u8 = 0;
    pub(super) const CONTINUATION: u8 = 1;
    pub(super) const TWIN: u8 = 2;
    pub(super) const HARD_LINK: u8 = 3;
    pub(super) const DIRECTORY: u8 = 4;
    pub(super) const SYMLINK: u8 = 5;
    pub(super) const FIFO: u8 = 6;
    pub(super) const CHAR_DEVICE: u8 = 7;
    pub(super) const BLOCK_DEVICE: u8 = 8;

    pub(super) const UNFINISHED: u8 = 0x10;
    pub(super) const REPLACES: u8 = 0x20;
    pub(super) const HAS_FIELDS: u8 = 0x40;
    pub(super) const RESERVED: u8 = 0x80;
}

impl Catalog {
    /// The pieces of files, in order.
    pub fn pieces(&self) -> impl Iterator<Item = &Piece> {
        self.records.iter().filter_map(Record::piece)
    }

    /// The length of the block's own data, which its data section holds.
    pub fn data_len(&self) -> u64 {
        self.pieces().map(|piece| piece.own_len() as u64).sum()
    }

    /// The length of the data of all pieces, with what they refer to.
    pub fn expanded_len(&self) -> u64 {
        self.pieces().map(|piece| piece.data_len as u64).sum()
    }

    /// The rules that tie records to each other and to the layout.
    fn check_structure(&self) -> Result<(), Corruption> {
        for group in groups(&self.records) {
            let head = &self.records[group.start];
            let misplaced = match &head.kind {
                RecordKind::Twin => true,
                RecordKind::File(piece) => {
                    (head.resumes() && (group.start > 0 || head.replaces))
                        || (piece.unfinished && group.end < self.records.len())
                }
                _ => false,
            };
            if misplaced {
                return Err(Corruption::RecordOrder);
            }
        }
        let fits = match (self.layout, &self.records[..]) {
            (Layout::Tree, _) => true,
            (_, [only]) if only.piece().is_none() || only.replaces => false,
            (Layout::File, [_]) => true,
            (Layout::Stream, [only]) => {
                only.path.is_empty() && only.metadata == Metadata::default()
            }
            _ => false,
        };
        if fits { Ok(()) } else { Err(Corruption::Layout) }
    }
}
