//! Adaptive weights for the byte values.
//!
//! Starts are kept in two tiers of sixteen, so that an update is two passes over sixteen words,
//! which compile to vector code.

use super::coder::MAX_TOTAL;
use crate::span::Span;

const TIER: usize = 16;
/// What a byte gains each time it occurs.
const GAIN: u16 = 16;

pub(super) struct AdaptiveModel {
    weights: [u16; TIER * TIER],
    /// The weight before each group of sixteen values.
    before_group: [u16; TIER],
    /// The weight before each value, within its group.
    within_group: [[u16; TIER]; TIER],
    total: u32,
}

impl AdaptiveModel {
    pub(super) fn new() -> Self {
        Self::with_weights([1; TIER * TIER])
    }

    fn with_weights(weights: [u16; TIER * TIER]) -> Self {
        let (mut before_group, mut within_group, mut total) = ([0; TIER], [[0; TIER]; TIER], 0);
        for (group, members) in weights.chunks(TIER).enumerate() {
            before_group[group] = total;
            for (start, weight) in within_group[group].iter_mut().zip(members) {
                *start = total - before_group[group];
                total += weight;
            }
        }
        Self { weights, before_group, within_group, total: total.into() }
    }

    pub(super) fn total(&self) -> u32 {
        self.total
    }

    #[inline]
    pub(super) fn span(&self, byte: u8) -> Span {
        let (group, member) = (usize::from(byte) / TIER, usize::from(byte) % TIER);
        let start = self.before_group[group] + self.within_group[group][member];
        let weight = self.weights[usize::from(byte)];
        Span { start: start.into(), weight: weight.into(), total: self.total }
    }

    /// The byte whose span holds `target`, which is below the total, and that span.
    #[inline]
    pub(super) fn find(&self, target: u32) -> (u8, Span) {
        let place =
            |starts: &[u16; TIER], target| starts.partition_point(|&start| start <= target) - 1;
        let group = place(&self.before_group, target as u16);
        let member = place(&self.within_group[group], target as u16 - self.before_group[group]);
        let byte = (group * TIER + member) as u8;
        (byte, self.span(byte))
    }

    #[inline]
    pub(super) fn count(&mut self, byte: u8) {
        /// Flattened and read from index `TIER - 1 - n`, this has 0 for the starts up to `n` and
        /// `GAIN` for those after it.
        const GAINS: [[u16; TIER]; 2] = [[0; TIER], [GAIN; TIER]];
        let raise_after = |starts: &mut [u16; TIER], place: usize| {
            let gains = &GAINS.as_flattened()[TIER - 1 - place..][..TIER];
            *starts = std::array::from_fn(|index| starts[index] + gains[index]);
        };
        let (group, member) = (usize::from(byte) / TIER, usize::from(byte) % TIER);
        raise_after(&mut self.before_group, group);
        raise_after(&mut self.within_group[group], member);
        self.weights[usize::from(byte)] += GAIN;
        self.total += u32::from(GAIN);
        if self.total + u32::from(GAIN) >= MAX_TOTAL {
            self.halve();
        }
    }

    #[cold]
    fn halve(&mut self) {
        *self = Self::with_weights(self.weights.map(|weight| weight.div_ceil(2)));
    }
}
