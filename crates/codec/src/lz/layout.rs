//! How a sequence is split over a chunk's streams.
//!
//! Its token holds the literal count in the low three bits and the match length in the high five.
//! A field that is all ones is replaced by a byte from that field's escape stream, and an escape
//! byte of 255 grows by a length field. Its class repeats the distance of one of the last eight
//! sequences, or gives a new distance's magnitude and low three bits; the rest are raw extra bits.

/// The most sequences in a chunk.
pub(super) const MAX_SEQUENCES: usize = 1 << 16;
/// The most literals in a chunk.
pub(super) const MAX_LITERALS: usize = 1 << 18;

/// The shortest match. Tokens and escapes hold a match's length less this.
pub(super) const MIN_MATCH: usize = 3;

pub(super) const LITERAL_BITS: u32 = 3;
pub(super) const LITERAL_ESCAPE: u8 = (1 << LITERAL_BITS) - 1;
pub(super) const MATCH_ESCAPE: u8 = u8::MAX >> LITERAL_BITS;
/// An escape byte that a length field is added to.
pub(super) const LONG: u8 = u8::MAX;

/// Classes below this repeat a distance: class `k` that of the sequence `k + 1` back.
pub(super) const REPEATS: usize = 8;
/// The distances before a block's first sequence, oldest first.
pub(super) const FIRST_DISTANCES: [u32; REPEATS] = [8, 7, 6, 5, 4, 3, 2, 1];

/// How many low bits of a new distance its class holds.
pub(super) const LOW_BITS: u32 = 3;
pub(super) const LOW_MASK: u32 = (1 << LOW_BITS) - 1;
/// Added to a distance before it is split, so that it has a leading one above the low bits.
pub(super) const DISTANCE_BIAS: u32 = LOW_MASK;
/// Enough for a largest block. With the seven bits of a begun byte they fit a 32-bit lane.
pub(super) const MAX_EXTRA_BITS: u32 = 25;
pub(super) const MAX_CLASS: u8 = ((MAX_EXTRA_BITS + 1) << LOW_BITS | LOW_MASK) as u8;

/// The number of extra bits that go with `class`.
#[inline(always)]
pub(super) fn extra_width(class: u8) -> u32 {
    u32::from(class >> LOW_BITS).saturating_sub(1)
}

/// The class of a distance that is not repeated, and its extra bits.
#[inline(always)]
pub(super) fn split_distance(distance: u32) -> (u32, u32) {
    let biased = distance + DISTANCE_BIAS;
    let high = biased >> LOW_BITS;
    let width = (high | 1).ilog2();
    ((width + 1) << LOW_BITS | biased & LOW_MASK, high ^ 1 << width)
}

/// The inverse of [`split_distance`].
#[inline(always)]
pub(super) fn join_distance(class: u8, extra: u32) -> u32 {
    ((1 << extra_width(class) | extra) << LOW_BITS | u32::from(class) & LOW_MASK) - DISTANCE_BIAS
}
