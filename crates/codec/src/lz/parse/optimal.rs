//! The best levels: the cheapest path through a segment, at the prices that its symbols really have.
//!
//! All matches of the segment are found first. A forward pass then keeps, for each position, the
//! cheapest way to arrive there, with the literal run and the repeatable distances of that way. Prices
//! come from the segments before, or for a block's first from a trial pass.

use std::ops::Range;

use super::bytes::{half_word, match_before, match_length};
use super::finder::{Candidates, Finder, Match};
use super::prices::{LONGEST, Prices};
use super::rows::RowShape;
use super::{Parsed, SEGMENT};
use crate::Kernels;
use crate::lz::encode::Chunk;
use crate::lz::encode::statistics::{Statistics, StreamKind};
use crate::lz::layout::{LITERAL_ESCAPE, MIN_MATCH, REPEATS};
use crate::prefix::histogram;

/// What the parser's own vectors take, at most, for each byte of a segment.
pub(super) const MEMORY_PER_BYTE: usize = 256;
/// After this many positions without a real match, some are passed over.
const PATIENCE: usize = 512;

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

pub(super) struct Optimal {
    finder: Finder,
    enough: usize,
    /// The matches of each position, by rising length, end at its entry in `match_ends`.
    matches: Vec<Match>,
    match_ends: Vec<u32>,
    /// For each position, the cheapest way there so far: its price, and its last match, if any.
    price: Vec<u32>,
    length: Vec<u32>,
    distance: Vec<u32>,
    states: Vec<State>,
    path: Vec<(usize, Match)>,
    history: Statistics,
    is_first: bool,
}

impl Optimal {
    pub(super) fn new(OptimalShape { tables, enough }: OptimalShape) -> Self {
        Self {
            finder: Finder::new(&tables),
            enough,
            matches: Vec::new(),
            match_ends: Vec::new(),
            price: Vec::new(),
            length: Vec::new(),
            distance: Vec::new(),
            states: Vec::new(),
            path: Vec::new(),
            history: Statistics::default(),
            is_first: true,
        }
    }

    pub(super) fn start(&mut self, data: &[u8]) {
        let positions = data.len().min(SEGMENT) + LONGEST + 1;
        self.finder.start(data.len());
        [&mut self.price, &mut self.length, &mut self.distance]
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
        let Range { start, end } = parsed.segment;
        kernels.run_widest(
            #[inline(always)]
            || self.find_matches(data, start, end),
        );
        if end - start == SEGMENT
            && self.matches.iter().all(|found| found.length as usize <= MIN_MATCH + 1)
        {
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

    #[inline(always)]
    fn find_matches(&mut self, data: &[u8], start: usize, end: usize) {
        let Self { finder, matches, match_ends, enough, .. } = self;
        matches.clear();
        match_ends.clear();
        let limit = end.min(Finder::limit(data));
        // The next position's candidates are on their way from memory while this one's are compared.
        let (mut current, mut next) = (&mut Candidates::new(), &mut Candidates::new());
        let (mut position, mut last_success, mut is_gathered) = (start, start, false);
        while position < limit {
            if !is_gathered {
                finder.search(data, position, current);
            }
            let stride = 1 + (position - last_success) / PATIENCE;
            is_gathered = position + stride < limit;
            if is_gathered {
                finder.pass_over(position + stride);
                finder.search(data, position + stride, next);
            }
            let (first, mut longest) = (matches.len(), 0);
            current.verify(data, position, MIN_MATCH - 1, *enough, |found| {
                // A shorter match is of use only if it is nearer.
                while matches.len() > first
                    && matches.pop_if(|last| last.distance >= found.distance).is_some()
                {
                }
                matches.push(found);
                longest = found.length as usize;
            });
            std::mem::swap(&mut current, &mut next);
            if longest >= *enough {
                (position, is_gathered) = (position + longest.max(stride + 1), false);
            } else {
                position += stride;
            }
            if longest > MIN_MATCH {
                last_success = position;
            }
            match_ends.resize(position.min(end) - start, matches.len() as u32);
        }
        match_ends.resize(end - start, matches.len() as u32);
    }

    /// Parses the segment as stretches that end at its end or at a match that is long enough.
    #[inline(always)]
    fn choose(&mut self, data: &[u8], prices: &Prices, parsed: &mut Parsed) {
        let Range { start, end } = parsed.segment;
        self.price.fill(u32::MAX);
        while parsed.anchor < end {
            let from = parsed.anchor.saturating_sub(start);
            let state =
                State { recent: parsed.recent(), run: (start + from - parsed.anchor) as u32 };
            let (to, long) = self.price_stretch(data, prices, start, from..end - start, state);
            self.path.clear();
            self.path.extend(long.map(|long| (to, long)));
            let mut index = to;
            while index > from {
                let last = Match { length: self.length[index], distance: self.distance[index] };
                index -= last.length.max(1) as usize;
                if last.length > 0 {
                    self.path.push((index, last));
                }
            }
            for &(index, Match { length, distance }) in self.path.iter().rev() {
                let (position, mut length, distance) =
                    (start + index, length as usize, distance as usize);
                // The segment's edges are no reason for a match to stop.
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
            self.price[to..to + self.enough].fill(u32::MAX);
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
            if as_literal <= self.price[next] {
                (price, self.length[next]) = (as_literal, 0);
                state.run += 1;
            } else {
                let before = &self.states[next - self.length[next] as usize].recent;
                let distance = self.distance[next];
                state = State {
                    recent: std::array::from_fn(|age| {
                        before.get(age + 1).copied().unwrap_or(distance)
                    }),
                    run: 0,
                };
                price = self.price[next];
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
        let found = index.checked_sub(1).map_or(0, |before| self.match_ends[before]) as usize
            ..self.match_ends[index] as usize;
        let longest_found = self.matches[found.clone()].last().copied().unwrap_or_default();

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
                self.offer(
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
        for found in found {
            let Match { length, distance } = self.matches[found];
            if length as usize > covered {
                self.offer(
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
