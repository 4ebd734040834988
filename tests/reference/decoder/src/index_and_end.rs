//! Chapter 5: index frames and the end-of-message frame.
//!
//! The blocks determine both to the byte, so they are checked by writing them anew.

use crate::catalog::Catalog;
use crate::conventions::{Fields, Limit, Result, common_start, put_bytes, put_number, require};

pub(crate) const BOUND_LENGTH: usize = 128;

/// As much of a path as a bound has.
pub(crate) fn cut(path: &[u8]) -> &[u8] {
    &path[..path.len().min(BOUND_LENGTH)]
}

struct Row {
    position: u64,
    lowest: Vec<u8>,
    highest: Vec<u8>,
}

/// What the frames of an archive have added up to so far.
#[derive(Default)]
pub struct Tally {
    blocks: u64,
    entries: u64,
    data: u64,
    /// The position of the last index frame, or 0.
    index: u64,
    /// One for each block since then.
    rows: Vec<Row>,
}

impl Tally {
    pub fn add_block(&mut self, position: u64, catalog: &Catalog) {
        let records = || catalog.records.iter();
        let bounds = || records().map(|record| cut(&record.path));
        let lowest = bounds().min().unwrap_or_default().to_vec();
        let highest = bounds().max().unwrap_or_default().to_vec();
        self.rows.push(Row { position, lowest, highest });
        self.blocks += 1;
        self.entries += records().filter(|record| record.kind.is_entry()).count() as u64;
        self.data += catalog.own_length();
    }

    /// The body that an index frame at `position` must have (5.1).
    pub fn add_index(&mut self, position: u64) -> Vec<u8> {
        let mut body = Vec::new();
        put_number(&mut body, std::mem::replace(&mut self.index, position));
        put_number(&mut body, self.rows.len() as u64);
        let (mut position_before, mut bound_before) = (0, Vec::new());
        for row in self.rows.drain(..) {
            put_number(&mut body, row.position - position_before);
            position_before = row.position;
            for bound in [row.lowest, row.highest] {
                let shared = common_start(&bound_before, &bound);
                put_number(&mut body, shared as u64);
                put_bytes(&mut body, &bound[shared..]);
                bound_before = bound;
            }
        }
        body
    }

    /// The body that the end-of-message frame must have (5.2).
    pub fn end(&self) -> Vec<u8> {
        let mut body = Vec::new();
        for number in [self.blocks, self.entries, self.data, self.index] {
            put_number(&mut body, number);
        }
        body
    }

    pub(crate) fn check_room_for_block(&self) -> Result<()> {
        require((self.rows.len() as u64) < Limit::ROWS.0, "5.1: an index frame is overdue")
    }

    pub(crate) fn check_index(&mut self, position: u64, body: &[u8]) -> Result<()> {
        let mut fields = Fields::new(body);
        let (_earlier, count) = (fields.number()?, fields.number()?);
        require(Limit::ROWS.check(count)? > 0, "5.1: an index frame has no row")?;
        require(body == self.add_index(position), "5.1: the index differs from the blocks")
    }

    pub(crate) fn check_end(&self, body: &[u8]) -> Result<()> {
        require(self.blocks < 2 || self.rows.is_empty(), "5.1: a block has no row")?;
        require(body == self.end(), "5.2: a total is wrong")
    }
}
