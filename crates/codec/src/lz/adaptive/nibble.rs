//! An adaptive distribution of sixteen symbols.

pub(super) const SYMBOLS: usize = 16;
/// Frequencies add up to two to this power.
pub(super) const PRECISION: u32 = 15;
const TOTAL: u32 = 1 << PRECISION;

/// Lane *i* is the sum of the frequencies below symbol *i*.
#[derive(Debug, Clone, Copy)]
#[repr(align(32))]
pub(crate) struct Nibble([i16; SYMBOLS]);

/// What each symbol moves the lanes towards. Every symbol keeps a frequency of one.
static TARGETS: [Nibble; SYMBOLS] = {
    let mut targets = [Nibble([0; SYMBOLS]); SYMBOLS];
    let mut index = 0;
    while index < SYMBOLS * SYMBOLS {
        let (symbol, lane) = (index / SYMBOLS, index % SYMBOLS);
        let above = if lane > symbol { TOTAL as usize - SYMBOLS } else { 0 };
        targets[symbol].0[lane] = (above + lane) as i16;
        index += 1;
    }
    targets
};

impl Nibble {
    pub(super) const EVEN: Self = {
        let (mut lanes, mut lane) = ([0; SYMBOLS], 1);
        while lane < SYMBOLS {
            lanes[lane] = (lane * TOTAL as usize / SYMBOLS) as i16;
            lane += 1;
        }
        Self(lanes)
    };

    /// The mean of two distributions.
    #[inline(always)]
    pub(super) fn mixed(&self, other: &Self) -> Self {
        let sum = |lane: usize| u32::from(self.0[lane] as u16) + u32::from(other.0[lane] as u16);
        Self(std::array::from_fn(|lane| sum(lane).div_ceil(2) as i16))
    }

    /// The start and the frequency of `symbol`.
    #[inline(always)]
    pub(super) fn range(&self, symbol: usize) -> (u32, u32) {
        let lane = |index: usize| u32::from(self.0[index % SYMBOLS] as u16);
        // The first lane is zero, and so also stands for the total.
        (lane(symbol), lane(symbol + 1).wrapping_sub(lane(symbol)) % TOTAL)
    }

    /// The symbol whose range holds `point`.
    #[inline(always)]
    pub(super) fn find(&self, point: u32) -> usize {
        let above = crate::masks::greater_lanes(&self.0, point as i16);
        (SYMBOLS - 1).wrapping_sub(above.count_ones() as usize) % SYMBOLS
    }

    /// Moves one part in 2^`rate` of the way to `symbol`.
    #[inline(always)]
    pub(super) fn learn(&mut self, symbol: usize, rate: u32) {
        for (lane, target) in self.0.iter_mut().zip(TARGETS[symbol % SYMBOLS].0) {
            *lane = lane.wrapping_add(target.wrapping_sub(*lane) >> rate);
        }
    }
}
