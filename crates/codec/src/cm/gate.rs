//! The gate: how likely the long match is to be right about a whole byte (section 11.5).
//!
//! A byte that is nearly certain costs one flag instead of eight mixed bits.

use super::logistic::{ONE, stretch};
use super::matcher::{Matcher, STRENGTHS};
use super::numbers::{MAGNITUDES, hash, magnitude};

const STREAK_BITS: u32 = 18;
const STREAK_ORDER: u32 = 4;
/// Bits that a `Trust` keeps below those of a probability.
const EXTRA_BITS: u32 = 14;
const MAX_COUNT: u32 = 2048;
/// A byte is flagged when a miss is less likely than this.
const MAX_DOUBT: i32 = 1000;

#[derive(Clone, Copy)]
struct Trust {
    chance: i32,
    count: u32,
}

pub(super) struct Gate {
    /// How many times in a row the expected byte was right after the same few bytes.
    streaks: Vec<u8>,
    trust: Vec<Trust>,
}

/// What the gate says about one byte.
#[derive(Clone, Copy)]
pub(super) struct Forecast {
    pub(super) expected: u8,
    /// The probability of the expected byte.
    pub(super) chance: i32,
    streak: usize,
    trust: usize,
}

impl Forecast {
    /// The level of a byte whose flag said that it is not the expected one.
    pub(super) const REFUTED: u8 = 15;

    #[inline(always)]
    pub(super) fn is_nearly_certain(self) -> bool {
        self.chance > ONE - MAX_DOUBT
    }

    /// The probability as a number from 1 to 14.
    #[inline(always)]
    pub(super) fn level(self) -> u8 {
        (stretch(self.chance) / 192 + 6).clamp(1, 14) as u8
    }
}

impl Gate {
    pub(super) fn new() -> Self {
        let even = Trust { chance: (ONE / 2) << EXTRA_BITS, count: 1 };
        Self { streaks: vec![0; 1 << STREAK_BITS], trust: vec![even; STRENGTHS * MAGNITUDES * 4] }
    }

    #[inline(always)]
    pub(super) fn forecast(
        &self,
        [long, short]: &[Matcher; 2],
        recent: u64,
        in_noise: bool,
    ) -> Option<Forecast> {
        let expected = long.expected()?;
        let context = (recent & ((1 << (8 * STREAK_ORDER)) - 1)) << 8 | u64::from(expected);
        let streak = (hash(context) >> (u32::BITS - STREAK_BITS)) as usize;
        let trust = (long.strength() * MAGNITUDES + magnitude(self.streaks[streak])) * 4
            + 2 * usize::from(in_noise)
            + usize::from(short.expected() == Some(expected));
        let chance = (self.trust[trust].chance >> EXTRA_BITS).max(1);
        Some(Forecast { expected, chance, streak, trust })
    }

    #[inline(always)]
    pub(super) fn learn(&mut self, forecast: Forecast, byte: u8) {
        let hit = byte == forecast.expected;
        let streak = &mut self.streaks[forecast.streak];
        *streak = if hit { streak.saturating_add(1) } else { 0 };
        let Trust { chance, count } = &mut self.trust[forecast.trust];
        *count = (*count + 1).min(MAX_COUNT);
        *chance += (i32::from(hit) * ((ONE << EXTRA_BITS) - 1) - *chance) >> count.ilog2();
    }
}
