//! Section 11.5: the gate.

use super::functions::{hash, magnitude, tail};

const PAIRS: usize = 4096;

pub(super) struct Gate {
    streaks: Vec<u8>,
    trust: Vec<i64>,
    count: Vec<u32>,
}

/// The streak and the pair that serve one byte.
#[derive(Clone, Copy)]
pub(super) struct Place {
    s: usize,
    t: usize,
}

impl Gate {
    pub(super) fn new() -> Self {
        Self { streaks: vec![0; 1 << 18], trust: vec![1 << 29; PAIRS], count: vec![1; PAIRS] }
    }

    pub(super) fn place(
        &self,
        recent: u64,
        e: u8,
        strength: usize,
        is_noise: bool,
        short_agrees: bool,
    ) -> Place {
        let s = (hash((tail(recent, 4) << 8) | u64::from(e)) >> 14) as usize;
        let flags = 2 * usize::from(is_noise) + usize::from(short_agrees);
        Place { s, t: 64 * strength + 4 * magnitude(self.streaks[s]) + flags }
    }

    pub(super) fn forecast(&self, place: Place) -> i64 {
        (self.trust[place.t] >> 14).max(1)
    }

    pub(super) fn learn(&mut self, Place { s, t }: Place, hit: bool) {
        self.streaks[s] = if hit { self.streaks[s].saturating_add(1) } else { 0 };
        self.count[t] = (self.count[t] + 1).min(2048);
        self.trust[t] +=
            (i64::from(hit) * ((1 << 30) - 1) - self.trust[t]) >> self.count[t].ilog2();
    }
}
