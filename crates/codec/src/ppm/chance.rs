//! The chances of a miss and of an escape, learned from what happened in like situations.
//!
//! A situation picks one weight from each of a few small tables. Their sum is the logarithm of the
//! odds, and after the event each of them moves by the error. Counts alone would judge a young
//! context badly, and most contexts are young.

use super::tree::Context;
use crate::range::coder::CHANCE_BITS;

const ROWS: usize = 1024;
const CERTAIN: i32 = 1 << CHANCE_BITS;
/// A sum of weights is in units of 2⁻¹⁴ steps. This sets the rate of learning.
const WEIGHT_BITS: u32 = 14;
const STEPS: usize = 1024;

/// The logistic curve: each step away from the middle takes 1/48 off the odds.
static CHANCES: [u16; STEPS] = {
    const EVEN: u64 = 1 << 32;
    let mut chances = [0; STEPS];
    let (mut odds, mut step) = (EVEN, 0);
    while step < STEPS / 2 {
        odds -= odds / 48;
        let chance = ((odds << CHANCE_BITS) / (odds + EVEN)) as i32;
        chances[STEPS / 2 - 1 - step] = chance as u16;
        chances[STEPS / 2 + step] = (CERTAIN - chance) as u16;
        step += 1;
    }
    chances
};

const GRADES: usize = 32;

/// A number on a scale of four grades to the octave, from 0 to 31.
#[inline(always)]
fn grade(value: u32) -> usize {
    const LARGEST: usize = 511;
    static GRADE_OF: [u8; LARGEST + 1] = {
        let (mut grades, mut value) = ([0; LARGEST + 1], 0);
        while value <= LARGEST {
            let shift = (value | 4).ilog2() as usize - 2;
            grades[value] = (4 * shift + (value >> shift)) as u8;
            value += 1;
        }
        grades
    };
    GRADE_OF[(value as usize).min(LARGEST)].into()
}

/// Where a flag is coded.
#[derive(Clone, Copy)]
pub(super) enum Stage {
    /// In the longest context.
    First,
    /// In a shorter one, after an escape.
    Later,
}

/// The weights that a situation picked.
pub(super) struct Estimate<'a, const N: usize> {
    weights: [&'a mut i32; N],
    pub(super) chance: u32,
}

impl<'a, const N: usize> Estimate<'a, N> {
    #[inline(always)]
    fn new(tables: &'a mut [[i32; ROWS]; N], rows: [usize; N]) -> Self {
        let mut rows = rows.into_iter();
        let weights = tables.each_mut().map(|table| &mut table[rows.next().unwrap_or(0) % ROWS]);
        let sum = weights.iter().fold(0_i32, |sum, weight| sum.wrapping_add(**weight));
        let step = ((sum >> WEIGHT_BITS) + STEPS as i32 / 2).clamp(0, STEPS as i32 - 1);
        Self { weights, chance: CHANCES[step as usize].into() }
    }

    #[inline(always)]
    pub(super) fn learn(self, happened: bool) {
        let error = i32::from(happened) * CERTAIN - self.chance as i32;
        self.weights.into_iter().for_each(|weight| *weight = weight.wrapping_add(error));
    }
}

pub(super) struct Chances {
    misses: [[[i32; ROWS]; 4]; 2],
    escapes: [[[i32; ROWS]; 2]; 2],
    /// The byte before the one that is being coded.
    previous: u8,
    /// A bit for each of the last bytes, set if the first guess missed it.
    recent: u8,
}

impl Chances {
    pub(super) fn new() -> Self {
        Self { misses: [[[0; ROWS]; _]; _], escapes: [[[0; ROWS]; _]; _], previous: 0, recent: 0 }
    }

    /// The chance that the byte is not the leader of `context`. The followers that are not excluded
    /// weigh `total`.
    #[inline(always)]
    pub(super) fn miss(&mut self, stage: Stage, context: &Context, total: u32) -> Estimate<'_, 4> {
        let Context { leader, order, history, followers, .. } = *context;
        let rows = [
            grade(u32::from(leader.count) / 2) * GRADES + grade(total / 2),
            usize::from(order.min(15)) * 64 + usize::from(self.recent % 64),
            usize::from(leader.symbol) * 4 + usize::from(self.previous / 64),
            usize::from(history) * 4 + usize::from(followers.min(3)),
        ];
        Estimate::new(&mut self.misses[stage as usize], rows)
    }

    /// The chance that the byte is none of the `count` followers that are not excluded, which weigh
    /// `total`.
    #[inline(always)]
    pub(super) fn escape(
        &mut self,
        stage: Stage,
        order: u8,
        count: u32,
        total: u32,
    ) -> Estimate<'_, 2> {
        let rows = [
            grade(total / 2) * GRADES + grade(count),
            usize::from(self.previous) * 4 + usize::from(order.min(7) / 2),
        ];
        Estimate::new(&mut self.escapes[stage as usize], rows)
    }

    /// Moves past `byte`.
    #[inline(always)]
    pub(super) fn advance(&mut self, byte: u8, missed: bool) {
        self.previous = byte;
        self.recent = self.recent << 1 | u8::from(missed);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_chance_is_none_or_all() {
        assert!(CHANCES.is_sorted());
        assert_eq!([0, 511, 512, 1023].map(|step| CHANCES[step]), [1, 32_423, 33_113, 65_535]);
    }

    #[test]
    fn grades_are_those_of_the_specification() {
        assert_eq!(
            [0, 7, 8, 9, 10, 16, 447, 448, 9999].map(grade),
            [0, 7, 8, 8, 9, 12, 30, 31, 31]
        );
    }
}
