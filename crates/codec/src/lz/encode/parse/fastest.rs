//! Level 1: one small hash table, two positions a turn, and no thought of what a match costs.

use std::hint::select_unpredictable;

use super::estimate::Estimate;
use super::table::{self, Table, candidate_length, is_candidate};
use crate::Kernels;
use crate::lz::encode::bytes::{MARGIN, alike_before, multiplier, word};
use crate::lz::encode::parsed::Parsed;
use crate::lz::layout::REPEATS;

const HASHED: usize = 7;
const TABLE_BITS: u32 = 15;
/// After this many literals in a row, positions are passed over, and more so as the run goes on.
const PATIENCE: usize = 32;

#[derive(Default)]
pub(super) struct Fastest {
    slots: Vec<u32>,
}

impl Fastest {
    pub(super) fn memory(len: usize) -> usize {
        table::memory(TABLE_BITS, len)
    }

    pub(super) fn start(&mut self, len: usize) {
        table::reset(&mut self.slots, TABLE_BITS, len);
    }

    pub(super) fn parse(
        &mut self,
        kernels: Kernels,
        data: &[u8],
        estimate: Estimate,
        parsed: &mut Parsed,
    ) {
        kernels.run(
            #[inline(always)]
            || parse(&mut self.slots, data, estimate.head_start, parsed),
        );
    }
}

#[inline(always)]
fn parse(slots: &mut [u32], data: &[u8], mut head_start: usize, parsed: &mut Parsed) {
    assert!(!slots.is_empty());
    let mut table = Table { slots, multiplier: multiplier(HASHED) };
    let limit = parsed.segment.end.min(data.len().saturating_sub(MARGIN));
    // From here on, the first distances of a block reach no further back than its start.
    let mut position = parsed.segment.start.max(REPEATS);
    let mut latest = parsed.recent()[REPEATS - 1] as usize;
    while position < limit {
        let (here, next_word) = (word(data, position), word(data, position + 1));
        let (first, second) = (table.swap(here, position), table.swap(next_word, position + 1));
        let repeats = (word(data, position + 1 - latest) ^ next_word) as u32 == 0;
        if !(repeats | is_candidate(first) | is_candidate(second)) {
            position += 2 + (position - parsed.anchor + head_start) / PATIENCE;
            continue;
        }
        let later = (position + 1, select_unpredictable(repeats, latest, second));
        let (start, distance) = select_unpredictable(is_candidate(first), (position, first), later);
        let ahead = candidate_length(data, start, distance);
        if ahead < 4 {
            position += 2;
            continue;
        }
        let alike = alike_before(data, start, distance);
        let mut behind = alike.min(start - parsed.anchor);
        if alike == size_of::<u64>() {
            behind = parsed.reach_back(data, start, distance);
        }
        parsed.push(start - behind, behind + ahead, distance);
        (head_start, latest, position) = (0, distance, start + ahead);
        if position < limit {
            table.swap(word(data, position - 2), position - 2);
        }
    }
}
