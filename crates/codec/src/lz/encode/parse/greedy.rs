//! Levels 2 and 3: take the first match that one or two hash tables offer.

use std::hint::select_unpredictable;

use super::estimate::Estimate;
use super::scan::Scan;
use super::table::{self, Table, is_candidate};
use crate::Kernels;
use crate::lz::encode::bytes::{half_word, match_before, match_length, multiplier, word};
use crate::lz::encode::parsed::Parsed;
use crate::lz::layout::REPEATS;

/// After this many literals in a row, positions are passed over, and more so as the run goes on.
const PATIENCE: usize = 128;

/// How many later positions are tried too where matches are sparse.
const RIVALS: usize = 6;

#[derive(Clone, Copy)]
pub(super) struct GreedyShape {
    /// How many bytes the first table hashes, and log₂ of its slots.
    pub(super) hashed: usize,
    pub(super) bits: u32,
    /// log₂ of the slots of a second table, which hashes eight bytes.
    pub(super) long_bits: Option<u32>,
}

impl GreedyShape {
    pub(super) fn memory(self, len: usize) -> usize {
        table::memory(self.bits, len) + self.long_bits.map_or(0, |bits| table::memory(bits, len))
    }
}

pub(super) struct Greedy {
    shape: GreedyShape,
    short: Vec<u32>,
    long: Vec<u32>,
}

impl Greedy {
    pub(super) fn new(shape: GreedyShape) -> Self {
        Self { shape, short: Vec::new(), long: Vec::new() }
    }

    pub(super) fn start(&mut self, len: usize) {
        table::reset(&mut self.short, self.shape.bits, len);
        table::reset(&mut self.long, self.shape.long_bits.unwrap_or(0), len);
    }

    pub(super) fn parse(
        &mut self,
        kernels: Kernels,
        data: &[u8],
        estimate: Estimate,
        parsed: &mut Parsed,
    ) {
        let mut short = Table { slots: &mut self.short, multiplier: multiplier(self.shape.hashed) };
        let mut long = Table { slots: &mut self.long, multiplier: multiplier(8) };
        let has_two = self.shape.long_bits.is_some();
        // Where matches are sparse, a short hash finds mostly those that are there by chance.
        if estimate.is_sparse {
            short.multiplier = long.multiplier;
            if has_two {
                std::mem::swap(&mut short, &mut long);
            }
        }
        match has_two && !estimate.is_sparse {
            true => kernels.run(
                #[inline(always)]
                || parse::<true>(short, long, data, estimate, parsed),
            ),
            false => kernels.run(
                #[inline(always)]
                || parse::<false>(short, long, data, estimate, parsed),
            ),
        }
    }
}

#[inline(always)]
fn parse<const TWO_TABLES: bool>(
    mut short: Table<'_>,
    mut long: Table<'_>,
    data: &[u8],
    estimate: Estimate,
    parsed: &mut Parsed,
) {
    assert!(!short.slots.is_empty() && !long.slots.is_empty());
    let mut scan = Scan::new(data, estimate, parsed);
    // The distance before the latest.
    let mut former = parsed.recent()[REPEATS - 2] as usize;
    // The long table is searched one position ahead. This is that position, and what was found.
    let mut asked = (0, 0);
    while scan.has_more() {
        let (position, latest) = (scan.position, scan.latest);
        let (here, next_word) = (word(data, position), word(data, position + 1));
        let (mut far, mut next) = (0, 0);
        if TWO_TABLES {
            far = if asked.0 == position { asked.1 } else { long.swap(here, position) };
            next = long.swap(next_word, position + 1);
            asked = (position + 1, next);
        }
        let near = short.swap(here, position);
        let unlike_latest = scan.unlike_latest(data, next_word);
        let repeats = unlike_latest as u32 == 0;
        if !(repeats | is_candidate(far) | is_candidate(near)) {
            scan.skip(1, PATIENCE, parsed);
            continue;
        }
        // From the least to the most promising, without a branch that could not be predicted.
        let mut best =
            select_unpredictable(is_candidate(next), (position + 1, next), (position, near));
        best = select_unpredictable(is_candidate(far), (position, far), best);
        best = select_unpredictable(
            (unlike_latest == 0) | (repeats & !is_candidate(far)),
            (position + 1, latest),
            best,
        );
        if !TWO_TABLES && estimate.is_sparse {
            scan.position += RIVALS;
            best = cheapest_nearby(&mut short, data, position, best, estimate, parsed);
        }

        let (_, distance) = best;
        let price = select_unpredictable(distance == latest, 0, estimate.new_match(distance));
        let beats_literals =
            |length| length as u64 * u64::from(estimate.literal) >= u64::from(price);
        if !scan.take(data, best, parsed, beats_literals) {
            scan.position += 1;
            continue;
        }
        former = select_unpredictable(distance == latest, former, latest);
        if !scan.has_more() {
            break;
        }
        let (inside, end) = (word(data, position + 2), scan.position);
        short.swap(inside, position + 2);
        if TWO_TABLES {
            long.swap(inside, position + 2);
            long.swap(word(data, end - 2), end - 2);
            short.swap(word(data, end - 1), end - 1);
        } else {
            short.swap(word(data, end - 2), end - 2);
        }
        while scan.has_more()
            && half_word(data, scan.position) == half_word(data, scan.position - former)
        {
            let start = scan.position;
            let length = match_length(data, start - former, start);
            parsed.push(start, length, former);
            (former, scan.latest) = (scan.latest, former);
            let here = word(data, start);
            short.swap(here, start);
            if TWO_TABLES {
                long.swap(here, start);
            }
            scan.position += length;
        }
    }
}

/// The start and distance that save the most, of `first` and the matches just after `searched`.
#[inline(never)]
fn cheapest_nearby(
    table: &mut Table<'_>,
    data: &[u8],
    searched: usize,
    first: (usize, usize),
    estimate: Estimate,
    parsed: &Parsed,
) -> (usize, usize) {
    let recent = parsed.recent();
    let later = (searched + 1..=searched + RIVALS)
        .map(|start| (start, table.swap(word(data, start), start)));
    let repeats = recent.iter().map(|&distance| (searched + RIVALS, distance as usize));
    let is_match = |&(start, distance): &(usize, usize)| {
        (1..=start).contains(&distance)
            && half_word(data, start) == half_word(data, start - distance)
    };
    let saving = |&(start, distance): &(usize, usize)| {
        let length = match_length(data, start - distance, start)
            + match_before(data, start, distance, parsed.anchor);
        let age = recent.iter().rev().position(|&earlier| earlier as usize == distance);
        let cost = estimate.new_match(age.map_or(distance, |age| 2 * age));
        length as i64 * estimate.rival_byte() - i64::from(cost)
    };
    later.chain(repeats).chain([first]).filter(is_match).max_by_key(saving).unwrap_or(first)
}
