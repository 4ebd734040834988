//! The running account of an archive's blocks. A writer takes the index and the end-of-message
//! totals from it, and a reader checks them against it.

use crate::catalog::Catalog;
use crate::fields::{Fields, put_number};
use crate::index::{Index, Row};
use crate::{Corruption, limits};

/// The body of the end-of-message frame.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Totals {
    /// The number of blocks.
    pub blocks: u64,
    /// The number of records, not counting continuations.
    pub entries: u64,
    /// The decoded bytes of all data sections.
    pub data_len: u64,
    /// The position of the last index frame, or zero.
    pub last_index: u64,
}

impl Totals {
    /// The body as it is stored, before escapes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        for number in [self.blocks, self.entries, self.data_len, self.last_index] {
            put_number(&mut out, number);
        }
        out
    }

    /// Reads the body of an end-of-message frame.
    pub fn parse(body: &[u8]) -> Result<Self, Corruption> {
        let mut fields = Fields::new(body);
        let totals = Self {
            blocks: fields.number()?,
            entries: fields.number()?,
            data_len: fields.number()?,
            last_index: fields.number()?,
        };
        fields.finish()?;
        Ok(totals)
    }
}

/// The totals so far, and the rows that no index frame has covered yet.
#[derive(Debug, Default)]
pub struct Ledger {
    totals: Totals,
    rows: Vec<Row>,
}

impl Ledger {
    /// Counts the block at `position`.
    pub fn add_block(&mut self, position: u64, catalog: &Catalog) {
        self.totals.blocks += 1;
        self.totals.entries +=
            catalog.records.iter().filter(|record| !record.resumes()).count() as u64;
        self.totals.data_len += catalog.data_len();
        self.rows.push(Row::new(position, catalog));
    }

    /// Whether an index frame must come before another block.
    pub fn index_is_full(&self) -> bool {
        self.rows.len() >= limits::INDEX_ROWS
    }

    /// Whether an index frame must come before the end-of-message frame.
    pub fn index_is_owed(&self) -> bool {
        !self.rows.is_empty() && self.totals.blocks > 1
    }

    /// The index frame that belongs at `position`.
    pub fn take_index(&mut self, position: u64) -> Index {
        let earlier = std::mem::replace(&mut self.totals.last_index, position);
        Index { earlier, rows: std::mem::take(&mut self.rows) }
    }

    /// What the end-of-message frame says.
    pub fn totals(&self) -> Totals {
        self.totals
    }
}
