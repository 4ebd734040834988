//! The best levels: the cheapest path through a segment, at the prices that its symbols really have.
//!
//! All matches of the segment are found first. A forward pass then keeps, for each position, the
//! cheapest way to arrive there, with the literal run and the repeatable distances of that way. Prices
//! come from the segments before, or for a block's first from a trial pass.

use std::ops::Range;

use super::finder::{Finder, Match};
use super::matches::Matches;
use super::prices::{LONGEST, Prices};
use super::rows::RowShape;
use crate::Kernels;
use crate::lz::encode::bytes::{half_word, match_before, match_length};
use crate::lz::encode::chunk::Chunk;
use crate::lz::encode::parsed::{Parsed, SEGMENT};
use crate::lz::encode::statistics::{Statistics, StreamKind};
use crate::lz::layout::{LITERAL_ESCAPE, MIN_MATCH, REPEATS};
use crate::prefix::histogram;

/// What the parser's own vectors take, at most, for each byte of a segment.
pub(super) const MEMORY_PER_BYTE: usize = 256;

pub(super) struct OptimalShape {
    pub(super) tables: Vec<RowShape>,
    /// No other way is tried within a match of this length, which is at most [`LONGEST`].
    pub(super) enough: usize,
}

/// What the cheapest way to a position leaves for the next step.
#[derive(Clone, Copy, Default)]
struct State {
    recent: [u32; REPEATS],
    run: u32,
}

/// For each position, the cheapest way there so far: its price, and its last match, if any.
#[derive(Default)]
struct Ways {
    price: Vec<u32>,
    length: Vec<u32>,
    distance: Vec<u32>,
}

pub(super) struct Optimal {
    matches: Matches,
    enough: usize,
    ways: Ways,
    states: Vec<State>,
    path: Vec<(usize, Match)>,
    history: Statistics,
    is_first: bool,
}

impl Optimal {
    pub(super) fn new(OptimalShape { tables, enough }: OptimalShape) -> Self {
        Self {
            matches: Matches::new(&tables),
            enough,
            ways: Ways::default(),
            states: Vec::new(),
            path: Vec::new(),
            history: Statistics::default(),
            is_first: true,
        }
    }

    pub(super) fn start(&mut self, data: &[u8]) {
        let positions = data.len().min(SEGMENT) + LONGEST + 1;
        self.matches.start(data.len());
        [&mut self.ways.price, &mut self.ways.length, &mut self.ways.distance]
            .into_iter()
            .for_each(|column| column.resize(positions, 0));
        self.states.resize(positions, State::default());
        self.history = Statistics::default();
        self.history.counts[StreamKind::Literals as usize] =
            histogram(&data[..data.len().min(SEGMENT)]).map(|count| count / 8);
        self.is_first = true;
    }

    pub(super) fn learn(&mut self, statistics: &Statistics) {
        self.history.counts.as_flattened_mut().iter_mut().for_each(|count| *count = *count * 3 / 4);
        self.history.add(statistics);
    }

    pub(super) fn parse(&mut self, kernels: Kernels, data: &[u8], parsed: &mut Parsed) {
        kernels.run_widest(
            #[inline(always)]
            || self.matches.find(data, parsed.segment.clone(), self.enough),
        );
        if parsed.segment.len() == SEGMENT && self.matches.are_all_short() {
            return;
        }
        loop {
            let prices = Prices::new(&self.history);
            parsed.forget_sequences();
            kernels.run_widest(
                #[inline(always)]
                || self.choose(data, &prices, parsed),
            );
            if !std::mem::take(&mut self.is_first) {
                return;
            }
            let mut trial = Chunk::default();
            trial.fill(data, parsed);
            self.history = trial.statistics;
        }
    }

    /// Parses the segment as stretches that end at its end or at a match that is long enough.
    #[inline(always)]
    fn choose(&mut self, data: &[u8], prices: &Prices, parsed: &mut Parsed) {
        let Range { start, end } = parsed.segment;
        self.ways.price.fill(u32::MAX);
        while parsed.anchor < end {
            let from = parsed.anchor.saturating_sub(start);
            let state =
                State { recent: parsed.recent(), run: (start + from - parsed.anchor) as u32 };
            let (to, long) = self.price_stretch(data, prices, start, from..end - start, state);
            self.path.clear();
            self.path.extend(long.map(|long| (to, long)));
            let mut index = to;
            while index > from {
                let last =
                    Match { length: self.ways.length[index], distance: self.ways.distance[index] };
                index -= last.length.max(1) as usize;
                if last.length > 0 {
                    self.path.push((index, last));
                }
            }
            for &(index, Match { length, distance }) in self.path.iter().rev() {
                let (position, mut length, distance) =
                    (start + index, length as usize, distance as usize);
                // A match may be extended past the edges of the segment.
                let behind = if parsed.anchor < start {
                    match_before(data, position, distance, parsed.anchor)
                } else {
                    0
                };
                if position + length == end {
                    length += match_length(data, end - distance, end);
                }
                parsed.push(position - behind, behind + length, distance);
            }
            if long.is_none() {
                break;
            }
            self.ways.price[to..to + self.enough].fill(u32::MAX);
        }
    }

    /// Finds the cheapest way to each position of `stretch`, which counts from `start`. Returns where
    /// it stopped, with the long match there if that is why.
    #[inline(always)]
    fn price_stretch(
        &mut self,
        data: &[u8],
        prices: &Prices,
        start: usize,
        stretch: Range<usize>,
        mut state: State,
    ) -> (usize, Option<Match>) {
        let limit = Finder::limit(data);
        // Prices include that of the literal run so far, which a match from here would have to pay.
        let mut price = prices.run(state.run);
        for index in stretch.clone() {
            let position = start + index;
            self.states[index] = state;
            if (REPEATS..limit).contains(&position)
                && let Some(long) = self.offer_matches(data, prices, position, index, &state, price)
            {
                return (index, Some(long));
            }
            let as_literal = price - prices.run(state.run)
                + prices.run(state.run + 1)
                + prices.literal[usize::from(data[position])];
            let next = index + 1;
            if as_literal <= self.ways.price[next] {
                (price, self.ways.length[next]) = (as_literal, 0);
                state.run += 1;
            } else {
                let before = &self.states[next - self.ways.length[next] as usize].recent;
                let distance = self.ways.distance[next];
                state = State {
                    recent: std::array::from_fn(|age| {
                        before.get(age + 1).copied().unwrap_or(distance)
                    }),
                    run: 0,
                };
                price = self.ways.price[next];
            }
        }
        (stretch.end, None)
    }

    #[inline(always)]
    fn offer_matches(
        &mut self,
        data: &[u8],
        prices: &Prices,
        position: usize,
        index: usize,
        state: &State,
        price: u32,
    ) -> Option<Match> {
        let lengths = &prices.length[state.run.min(LITERAL_ESCAPE.into()) as usize];
        let price = price + prices.run(0);
        let here = half_word(data, position);
        let mut repeating = 0_u32;
        for (class, &distance) in state.recent.iter().rev().enumerate() {
            repeating |=
                u32::from((half_word(data, position - distance as usize) ^ here) << 8 == 0)
                    << class;
        }
        let found = self.matches.at(index);
        let longest_found = found.last().copied().unwrap_or_default();

        let mut covered = MIN_MATCH - 1;
        while repeating != 0 {
            let class = repeating.trailing_zeros() as usize % REPEATS;
            repeating &= repeating - 1;
            let distance = state.recent[REPEATS - 1 - class];
            let length = match_length(data, position - distance as usize, position);
            if length >= self.enough && length + 2 >= longest_found.length as usize {
                return Some(Match { length: length as u32, distance });
            }
            if length > covered && length < self.enough {
                self.ways.offer(
                    index,
                    covered + 1,
                    length,
                    distance,
                    price + prices.class[class],
                    lengths,
                );
                covered = length;
            }
        }
        if longest_found.length as usize >= self.enough {
            return Some(longest_found);
        }
        for &Match { length, distance } in found {
            if length as usize > covered {
                self.ways.offer(
                    index,
                    covered + 1,
                    length as usize,
                    distance,
                    price + prices.new_distance(distance),
                    lengths,
                );
                covered = length as usize;
            }
        }
        None
    }
}

impl Ways {
    /// Offers a match from `index` at each length from `shortest` to `longest`.
    #[inline(always)]
    fn offer(
        &mut self,
        index: usize,
        shortest: usize,
        longest: usize,
        distance: u32,
        price: u32,
        lengths: &[u32; LONGEST + 1],
    ) {
        let targets = index + shortest..index + longest + 1;
        let columns = self.price[targets.clone()]
            .iter_mut()
            .zip(&mut self.length[targets.clone()])
            .zip(&mut self.distance[targets]);
        for (((best, best_length), best_distance), (length, length_price)) in
            columns.zip((shortest as u32..).zip(&lengths[shortest..]))
        {
            if price + length_price < *best {
                (*best, *best_length, *best_distance) = (price + length_price, length, distance);
            }
        }
    }
}
