//! The cheapest ways to each position of a segment.
//!
//! A way that costs a little more may leave a distance that the next match can repeat, so several are
//! kept. Offers go into columns by their distance. Each column keeps its cheapest, which vector code
//! does for all lengths at once, and ways with different distances mostly survive side by side.

use super::finder::Match;
use super::prices::{BIT, LONGEST, Prices};
use crate::lz::layout::REPEATS;

/// Four would save another 0.5 % on programs, in a third more time.
const MOST_WAYS: usize = 2;
/// A step holds the length of a match above the number of the way that it starts from.
const WAY_BITS: u32 = 8;
/// A way that costs this much more than the cheapest does not catch up.
const MARGIN: u32 = 16 * BIT;

/// A way to one position.
#[derive(Clone, Copy, Default)]
pub(super) struct Way {
    /// It includes the price of the literal run so far, which a match from here would have to pay.
    pub(super) price: u32,
    pub(super) run: u32,
    /// The distances that can be repeated, oldest first.
    pub(super) recent: [u32; REPEATS],
    /// The last step, whose length is zero for a literal.
    step: u32,
}

impl Way {
    pub(super) fn starting(run: u32, recent: [u32; REPEATS], prices: &Prices) -> Self {
        Self { price: prices.run(run), run, recent, step: 0 }
    }
}

/// The cheapest match that ends at each position.
#[derive(Default)]
struct Column {
    price: Vec<u32>,
    step: Vec<u32>,
    distance: Vec<u32>,
}

pub(super) struct Ways {
    /// One for each way that is kept to a position.
    columns: Vec<Column>,
    /// For each position, cheapest first.
    ways: Vec<[Way; MOST_WAYS]>,
}

impl Ways {
    pub(super) fn new(width: usize) -> Self {
        Self { columns: (0..width).map(|_| Column::default()).collect(), ways: Vec::new() }
    }

    pub(super) fn width(&self) -> usize {
        self.columns.len()
    }

    pub(super) fn resize(&mut self, positions: usize) {
        for Column { price, step, distance } in &mut self.columns {
            [price, step, distance]
                .into_iter()
                .for_each(|it| it.resize(positions + LONGEST + 1, 0));
        }
        self.ways.resize(positions + 1, Default::default());
    }

    /// Forgets the offers for `indices`.
    pub(super) fn clear(&mut self, indices: std::ops::Range<usize>) {
        self.columns.iter_mut().for_each(|column| column.price[indices.clone()].fill(u32::MAX));
    }

    #[inline(always)]
    pub(super) fn at(&self, index: usize, number: usize) -> &Way {
        &self.ways[index][number % MOST_WAYS]
    }

    pub(super) fn begin(&mut self, index: usize, way: Way) {
        self.ways[index][0] = way;
    }

    /// Offers a match from way `number` at `index`, at each length from `shortest` on.
    #[inline(always)]
    pub(super) fn offer(
        &mut self,
        (index, number): (usize, usize),
        shortest: usize,
        Match { length, distance }: Match,
        price: u32,
        lengths: &[u32; LONGEST + 1],
    ) {
        let place = (distance.wrapping_mul(0x9E37_79B1) >> 24) as usize & (self.width() - 1);
        let (column, targets) =
            (&mut self.columns[place], index + shortest..index + length as usize + 1);
        let offers = (shortest as u32..).zip(&lengths[shortest..]);
        let kept = column.price[targets.clone()]
            .iter_mut()
            .zip(&mut column.step[targets.clone()])
            .zip(&mut column.distance[targets]);
        for (((best, step), best_distance), (length, length_price)) in kept.zip(offers) {
            if price + length_price < *best {
                (*best, *best_distance) = (price + length_price, distance);
                *step = length << WAY_BITS | number as u32;
            }
        }
    }

    /// Settles the ways to `index + 1`, from the offers and from a literal behind each
    /// of the `count` ways to `index`. Returns how many there are.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        index: usize,
        count: usize,
        (data, position): (&[u8], usize),
        prices: &Prices,
    ) -> usize {
        // A candidate is its price above its number: the ways to `index` first, and then the columns.
        const NUMBER_BITS: u32 = (2 * MOST_WAYS).ilog2();
        let (next, mut candidates) = (index + 1, [u32::MAX; 2 * MOST_WAYS]);
        for (number, way) in self.ways[index].iter().enumerate().take(count) {
            let price = way.price - prices.run(way.run)
                + prices.run(way.run + 1)
                + prices.literal(data, position, way.recent[REPEATS - 1], way.run);
            candidates[number] = price << NUMBER_BITS | number as u32;
        }
        for (number, column) in (MOST_WAYS..2 * MOST_WAYS).zip(&self.columns) {
            candidates[number] = column.price[next] << NUMBER_BITS | number as u32;
        }
        let (mut kept, mut dearest) = (0, u32::MAX >> NUMBER_BITS);
        while kept < self.columns.len() {
            let best = candidates.into_iter().fold(u32::MAX, u32::min);
            let (price, number) = (best >> NUMBER_BITS, best as usize % (2 * MOST_WAYS));
            if price >= dearest {
                break;
            }
            (candidates[number], dearest) = (u32::MAX, dearest.min(price + MARGIN));
            let way = match number.checked_sub(MOST_WAYS) {
                None => {
                    let before = self.at(index, number);
                    Way { price, run: before.run + 1, recent: before.recent, step: number as u32 }
                }
                Some(place) => {
                    let (step, distance) =
                        (self.columns[place].step[next], self.columns[place].distance[next]);
                    let before = &self.at(next - (step >> WAY_BITS) as usize, step as usize).recent;
                    let recent =
                        std::array::from_fn(|age| before.get(age + 1).copied().unwrap_or(distance));
                    Way { price, run: 0, recent, step }
                }
            };
            let is_alike = |other: &Way| {
                other.recent[REPEATS - 1] == way.recent[REPEATS - 1]
                    && (other.run == 0) == (way.run == 0)
            };
            if !self.ways[next][..kept].iter().any(is_alike) {
                self.ways[next][kept] = way;
                kept += 1;
            }
        }
        kept
    }

    /// Adds to `path` the matches of way `number` at `to`, each with its index, back to `from`.
    pub(super) fn trace(
        &self,
        from: usize,
        (mut to, mut number): (usize, usize),
        path: &mut Vec<(usize, Match)>,
    ) {
        while to > from {
            let Way { step, recent, .. } = *self.at(to, number);
            let length = step >> WAY_BITS;
            (to, number) = (to - length.max(1) as usize, step as usize);
            if length > 0 {
                path.push((to, Match { length, distance: recent[REPEATS - 1] }));
            }
        }
    }
}
