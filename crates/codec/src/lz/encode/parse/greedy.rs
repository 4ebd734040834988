//! Levels 2 and 3: take the first match that one or two hash tables offer.

use std::hint::select_unpredictable;

use super::estimate::Estimate;
use super::table::{self, Table, candidate_length, is_candidate};
use crate::Kernels;
use crate::lz::encode::bytes::{
    MARGIN, alike_before, half_word, match_before, match_length, multiplier, word,
};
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
    let limit = parsed.segment.end.min(data.len().saturating_sub(MARGIN));
    // From here on, the first distances of a block reach no further back than its start.
    let mut position = parsed.segment.start.max(REPEATS);
    let mut latest = parsed.recent()[REPEATS - 1] as usize;
    let mut former = parsed.recent()[REPEATS - 2] as usize;
    let mut head_start = estimate.head_start;
    // The long table's answer for a position, which is asked for one turn ahead.
    let mut asked = (0, 0);
    while position < limit {
        let (here, next_word) = (word(data, position), word(data, position + 1));
        let (mut far, mut next) = (0, 0);
        if TWO_TABLES {
            far = if asked.0 == position { asked.1 } else { long.swap(here, position) };
            next = long.swap(next_word, position + 1);
            asked = (position + 1, next);
        }
        let near = short.swap(here, position);
        let unlike_latest = word(data, position + 1 - latest) ^ next_word;
        let repeats = unlike_latest as u32 == 0;
        if !(repeats | is_candidate(far) | is_candidate(near)) {
            position += 1 + (position - parsed.anchor + head_start) / PATIENCE;
            continue;
        }
        // From the least to the most promising, without a branch that could not be predicted.
        let searched = position;
        let mut best =
            select_unpredictable(is_candidate(next), (position + 1, next), (position, near));
        best = select_unpredictable(is_candidate(far), (position, far), best);
        best = select_unpredictable(
            (unlike_latest == 0) | (repeats & !is_candidate(far)),
            (position + 1, latest),
            best,
        );
        let (mut start, mut distance) = best;

        if !TWO_TABLES && estimate.is_sparse {
            position += RIVALS;
            (start, distance) =
                cheapest_nearby(&mut short, data, searched, (start, distance), estimate, parsed);
        }

        let ahead = candidate_length(data, start, distance);
        if ahead < 4 {
            position += 1;
            continue;
        }
        let run = start - parsed.anchor;
        let alike = alike_before(data, start, distance);
        let mut behind = alike.min(run);
        let price = select_unpredictable(distance == latest, 0, estimate.new_match(distance));
        // Only a match that reaches well back can be longer still, or cover the match before it.
        if alike == size_of::<u64>() {
            behind = parsed.reach_back(data, start, distance);
        } else if (ahead + behind) as u64 * u64::from(estimate.literal) < u64::from(price) {
            position += 1;
            continue;
        }
        parsed.push(start - behind, behind + ahead, distance);
        head_start = 0;
        (former, latest) = (select_unpredictable(distance == latest, former, latest), distance);
        position = start + ahead;
        if position >= limit {
            break;
        }
        let inside = word(data, searched + 2);
        short.swap(inside, searched + 2);
        if TWO_TABLES {
            long.swap(inside, searched + 2);
            long.swap(word(data, position - 2), position - 2);
            short.swap(word(data, position - 1), position - 1);
        } else {
            short.swap(word(data, position - 2), position - 2);
        }
        while position < limit && half_word(data, position) == half_word(data, position - former) {
            let length = match_length(data, position - former, position);
            parsed.push(position, length, former);
            (former, latest) = (latest, former);
            let here = word(data, position);
            short.swap(here, position);
            if TWO_TABLES {
                long.swap(here, position);
            }
            position += length;
        }
    }
}

/// The start and distance that save the most, of `first` and the matches just behind `searched`.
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
