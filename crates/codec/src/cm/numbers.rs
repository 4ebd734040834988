//! Hashing and rounding that the parts of the model share (section 11.3).

/// 2⁶⁴ divided by the golden ratio.
pub(super) const GOLDEN: u64 = 0x9E37_79B9_7F4A_7C15;

#[inline(always)]
pub(super) fn hash(value: u64) -> u32 {
    ((value ^ value >> 32).wrapping_mul(GOLDEN) >> 32) as u32
}

/// The values of [`magnitude`].
pub(super) const MAGNITUDES: usize = 16;

/// A count in two steps per octave.
#[inline(always)]
pub(super) fn magnitude(count: u8) -> usize {
    let shift = (count | 2).ilog2() - 1;
    2 * shift as usize + usize::from(count >> shift)
}
