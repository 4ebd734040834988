//! The middle levels: take the match that saves the most bits, unless the next position or two
//! have one that saves more.

use super::Parsed;
use super::bytes::{half_word, match_before, match_length};
use super::finder::{Candidates, Finder, Match};
use super::rows::RowShape;
use crate::Kernels;
use crate::entropy_estimate::BIT;
use crate::lz::layout::REPEATS;

/// After this many literals in a row, positions are passed over, and more so as the run goes on.
const PATIENCE: usize = 256;

/// What a new match costs besides the magnitude of its distance, and what a repeat costs.
const MATCH_BITS: i64 = 8;
const REPEAT_BITS: i64 = 7;
/// What each literal costs that a match is put off by.
const DELAY_BITS: i64 = 4;
/// A byte that one match leaves over mostly goes into the next, for less than a literal costs.
const BYTE_BITS: i64 = 4;

pub(super) struct LazyShape {
    pub(super) tables: Vec<RowShape>,
    /// How many later positions may beat a match.
    pub(super) look_ahead: usize,
    /// A match of this length is taken at once.
    pub(super) enough: usize,
}

/// A match, and the cost that it saves against literals.
#[derive(Clone, Copy, Default)]
struct Offer {
    length: usize,
    distance: usize,
    saving: i64,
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
        literal_cost: u32,
        parsed: &mut Parsed,
    ) {
        kernels.run_widest(
            #[inline(always)]
            || self.parse_segment(data, literal_cost.into(), parsed),
        );
    }

    #[inline(always)]
    fn parse_segment(&mut self, data: &[u8], literal_cost: i64, parsed: &mut Parsed) {
        let limit = parsed.segment.end.min(Finder::limit(data));
        let mut position = parsed.segment.start.max(REPEATS);
        let bit = i64::from(BIT);
        let byte_cost = literal_cost.min(BYTE_BITS * bit);
        while position < limit {
            let recent = parsed.recent();
            let mut best = self.offer(data, position, &recent, byte_cost, 0);
            if best.length == 0
                || best.saving + best.length as i64 * (literal_cost - byte_cost) <= 0
            {
                let stride = 1 + (position - parsed.anchor) / PATIENCE;
                position += stride;
                self.finder.pass_over(position.min(limit));
                continue;
            }
            let mut delay = 1;
            while delay <= self.look_ahead && best.length < self.enough && position + delay < limit
            {
                let later = self.offer(
                    data,
                    position + delay,
                    &recent,
                    byte_cost,
                    best.length.saturating_sub(2),
                );
                if later.length > 0
                    && later.saving > best.saving + delay as i64 * DELAY_BITS * bit - bit
                {
                    (best, position, delay) = (later, position + delay, 0);
                }
                delay += 1;
            }
            let behind = match_before(data, position, best.distance, parsed.anchor);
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
        byte_cost: i64,
        length: usize,
    ) -> Offer {
        self.finder.search(data, position, &mut self.candidates);
        let mut best = Offer { saving: i64::MIN, ..Offer::default() };
        let mut consider = |length: usize, distance: usize, bits: i64| {
            let saving = length as i64 * byte_cost - bits * i64::from(BIT);
            if saving > best.saving {
                best = Offer { length, distance, saving };
            }
            best.length
        };
        let here = half_word(data, position);
        let mut length = length.max(3);
        for (age, &distance) in recent.iter().rev().enumerate().take(3) {
            let source = position - distance as usize;
            if (half_word(data, source) ^ here) << 8 == 0 {
                length = length.max(consider(
                    match_length(data, source, position),
                    distance as usize,
                    REPEAT_BITS + age as i64,
                ));
            }
        }
        self.candidates.verify(
            data,
            position,
            length,
            self.enough,
            |Match { length, distance }| {
                consider(
                    length as usize,
                    distance as usize,
                    MATCH_BITS + i64::from(distance.ilog2()),
                );
            },
        );
        best
    }
}
