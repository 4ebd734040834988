//! A match model: it follows an earlier occurrence of the latest bytes (section 11.4).

use super::numbers::{GOLDEN, MAGNITUDES, magnitude};
use crate::cpu::prefetch;

/// A candidate must agree with more than this many of the latest bytes.
const TOO_SHORT: usize = 3;
/// A candidate is compared over at most this many bytes.
const MAX_VERIFIED: usize = 64;
/// A match of this length is not compared with candidates.
const GOOD_LEN: usize = 32;
/// A match is given up after more misses than this in 32 bytes.
const MAX_MISSES: u32 = 8;
/// In noise and in the longest matches, only one hash in this many uses the table.
const SPARSENESS: usize = 16;

/// The values of [`Matcher::strength`].
pub(super) const STRENGTHS: usize = 4 * MAGNITUDES;

pub(super) struct Matcher {
    /// The position one byte past the latest occurrence of each hash. Looking a hash up one byte
    /// late gives the prefetch time to arrive.
    positions: Vec<u32>,
    bits: u32,
    /// Each byte shifts `hash` up by this much, so it covers `64 / step` bytes, rounded up.
    step: u32,
    hash: u64,
    /// The position of the expected byte, or 0 without a match.
    source: usize,
    /// Bytes since the last miss.
    len: u8,
    /// A bit for each of the latest bytes, set for a miss.
    misses: u32,
    expected: u8,
}

impl Matcher {
    pub(super) fn new(step: u32, bits: u32) -> Self {
        let positions = vec![0; 1 << bits];
        Self { positions, bits, step, hash: 0, source: 0, len: 0, misses: 0, expected: 0 }
    }

    #[inline(always)]
    pub(super) fn expected(&self) -> Option<u8> {
        (self.source > 0).then_some(self.expected)
    }

    /// How far to trust the expected byte.
    #[inline(always)]
    pub(super) fn strength(&self) -> usize {
        magnitude(self.len) * 4 + self.misses.count_ones().min(3) as usize
    }

    #[inline(always)]
    fn index(&self) -> usize {
        (self.hash.wrapping_mul(GOLDEN) >> (u64::BITS - self.bits)) as usize
    }

    #[inline(always)]
    fn uses_table(&self, in_noise: bool) -> bool {
        !(in_noise || self.len == u8::MAX) || self.index().is_multiple_of(SPARSENESS)
    }

    #[inline(always)]
    pub(super) fn prefetch_candidate(&self, past: &[u8]) {
        prefetch(past, (self.positions[self.index()] as usize).wrapping_sub(1));
    }

    /// Takes in `byte`, the last of `past`.
    #[inline(always)]
    pub(super) fn update(&mut self, past: &[u8], byte: u8, in_noise: bool) {
        if self.source > 0 {
            let hit = self.expected == byte;
            self.len = if hit { self.len.saturating_add(1) } else { 0 };
            self.misses = self.misses << 1 | u32::from(!hit);
            self.source = if self.misses.count_ones() > MAX_MISSES { 0 } else { self.source + 1 };
        }
        if self.uses_table(in_noise) {
            let index = self.index();
            if usize::from(self.len) < GOOD_LEN {
                self.consider(self.positions[index] as usize, past);
            }
            self.positions[index] = past.len() as u32;
        }
        self.hash = (self.hash << self.step).wrapping_add(u64::from(byte).wrapping_mul(GOLDEN));
        if self.uses_table(in_noise) {
            prefetch(&self.positions, self.index());
        }
        self.expected = past[self.source];
    }

    #[inline(always)]
    fn consider(&mut self, candidate: usize, past: &[u8]) {
        if candidate != self.source {
            let pairs = past[..candidate].iter().rev().zip(past.iter().rev());
            let len = pairs.take(MAX_VERIFIED).take_while(|(early, late)| early == late).count();
            if len > usize::from(self.len).max(TOO_SHORT) {
                (self.source, self.len, self.misses) = (candidate, len as u8, 0);
            }
        }
    }
}
