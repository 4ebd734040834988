//! From what the models know to the probability of a bit (section 11.8).
//!
//! Each lane names a cell, which holds a learnt probability. The mixer weighs those as logits and
//! as they are. Its weights are the sum of one row from each of several sets, so one dot product
//! and one error serve all the sets. A last map corrects the result.
//!
//! The loops over lanes have fixed lengths and no branches, so that they compile to vector code.
//! Without the calls of `black_box`, which put an array in memory, much of it stays scalar.

use std::hint::black_box;

use super::coder::Coder;
use super::contexts::CONTEXTS;
use super::history::PRIOR;
use super::logistic::{MAX_LOGIT, ONE, clamp_logit, squash, stretch};

pub(super) const LANES: usize = 12;
pub(super) const SETS: usize = 6;
const INPUTS: usize = 2 * LANES;

/// Bits that a cell keeps below those of a probability.
const EXTRA_BITS: u32 = 6;
/// A cell moves 2⁻⁷ of the way to each bit.
const CELL_RATE: u32 = 7;
/// Brings a cell's probability to the range of ±512.
const LINEAR_SHIFT: u32 = 12;
/// About a tenth: the weight 1 is 2²⁰.
const FIRST_WEIGHT: i32 = 100_000;
/// An error of at most this much leaves the weights as they are.
const NEGLIGIBLE: i32 = 512;
/// The weights learn at `FINAL_RATE`, and at first faster by `EARLY_RATE`.
const FINAL_RATE: i32 = 6;
const EARLY_RATE: i32 = 32;
/// The age at which half of `EARLY_RATE` is left.
const HALF_AGE: i32 = 1 << 16;
const MAP_STEPS: usize = 2 * (MAX_LOGIT as usize + 1) / 256;

#[derive(Clone, Copy)]
#[repr(align(32))]
struct Row([i32; INPUTS]);

/// What the models know before a bit.
pub(super) struct Evidence {
    /// How many bits of the nibble are known.
    pub(super) step: usize,
    /// The cell of each lane.
    pub(super) cells: [u8; LANES],
    /// The row of each set.
    pub(super) rows: [u8; SETS],
    /// The row of the map that corrects the mixed probability.
    pub(super) map: u8,
}

pub(super) struct Mixer {
    cells: Box<[[[i32; 256]; LANES]; 4]>,
    sets: Box<[[Row; 256]; SETS]>,
    map: Box<[[i32; MAP_STEPS]; 256]>,
    /// Bytes coded so far.
    age: i32,
    rate: i32,
}

/// An array that is built on the heap, being too large for a thread's stack.
fn boxed<T: Clone, const N: usize>(element: T) -> Box<[T; N]> {
    vec![element; N].try_into().unwrap_or_else(|_| unreachable!("the vector has N elements"))
}

impl Mixer {
    pub(super) fn new() -> Self {
        let mut lanes = [[(ONE / 2) << EXTRA_BITS; 256]; LANES];
        lanes[..CONTEXTS].fill(PRIOR.map(|chance| i32::from(chance) << EXTRA_BITS));
        let mut sets: Box<[_; SETS]> = boxed([Row([0; INPUTS]); 256]);
        sets[0].fill(Row([FIRST_WEIGHT; INPUTS]));
        Self { cells: boxed(lanes), sets, map: boxed([0; MAP_STEPS]), age: 0, rate: 0 }
    }

    /// Learning slows down from byte to byte.
    #[inline(always)]
    pub(super) fn start_byte(&mut self) {
        self.rate = FINAL_RATE + EARLY_RATE * HALF_AGE / (self.age + HALF_AGE);
        self.age = (self.age + 1).min(EARLY_RATE * HALF_AGE);
    }

    /// Codes a bit and learns from it.
    #[inline(always)]
    pub(super) fn code(&mut self, coder: &mut impl Coder, bit: bool, evidence: &Evidence) -> bool {
        let cells = &mut self.cells[evidence.step];
        let mut chances = [0; LANES];
        for lane in 0..LANES {
            chances[lane] = cells[lane][usize::from(evidence.cells[lane])];
        }
        let mut weights = [0_i32; INPUTS];
        for (set, row) in self.sets.iter().zip(evidence.rows) {
            add(&mut weights, &set[usize::from(row)].0);
        }
        black_box(&mut chances);
        let mut inputs = [0; INPUTS];
        for lane in 0..LANES {
            inputs[lane] = stretch(chances[lane] >> EXTRA_BITS);
            inputs[LANES + lane] = (chances[lane] - ((ONE / 2) << EXTRA_BITS)) >> LINEAR_SHIFT;
        }
        let mut products = [0; LANES];
        for (lane, product) in products.iter_mut().enumerate() {
            let term = |index: usize| (weights[index] >> 6).wrapping_mul(inputs[index]);
            *product = term(lane).wrapping_add(term(LANES + lane));
        }
        let sum = black_box(&products).iter().copied().fold(0, i32::wrapping_add);
        let logit = clamp_logit(sum >> 14);
        let correction =
            &mut self.map[usize::from(evidence.map)][(logit + MAX_LOGIT) as usize / 256];
        let chance = squash(logit + (*correction >> 12));

        let bit = coder.code(bit, chance);

        let target = i32::from(bit) * ONE;
        *correction = correction.wrapping_add((target - chance + 2) >> 2);
        let error = target - squash(logit);
        if error.abs() > NEGLIGIBLE {
            let scaled = (error * self.rate) >> 4;
            for input in &mut inputs {
                *input = (input.wrapping_mul(scaled) + (1 << 13)) >> 14;
            }
            for (set, row) in self.sets.iter_mut().zip(evidence.rows) {
                add(&mut set[usize::from(row)].0, &inputs);
            }
            let target = i32::from(bit) * ((ONE << EXTRA_BITS) - 1);
            for chance in &mut chances {
                *chance += (target - *chance) >> CELL_RATE;
            }
            black_box(&mut chances);
            for lane in 0..LANES {
                cells[lane][usize::from(evidence.cells[lane])] = chances[lane];
            }
        }
        bit
    }
}

#[inline(always)]
fn add(sums: &mut [i32; INPUTS], terms: &[i32; INPUTS]) {
    for index in 0..INPUTS {
        sums[index] = sums[index].wrapping_add(terms[index]);
    }
}
