//! Rough costs for the parsers that do not price each symbol. They keep those from taking matches
//! that cost more than their bytes would as literals, as chance matches in hex digits do.

use crate::entropy_estimate::{BIT, cost, log2};
use crate::lz::encode::statistics::{Counts, Statistics, StreamKind};
use crate::prefix::histogram;

/// What a token and a class cost together where matches follow each other closely.
const LEAST_OVERHEAD: u32 = 8 * BIT;
/// Fewer literals than this say little about the next ones.
const ENOUGH_LITERALS: u32 = 256;
const FIRST_SAMPLE: usize = 8 << 10;

#[derive(Clone, Copy)]
pub(super) struct Estimate {
    pub(super) literal: u32,
    /// What a new match costs besides the magnitude of its distance.
    overhead: u32,
    /// Whether matches are rare and literals cheap. Then a match that starts a byte earlier is
    /// seldom worth a greater distance.
    pub(super) is_sparse: bool,
    /// Parsers skip more positions the longer a run of literals gets. This is added to the length
    /// of the run, so that after a segment without matches they skip from the start.
    pub(super) head_start: usize,
}

impl Default for Estimate {
    fn default() -> Self {
        Self { literal: 6 * BIT, overhead: LEAST_OVERHEAD, is_sparse: false, head_start: 0 }
    }
}

impl Estimate {
    pub(super) fn at_start_of(data: &[u8]) -> Self {
        let mut estimate = Self::default();
        estimate.learn_literals(&histogram(&data[..data.len().min(FIRST_SAMPLE)]));
        estimate
    }

    pub(super) fn learn(&mut self, statistics: &Statistics) {
        let literals = self.learn_literals(statistics.of(StreamKind::Literals));
        let sequences: u32 = statistics.of(StreamKind::Tokens).iter().sum();
        let run = literals / (sequences + 1);
        self.is_sparse = run >= 6 && self.literal < 5 * BIT;
        self.head_start = if sequences == 0 { 4096 } else { 0 };
        // A match amid many literals costs more: it needs a long literal count and a rare token.
        self.overhead =
            LEAST_OVERHEAD + 2 * log2(1 + run.min(63)) + if self.is_sparse { 6 * BIT } else { 0 };
    }

    fn learn_literals(&mut self, counts: &Counts) -> u32 {
        let count = counts.iter().sum();
        if count >= ENOUGH_LITERALS {
            self.literal = ((cost(counts) / u64::from(count)) as u32).max(BIT);
        }
        count
    }

    /// What one more matched byte is worth in choosing between two matches at about the same place.
    /// It is less than a literal costs, as the next match would often have covered that byte.
    #[inline(always)]
    pub(super) fn rival_byte(self) -> i64 {
        if self.is_sparse { BIT * 3 / 4 } else { 4 * BIT }.into()
    }

    /// The cost of a match at a distance that is not repeated.
    #[inline(always)]
    pub(super) fn new_match(self, distance: usize) -> u32 {
        self.overhead + (distance | 1).ilog2() * BIT
    }
}
