//! The best levels: the cheapest path through a segment, at the prices that its symbols really have.
//!
//! All matches of the segment are found first. A forward pass then keeps, for each position, the
//! cheapest ways to arrive there, each with its literal run and its repeatable distances. Prices
//! come from the segments before, or for a block's first from a trial pass.

use std::ops::Range;

use super::finder::{Finder, Match};
use super::matches::Matches;
use super::prices::Prices;
use super::rows::RowShape;
use super::ways::{Way, Ways};
use crate::Kernels;
use crate::lz::adaptive::Model;
use crate::lz::encode::bytes::{half_word, match_before, match_length};
use crate::lz::encode::chunk::Chunk;
use crate::lz::encode::parsed::{Parsed, SEGMENT};
use crate::lz::encode::statistics::{Statistics, StreamKind};
use crate::lz::layout::{LITERAL_ESCAPE, MIN_MATCH, REPEATS};
use crate::prefix::histogram;

/// What the parser's own vectors take, at most, for each byte of a segment.
pub(super) const MEMORY_PER_BYTE: usize = 320;

pub(super) struct OptimalShape {
    pub(super) tables: Vec<RowShape>,
    /// No other way is tried within a match of this length, which is at most [`LONGEST`](super::prices::LONGEST).
    pub(super) enough: usize,
    /// How many ways to each position are kept: 1 or 2.
    pub(super) ways: usize,
}

pub(super) struct Optimal {
    matches: Matches,
    enough: usize,
    ways: Ways,
    path: Vec<(usize, Match)>,
    history: Statistics,
    is_first: bool,
}

impl Optimal {
    pub(super) fn new(OptimalShape { tables, enough, ways }: OptimalShape) -> Self {
        Self {
            matches: Matches::new(&tables),
            enough,
            ways: Ways::new(ways),
            path: Vec::new(),
            history: Statistics::default(),
            is_first: true,
        }
    }

    pub(super) fn start(&mut self, data: &[u8]) {
        self.matches.start(data.len());
        self.ways.resize(data.len().min(SEGMENT));
        self.history = Statistics::default();
        self.history.counts[StreamKind::Literals as usize] =
            histogram(&data[..data.len().min(SEGMENT)]).map(|count| count / 8);
        self.is_first = true;
    }

    pub(super) fn learn(&mut self, statistics: &Statistics) {
        self.history.counts.as_flattened_mut().iter_mut().for_each(|count| *count -= *count / 4);
        self.history.add(statistics);
    }

    pub(super) fn parse(
        &mut self,
        kernels: Kernels,
        data: &[u8],
        model: Option<&Model>,
        parsed: &mut Parsed,
    ) {
        kernels.run_widest(
            #[inline(always)]
            || self.matches.find(data, parsed.segment.clone(), self.enough),
        );
        if parsed.segment.len() == SEGMENT && self.matches.are_all_short() {
            return;
        }
        let mut statistics = self.history.clone();
        if std::mem::take(&mut self.is_first) {
            self.choose_with(kernels, data, &Prices::new(&statistics, None), parsed);
            let mut trial = Chunk::default();
            trial.fill(data, parsed);
            statistics.add(&trial.statistics);
            parsed.forget_sequences();
        }
        self.choose_with(kernels, data, &Prices::new(&statistics, model), parsed);
    }

    fn choose_with(&mut self, kernels: Kernels, data: &[u8], prices: &Prices, parsed: &mut Parsed) {
        kernels.run_widest(
            #[inline(always)]
            || self.choose(data, prices, parsed),
        );
    }

    /// Parses the segment as stretches that end at its end or at a match that is long enough.
    #[inline(always)]
    fn choose(&mut self, data: &[u8], prices: &Prices, parsed: &mut Parsed) {
        let Range { start, end } = parsed.segment;
        self.ways.clear(0..end - start + self.enough);
        while parsed.anchor < end {
            let from = parsed.anchor.saturating_sub(start);
            let run = (start + from - parsed.anchor) as u32;
            self.ways.begin(from, Way::starting(run, parsed.recent(), prices));
            let (to, long) = self.price_stretch(data, prices, start, from..end - start);
            self.path.clear();
            self.path.extend(long.map(|(_, long)| (to, long)));
            self.ways.trace(from, (to, long.map_or(0, |(number, _)| number)), &mut self.path);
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
            self.ways.clear(to..to + self.enough);
        }
    }

    /// Finds the cheapest ways to each position of `stretch`, which counts from `start`. Returns where
    /// it stopped, with the long match there and the number of the way to it, if that is why.
    #[inline(always)]
    fn price_stretch(
        &mut self,
        data: &[u8],
        prices: &Prices,
        start: usize,
        stretch: Range<usize>,
    ) -> (usize, Option<(usize, Match)>) {
        let (limit, mut count) = (Finder::limit(data), 1);
        for index in stretch.clone() {
            let position = start + index;
            if (REPEATS..limit).contains(&position)
                && let Some(long) = self.offer_matches(data, prices, position, index, count)
            {
                return (index, Some(long));
            }
            count = self.ways.advance(index, count, (data, position), prices);
        }
        (stretch.end, None)
    }

    /// Offers the repeats of all `count` ways to `index`, and new matches from the cheapest.
    #[inline(always)]
    fn offer_matches(
        &mut self,
        data: &[u8],
        prices: &Prices,
        position: usize,
        index: usize,
        count: usize,
    ) -> Option<(usize, Match)> {
        let (here, found) = (half_word(data, position), self.matches.at(index));
        let longest_found = found.last().copied().unwrap_or_default();
        let is_wide = self.ways.width() > 1;
        let mut long: Option<(u32, usize, Match)> = None;
        for number in 0..count {
            let Way { price, run, recent, .. } = *self.ways.at(index, number);
            let (price, lengths) =
                (price + prices.run(0), &prices.length[run.min(LITERAL_ESCAPE.into()) as usize]);
            let mut repeating = 0_u32;
            for (class, &distance) in recent.iter().rev().enumerate() {
                let differs = (half_word(data, position - distance as usize) ^ here) << 8;
                repeating |= u32::from(differs == 0) << class;
            }
            let mut covered = MIN_MATCH - 1;
            while repeating != 0 {
                let class = repeating.trailing_zeros() as usize % REPEATS;
                let distance = recent[REPEATS - 1 - class];
                for (class, &other) in recent.iter().rev().enumerate() {
                    repeating &= !(u32::from(other == distance) << class);
                }
                let length = match_length(data, position - distance as usize, position);
                let (repeat, price) =
                    (Match { length: length as u32, distance }, price + prices.class[class]);
                if length >= self.enough {
                    if length + 2 >= longest_found.length as usize
                        && long.is_none_or(|it| price < it.0)
                    {
                        long = Some((price, number, repeat));
                    }
                } else if is_wide {
                    self.ways.offer((index, number), MIN_MATCH, repeat, price, lengths);
                } else if length > covered {
                    self.ways.offer((index, number), covered + 1, repeat, price, lengths);
                    covered = length;
                }
            }
            if number == 0 && (longest_found.length as usize) < self.enough {
                for &new in found.iter() {
                    if new.length as usize > covered {
                        let price = price + prices.new_distance(new.distance);
                        self.ways.offer((index, 0), covered + 1, new, price, lengths);
                        covered = new.length as usize;
                    }
                }
            }
        }
        let new = (longest_found.length as usize >= self.enough).then_some((0, longest_found));
        long.map(|(_, number, repeat)| (number, repeat)).or(new)
    }
}
