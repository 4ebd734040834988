//! Finds a position's matches in several tables of rows. Those that hash few bytes know the near,
//! short matches, and those that hash many reach far back for long ones.

use super::rows::{RowShape, Rows};
use crate::cpu::prefetch;
use crate::lz::encode::bytes::{MARGIN, half_word, match_length};

/// Of a long match's positions, only this many at each end are entered.
const EDGE: usize = 48;
const MOST_CANDIDATES: usize = 64;

#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    pub(super) length: u32,
    pub(super) distance: u32,
}

/// Earlier positions that may match one position.
pub(super) struct Candidates {
    sources: [u32; MOST_CANDIDATES],
    count: usize,
}

impl Candidates {
    pub(super) const fn new() -> Self {
        Self { sources: [0; MOST_CANDIDATES], count: 0 }
    }

    /// Calls `found` with each match at `position` that is longer than `length` and all before it,
    /// until one has `enough`.
    #[inline(always)]
    pub(super) fn verify(
        &self,
        data: &[u8],
        position: usize,
        mut length: usize,
        enough: usize,
        mut found: impl FnMut(Match),
    ) {
        for &source in &self.sources[..self.count] {
            let source = source as usize;
            if length >= enough || position + length + 4 > data.len() {
                break;
            }
            // Test first the byte that a longer match needs, as it is the likeliest to differ.
            let probe = length.saturating_sub(3);
            if length < 3 || half_word(data, source + probe) == half_word(data, position + probe) {
                let candidate = match_length(data, source, position);
                if candidate > length && source < position {
                    length = candidate;
                    found(Match { length: length as u32, distance: (position - source) as u32 });
                }
            }
        }
    }
}

pub(super) struct Finder {
    tables: Vec<Rows>,
    /// The first position that has been neither entered nor passed over.
    next: usize,
}

impl Finder {
    pub(super) fn new(shapes: &[RowShape]) -> Self {
        debug_assert!(shapes.iter().map(|shape| shape.depth).sum::<usize>() <= MOST_CANDIDATES);
        Self { tables: shapes.iter().copied().map(Rows::new).collect(), next: 0 }
    }

    pub(super) fn start(&mut self, len: usize) {
        self.tables.iter_mut().for_each(|table| table.start(len));
        // An empty slot stands for position 0, which therefore needs no entry.
        self.next = 1;
    }

    /// Positions from here on cannot be searched.
    pub(super) fn limit(data: &[u8]) -> usize {
        data.len().saturating_sub(MARGIN)
    }

    /// Leaves the positions before `position` out of the tables.
    #[inline(always)]
    pub(super) fn pass_over(&mut self, position: usize) {
        self.next = self.next.max(position);
    }

    /// Enters the positions up to and including `position` in the tables. Gathers the candidates
    /// for `position`, and prefetches their bytes.
    #[inline(always)]
    pub(super) fn search(&mut self, data: &[u8], position: usize, candidates: &mut Candidates) {
        let mut count = 0;
        if position >= self.next {
            for table in &mut self.tables {
                let mut from = self.next;
                if position - from > 2 * EDGE {
                    (from..from + EDGE).for_each(|skipped| _ = table.insert(data, skipped));
                    from = position - EDGE;
                }
                for skipped in from..position {
                    table.insert(data, skipped);
                }
                table.search(data, position, |source| {
                    prefetch(data, source);
                    candidates.sources[count % MOST_CANDIDATES] = source as u32;
                    count += 1;
                });
            }
            self.next = position + 1;
        }
        candidates.count = count.min(MOST_CANDIDATES);
    }
}
