//! Section 11.8: the mixers.

use super::arithmetic_decoder::ArithmeticDecoder;
use super::contexts::CONTEXTS;
use super::functions::{HIGHEST_LOGIT, squash, stretch, wrap};
use super::histories::HISTORIES;
use crate::conventions::Result;

pub(super) const CELLS: usize = 12;
const INPUTS: usize = 2 * CELLS;
const SETS: usize = 6;
const EVEN_CELL: i64 = 1 << 21;

pub(super) struct Mixer {
    cells: Vec<[[i64; 256]; CELLS]>,
    weights: [Vec<[i64; INPUTS]>; SETS],
    map: Vec<[i64; 22]>,
    pub(super) age: i64,
}

impl Mixer {
    pub(super) fn new() -> Self {
        let mut cells = [[EVEN_CELL; 256]; CELLS];
        for row in &mut cells[..CONTEXTS] {
            for (cell, history) in row.iter_mut().zip(HISTORIES.iter()) {
                let [n0, n1] = history.counts.map(|count| count as i64);
                *cell = (((2 * n1 + 1) << 15) / (n0 + n1 + 1)) << 6;
            }
        }
        let weights =
            std::array::from_fn(|s| vec![[if s == 0 { 100_000 } else { 0 }; INPUTS]; 256]);
        Self { cells: vec![cells; 4], weights, map: vec![[0; 22]; 256], age: 0 }
    }

    pub(super) fn mix(
        &mut self,
        decoder: &mut ArithmeticDecoder,
        k: usize,
        c: [usize; CELLS],
        r: [usize; SETS],
        partial: usize,
    ) -> Result<bool> {
        let cells = &mut self.cells[k];
        let mut x = [0; INPUTS];
        for j in 0..CELLS {
            x[j] = stretch(cells[j][c[j]] >> 6);
            x[CELLS + j] = (cells[j][c[j]] - EVEN_CELL) >> 12;
        }
        let picked: [&[i64; INPUTS]; SETS] = std::array::from_fn(|s| &self.weights[s][r[s]]);
        let w = |j: usize| wrap(picked.iter().map(|weights| weights[j]).sum());
        let sum = wrap((0..INPUTS).map(|j| (w(j) >> 6) * x[j]).sum());
        let logit = (sum >> 14).clamp(-HIGHEST_LOGIT, HIGHEST_LOGIT);
        let map = &mut self.map[partial][((logit + HIGHEST_LOGIT) >> 8) as usize];
        let p = squash(logit + (*map >> 12));

        let bit = i64::from(decoder.decode(p)?);

        *map = wrap(*map + ((65_536 * bit - p + 2) >> 2));
        let error = 65_536 * bit - squash(logit);
        if error.abs() > 512 {
            let rate = 6 + (1 << 21) / (self.age + 65_536);
            let steps = x.map(|x| (x * ((error * rate) >> 4) + 8192) >> 14);
            for (set, row) in self.weights.iter_mut().zip(r) {
                for (weight, step) in set[row].iter_mut().zip(&steps) {
                    *weight = wrap(*weight + step);
                }
            }
            for j in 0..CELLS {
                cells[j][c[j]] += (bit * ((1 << 22) - 1) - cells[j][c[j]]) >> 7;
            }
        }
        Ok(bit == 1)
    }
}
