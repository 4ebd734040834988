//! The two frames at the ends of a segment. They are never encrypted.

use crate::Corruption;
use crate::fields::{Fields, put_number};
use crate::ledger::Totals;

/// The body of an opening frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Opening {
    /// The number of the segment's snapshot.
    pub number: u64,
}

impl Opening {
    /// The body as it is stored, before escapes.
    pub fn to_bytes(self) -> Vec<u8> {
        let mut out = Vec::new();
        put_number(&mut out, self.number);
        out
    }

    /// Reads the body of an opening frame.
    pub fn parse(body: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields::new(body);
        let opening = Self { number: fields.number()? };
        fields.finish().map(|()| opening)
    }
}

/// What the end-of-message frame of a segment says in place of totals.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Commit {
    /// The address of the segment's archive header.
    pub origin: u64,
    /// The address behind the committed segment before, or zero. What lies between was abandoned.
    pub previous: u64,
    /// The position of the segment's root.
    pub root: u64,
}

impl Commit {
    /// The commit that `totals` stand for, if they do. No other archive has entries and no block.
    pub fn of(totals: Totals) -> Option<Self> {
        let origin = totals.entries.checked_sub(1).filter(|_| totals.blocks == 0)?;
        Some(Self { origin, previous: totals.data_len, root: totals.last_index })
    }

    /// The four numbers of the frame.
    pub fn to_totals(self) -> Totals {
        Totals {
            blocks: 0,
            entries: self.origin + 1,
            data_len: self.previous,
            last_index: self.root,
        }
    }
}
