//! Section 11.4: the matchers.

use super::functions::{G, magnitude};

#[derive(Default)]
pub(super) struct Matcher {
    step: u32,
    b: u32,
    sum: u64,
    source: usize,
    length: u8,
    misses: u32,
    positions: Vec<u32>,
}

impl Matcher {
    pub(super) fn new(step: u32, b: u32) -> Self {
        Self { step, b, positions: vec![0; 1 << b], ..Self::default() }
    }

    /// The expected byte, if the matcher is active.
    pub(super) fn expected(&self, data: &[u8]) -> Option<u8> {
        (self.source > 0).then(|| data[self.source])
    }

    pub(super) fn strength(&self) -> usize {
        4 * magnitude(self.length) + self.misses.count_ones().min(3) as usize
    }

    /// Takes in the last byte of `data`.
    pub(super) fn take_in(&mut self, data: &[u8], is_noise: bool) {
        let i = data.len() - 1;
        if let Some(expected) = self.expected(data) {
            let hit = expected == data[i];
            self.length = if hit { self.length.saturating_add(1) } else { 0 };
            self.misses = (self.misses << 1) + u32::from(!hit);
            self.source = if self.misses.count_ones() > 8 { 0 } else { self.source + 1 };
        }
        let index = (self.sum.wrapping_mul(G) >> (64 - self.b)) as usize;
        if index.is_multiple_of(16) || (!is_noise && self.length < 255) {
            let c = self.positions[index] as usize;
            if self.length < 32 && c != self.source {
                let m =
                    (1..=c.min(64)).take_while(|j| data[c - j] == data[i + 1 - j]).count() as u8;
                if m > self.length.max(3) {
                    (self.source, self.length, self.misses) = (c, m, 0);
                }
            }
            self.positions[index] = i as u32 + 1;
        }
        self.sum = (self.sum << self.step).wrapping_add(u64::from(data[i]).wrapping_mul(G));
    }
}
