//! The middle levels: take the match that saves the most bits, unless the next position or two
//! have one that saves more.

use super::estimate::Estimate;
use super::finder::{Candidates, Finder, Match};
use super::rows::RowShape;
use crate::Kernels;
use crate::entropy_estimate::BIT;
use crate::lz::encode::bytes::{half_word, match_length};
use crate::lz::encode::parsed::Parsed;
use crate::lz::layout::{MIN_MATCH, REPEATS};

/// After this many literals in a row, positions are passed over, and more so as the run goes on.
const PATIENCE: usize = 256;

/// What a repeat of the latest distance costs.
const REPEAT_COST: u32 = 7 * BIT;
/// The penalty for each position by which a later match starts after the first.
const DELAY_COST: i64 = 3 * BIT as i64;
/// How many of the latest distances are tried again.
const REPEATS_TRIED: usize = 3;

pub(super) struct LazyShape {
    pub(super) tables: Vec<RowShape>,
    /// How many later positions may beat a match.
    pub(super) look_ahead: usize,
    /// A match of this length is taken at once.
    pub(super) enough: usize,
}

#[derive(Clone, Copy)]
struct Offer {
    length: usize,
    distance: usize,
    cost: u32,
}

impl Offer {
    const NONE: Self = Self { length: 0, distance: 0, cost: u32::MAX };

    #[inline(always)]
    fn saving(self, byte_cost: i64) -> i64 {
        self.length as i64 * byte_cost - i64::from(self.cost)
    }
}

pub(super) struct Lazy {
    finder: Finder,
    candidates: Candidates,
    look_ahead: usize,
    enough: usize,
}

impl Lazy {
    pub(super) fn new(LazyShape { tables, look_ahead, enough }: LazyShape) -> Self {
        Self { finder: Finder::new(&tables), candidates: Candidates::new(), look_ahead, enough }
    }

    pub(super) fn start(&mut self, len: usize) {
        self.finder.start(len);
    }

    pub(super) fn parse(
        &mut self,
        kernels: Kernels,
        data: &[u8],
        estimate: Estimate,
        parsed: &mut Parsed,
    ) {
        kernels.run_widest(
            #[inline(always)]
            || self.parse_segment(data, estimate, parsed),
        );
    }

    #[inline(always)]
    fn parse_segment(&mut self, data: &[u8], estimate: Estimate, parsed: &mut Parsed) {
        let limit = parsed.segment.end.min(Finder::limit(data));
        let mut position = parsed.segment.start.max(REPEATS);
        let (look_ahead, delay_cost) =
            if estimate.is_sparse { (3, 0) } else { (self.look_ahead, DELAY_COST) };
        while position < limit {
            let recent = parsed.recent();
            let mut best = self.offer(data, position, &recent, estimate, 0);
            if best.saving(estimate.literal.into()) <= 0 {
                let head_start = if parsed.count() == 0 { estimate.head_start } else { 0 };
                position += 1 + (position - parsed.anchor + head_start) / PATIENCE;
                self.finder.pass_over(position.min(limit));
                continue;
            }
            let mut delay = 1;
            while delay <= look_ahead && best.length < self.enough && position + delay < limit {
                let to_beat = if estimate.is_sparse { 0 } else { best.length.saturating_sub(2) };
                let later = self.offer(data, position + delay, &recent, estimate, to_beat);
                if later.saving(estimate.rival_byte())
                    > best.saving(estimate.rival_byte()) + delay as i64 * delay_cost
                {
                    (best, position, delay) = (later, position + delay, 0);
                }
                delay += 1;
            }
            let behind = parsed.reach_back(data, position, best.distance);
            parsed.push(position - behind, best.length + behind, best.distance);
            position += best.length;
        }
    }

    /// The best match at `position`. One from the tables must be longer than `length`.
    #[inline(always)]
    fn offer(
        &mut self,
        data: &[u8],
        position: usize,
        recent: &[u32; REPEATS],
        estimate: Estimate,
        length: usize,
    ) -> Offer {
        self.finder.search(data, position, &mut self.candidates);
        let mut best = Offer::NONE;
        let mut consider = |offer: Offer| {
            if offer.saving(estimate.rival_byte()) > best.saving(estimate.rival_byte()) {
                best = offer;
            }
        };
        let here = half_word(data, position);
        let mut length = length.max(MIN_MATCH);
        for (&distance, age) in recent.iter().rev().zip(0..).take(REPEATS_TRIED) {
            let source = position - distance as usize;
            if (half_word(data, source) ^ here) << 8 == 0 {
                let repeat = Offer {
                    length: match_length(data, source, position),
                    distance: distance as usize,
                    cost: REPEAT_COST + age * BIT,
                };
                length = length.max(repeat.length);
                consider(repeat);
            }
        }
        self.candidates.verify(
            data,
            position,
            length,
            self.enough,
            |Match { length, distance }| {
                consider(Offer {
                    length: length as usize,
                    distance: distance as usize,
                    cost: estimate.new_match(distance as usize),
                });
            },
        );
        best
    }
}
