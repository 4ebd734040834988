//! References: bytes of a file that an earlier block already holds.

use std::ops::Range;

use crate::Corruption;
use crate::fields::{Fields, put_number};
use crate::frame::FrameKind;

impl FrameKind {
    /// How far back the archive's references reach.
    pub const REACH: Self = Self(0x90);
}

/// The block that a reference takes its bytes from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub struct SourceBlock {
    /// The position of its frame.
    pub position: u64,
    /// The decoded length of its data section.
    pub data_len: usize,
    /// The checksum of its data section.
    pub checksum: u32,
}

/// A stretch of a piece's data that is a copy of some of an earlier block's own data.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reference {
    /// Where it starts in the piece's data.
    pub at: usize,
    /// The number of bytes.
    pub len: usize,
    /// The block that has them.
    pub source: SourceBlock,
    /// Where they start in that block's data section.
    pub offset: usize,
}

impl Reference {
    /// Its range in the piece's data.
    pub fn target(&self) -> Range<usize> {
        self.at..self.at + self.len
    }

    /// Its range in the source's data section.
    pub fn origin(&self) -> Range<usize> {
        self.offset..self.offset + self.len
    }
}

/// The references of one piece.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct References {
    /// At least one, in order and without overlap.
    pub list: Vec<Reference>,
    /// The CRC-32 of all of the piece's data, as the writer was given it. There is none only where a
    /// reader has turned a piece's own data into a reference, and such a piece is never stored.
    pub checksum: Option<u32>,
}

/// The body of a reach frame: the most stored bytes of data from a source up to a block that
/// refers to it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct DeclaredReach(pub u64);

impl DeclaredReach {
    /// A reference can name any earlier block.
    pub const ANYWHERE: Self = Self(u64::MAX);

    /// The body as it is stored, before escapes.
    pub fn to_bytes(self) -> Vec<u8> {
        let mut out = Vec::new();
        put_number(&mut out, self.0);
        out
    }

    /// Reads the body of a reach frame.
    pub fn parse(body: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields::new(body);
        let reach = Self(fields.number()?);
        fields.finish().map(|()| reach)
    }
}
