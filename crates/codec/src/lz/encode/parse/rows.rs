//! A hash table whose rows are one cache line each: the last sixteen positions with that hash,
//! newest first. The bits that a position leaves free hold more of its hash, and one vector
//! comparison of those tags picks the row's real candidates.

use crate::cpu::prefetch;
use crate::lz::encode::bytes::hash;
use crate::masks::matching_lanes;

const WAYS: usize = 16;
/// A row is prefetched this many positions before it is needed.
const PREFETCH_DISTANCE: usize = 12;

#[derive(Clone, Copy)]
pub(super) struct RowShape {
    /// How many bytes are hashed, and so the shortest match that the table finds.
    pub(super) hashed: usize,
    /// log₂ of the rows, for a large block.
    pub(super) bits: u32,
    /// How many candidates are tried.
    pub(super) depth: usize,
}

impl RowShape {
    fn rows(self, len: usize) -> usize {
        (1 << self.bits).min((len / (WAYS / 2)).next_power_of_two())
    }

    pub(super) fn memory(self, len: usize) -> usize {
        self.rows(len) * size_of::<Row>()
    }
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Row([u32; WAYS]);

pub(super) struct Rows {
    pub(super) shape: RowShape,
    rows: Vec<Row>,
    position_mask: u32,
}

impl Rows {
    pub(super) fn new(shape: RowShape) -> Self {
        Self { shape, rows: Vec::new(), position_mask: 0 }
    }

    pub(super) fn start(&mut self, len: usize) {
        self.rows.clear();
        self.rows.resize(self.shape.rows(len), Row([0; WAYS]));
        self.position_mask = len.next_power_of_two() as u32 - 1;
    }

    /// The row and the tag of the bytes at `position`.
    #[inline(always)]
    fn locate(&self, data: &[u8], position: usize) -> (usize, u32) {
        let hash = hash(data, position, self.shape.hashed);
        let tag = (hash >> 12) as u32 & !self.position_mask;
        // The hash's best bits are its highest, whatever the number of rows.
        ((((hash >> 32) * self.rows.len() as u64) >> 32) as usize, tag)
    }

    #[inline(always)]
    pub(super) fn prefetch(&self, data: &[u8], position: usize) {
        prefetch(&self.rows, self.locate(data, position).0);
    }

    /// Enters `position`, and returns its row as it was, with the tag.
    #[inline(always)]
    pub(super) fn insert(&mut self, data: &[u8], position: usize) -> ([u32; WAYS], u32) {
        self.prefetch(data, position + PREFETCH_DISTANCE);
        let (index, tag) = self.locate(data, position);
        let row = &mut self.rows[index].0;
        let before = *row;
        *row = std::array::from_fn(
            |way| if way == 0 { tag | position as u32 } else { before[way - 1] },
        );
        (before, tag)
    }

    /// Enters `position`, and calls `found` with the earlier ones that hash alike, nearest first.
    #[inline(always)]
    pub(super) fn search(&mut self, data: &[u8], position: usize, mut found: impl FnMut(usize)) {
        let (row, tag) = self.insert(data, position);
        let mut ways = matching_lanes(&row, !self.position_mask, tag);
        for _ in 0..self.shape.depth {
            if ways == 0 {
                break;
            }
            found((row[ways.trailing_zeros() as usize % WAYS] & self.position_mask) as usize);
            ways &= ways - 1;
        }
    }
}
