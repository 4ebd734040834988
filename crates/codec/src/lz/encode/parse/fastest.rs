//! Level 1: one small hash table, searched two positions at a time. Every match is taken.

use std::hint::select_unpredictable;

use super::estimate::Estimate;
use super::scan::Scan;
use super::table::{self, Table, is_candidate};
use crate::Kernels;
use crate::lz::encode::bytes::{multiplier, word};
use crate::lz::encode::parsed::Parsed;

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
            || parse(&mut self.slots, data, estimate, parsed),
        );
    }
}

#[inline(always)]
fn parse(slots: &mut [u32], data: &[u8], estimate: Estimate, parsed: &mut Parsed) {
    assert!(!slots.is_empty());
    let mut table = Table { slots, multiplier: multiplier(HASHED) };
    let mut scan = Scan::new(data, estimate, parsed);
    while scan.has_more() {
        let (position, latest) = (scan.position, scan.latest);
        let (here, next_word) = (word(data, position), word(data, position + 1));
        let (first, second) = (table.swap(here, position), table.swap(next_word, position + 1));
        let repeats = scan.unlike_latest(data, next_word) as u32 == 0;
        if !(repeats | is_candidate(first) | is_candidate(second)) {
            scan.skip(2, PATIENCE, parsed);
            continue;
        }
        let later = (position + 1, select_unpredictable(repeats, latest, second));
        let best = select_unpredictable(is_candidate(first), (position, first), later);
        if !scan.take(data, best, parsed, |_| true) {
            scan.position += 2;
            continue;
        }
        if scan.has_more() {
            table.swap(word(data, scan.position - 2), scan.position - 2);
        }
    }
}
