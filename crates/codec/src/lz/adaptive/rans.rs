//! Range asymmetric numeral systems, with two states that take turns so that their steps overlap.

use std::hint::select_unpredictable;

use pleat_format::fields::{put_number, put_u32};

use super::nibble::{Nibble, PRECISION};
use crate::DecodeError;
use crate::entropy_estimate::{BIT, log2};

/// A state is never below this, and is exactly this at both ends of the encoding.
const LOWEST: u32 = 1 << 16;
const WORD_BITS: u32 = 16;

/// One side of the coding, so that the model is written once for both.
pub(crate) trait Coder {
    /// Codes `symbol`, or ignores it and returns the one that is decoded.
    fn code(&mut self, distribution: &Nibble, symbol: usize) -> usize;
}

/// Adds up what coding would cost.
#[derive(Default)]
pub(crate) struct Counter {
    pub(crate) nibbles: u32,
    pub(crate) cost: u64,
}

impl Coder for Counter {
    #[inline(always)]
    fn code(&mut self, distribution: &Nibble, symbol: usize) -> usize {
        self.nibbles += 1;
        self.cost += u64::from(cost_of(distribution.range(symbol).1));
        symbol
    }
}

/// rANS is written backwards, so this collects each symbol's start and frequency first.
#[derive(Default)]
pub(crate) struct Writer {
    ranges: Vec<(u16, u16)>,
    words: Vec<u16>,
}

impl Coder for Writer {
    #[inline(always)]
    fn code(&mut self, distribution: &Nibble, symbol: usize) -> usize {
        let (start, frequency) = distribution.range(symbol);
        self.ranges.push((start as u16, frequency as u16));
        symbol
    }
}

impl Writer {
    /// Appends the stream behind its length, and starts another.
    pub(crate) fn write(&mut self, out: &mut Vec<u8>) {
        let mut states = [LOWEST; 2];
        for (index, (start, frequency)) in self.ranges.drain(..).enumerate().rev() {
            let (state, frequency) = (&mut states[index % 2], u32::from(frequency));
            if *state >> (u32::BITS - PRECISION) >= frequency {
                self.words.push(*state as u16);
                *state >>= WORD_BITS;
            }
            *state = ((*state / frequency) << PRECISION) + *state % frequency + u32::from(start);
        }
        put_number(out, (size_of_val(&states) + size_of_val(&self.words[..])) as u64);
        states.into_iter().for_each(|state| put_u32(out, state));
        out.extend(self.words.drain(..).rev().flat_map(u16::to_le_bytes));
    }
}

#[inline(always)]
pub(super) fn cost_of(frequency: u32) -> u32 {
    PRECISION * BIT - log2(frequency)
}

#[derive(Clone, Copy)]
pub(crate) struct Reader<'a> {
    /// The one whose turn it is comes first.
    states: [u32; 2],
    words: &'a [[u8; 2]],
    /// It may run past the end, where the words are zeros, which [`Self::finish`] then refuses.
    next: usize,
}

impl<'a> Reader<'a> {
    pub(crate) fn new(stream: &'a [u8]) -> Result<Self, DecodeError> {
        let (states, words) = stream.split_first_chunk::<8>().ok_or(DecodeError::Code)?;
        let states = [0, 1].map(|index| u32::from_le_bytes(states.as_chunks().0[index]));
        match words.as_chunks() {
            (words, []) if states.iter().all(|&state| state >= LOWEST) => {
                Ok(Self { states, words, next: 0 })
            }
            _ => Err(DecodeError::Code),
        }
    }

    pub(crate) fn finish(self) -> Result<(), DecodeError> {
        let is_exact = self.states == [LOWEST; 2] && self.next == self.words.len();
        if is_exact { Ok(()) } else { Err(DecodeError::Code) }
    }
}

#[cold]
fn past_the_end() -> u16 {
    0
}

impl Coder for Reader<'_> {
    #[inline(always)]
    fn code(&mut self, distribution: &Nibble, _: usize) -> usize {
        let [state, other] = self.states;
        let point = state % (1 << PRECISION);
        let symbol = distribution.find(point);
        let (start, frequency) = distribution.range(symbol);
        let state = frequency * (state >> PRECISION) + point - start;
        let word = match self.next < self.words.len() {
            true => u16::from_le_bytes(self.words[self.next]),
            false => past_the_end(),
        };
        let is_low = state < LOWEST;
        self.states =
            [other, select_unpredictable(is_low, state << WORD_BITS | u32::from(word), state)];
        self.next += usize::from(is_low);
        symbol
    }
}
