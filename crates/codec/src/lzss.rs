//! The `lzss` method: Storer and Szymanski's sliding window, with no entropy stage.
//!
//! A flag bit tells a literal byte from a match, which is a distance into the last 64 KiB and a
//! length. Matches are found on hash chains, and the level sets how far a chain is followed.

use pleat_format::bits::{BitReader, BitWriter};

use crate::limit::assert_fits;
use crate::{DecodeError, Level, Meter};

const LITERAL: u32 = 0;
const MATCH: u32 = 1;
const DISTANCE_BITS: u32 = 16;
const WINDOW: usize = 1 << DISTANCE_BITS;
/// Two literals cost no more than a match.
const SHORTEST_MATCH: usize = 3;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::{Level, lzss};
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// lzss::encode(Level::DEFAULT, &data, &mut coded);
/// assert!(coded.len() < data.len() / 50);
///
/// let mut decoded = vec![0; data.len()];
/// lzss::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(level: Level, data: &[u8], out: &mut Vec<u8>) {
    encode_with(level, data, out, &Meter::default());
}

pub(crate) fn encode_with(level: Level, data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
    assert_fits(data);
    let (mut chains, mut bits) = (Chains::new(level, data), BitWriter::new(out));
    let mut position = 0;
    for step in meter.steps(0..data.len()) {
        while position < step.end {
            if let Some(Match { distance, length }) = chains.longest_match(position) {
                bits.put(MATCH << DISTANCE_BITS | (distance - 1) as u32, 1 + DISTANCE_BITS);
                bits.put_gamma((length - SHORTEST_MATCH + 1) as u32);
                position += length;
            } else {
                bits.put(LITERAL << u8::BITS | u32::from(data[position]), 1 + u8::BITS);
                position += 1;
            }
        }
    }
    bits.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    let (mut bits, mut filled) = (BitReader::new(coded), 0);
    while filled < out.len() {
        if bits.take(1) == LITERAL {
            out[filled] = bits.take(u8::BITS) as u8;
            filled += 1;
            continue;
        }
        let distance = bits.take(DISTANCE_BITS) as usize + 1;
        let end = (bits.gamma()? as usize).saturating_add(filled + SHORTEST_MATCH - 1);
        let source = filled.checked_sub(distance).ok_or(DecodeError::Distance)?;
        if end > out.len() {
            return Err(DecodeError::Length);
        }
        // A match that overlaps itself is periodic, so each copy may be twice the last.
        while filled < end {
            let count = (filled - source).min(end - filled);
            out.copy_within(source..source + count, filled);
            filled += count;
        }
    }
    Ok(bits.finish_exactly()?)
}

struct Match {
    distance: usize,
    length: usize,
}

/// The positions in the window, chained by a hash of their first bytes. A position is stored plus
/// one, so that zero ends a chain.
struct Chains<'a> {
    data: &'a [u8],
    /// The latest position with each hash.
    heads: Vec<u32>,
    /// For each position in the window, the one before it with the same hash.
    links: Vec<u32>,
    /// The positions below this are chained.
    chained: usize,
    depth: usize,
}

impl<'a> Chains<'a> {
    fn new(level: Level, data: &'a [u8]) -> Self {
        let size = data.len().clamp(2, WINDOW).next_power_of_two();
        let depth = 1 << (level.get() - 1);
        Self { data, heads: vec![0; size], links: vec![0; size], chained: 0, depth }
    }

    fn bucket(&self, position: usize) -> Option<usize> {
        let &[a, b, c] = self.data[position..].first_chunk::<SHORTEST_MATCH>()?;
        let hash = u32::from_le_bytes([a, b, c, 0]).wrapping_mul(0x9E37_79B1);
        Some((hash >> (u32::BITS - self.heads.len().ilog2())) as usize)
    }

    /// Positions must be asked for in rising order.
    #[inline(always)]
    fn longest_match(&mut self, position: usize) -> Option<Match> {
        let mask = self.links.len() - 1;
        while self.chained < position {
            let bucket = self.bucket(self.chained)?;
            self.links[self.chained & mask] = self.heads[bucket];
            self.chained += 1;
            self.heads[bucket] = self.chained as u32;
        }
        let (mut link, ahead) = (self.heads[self.bucket(position)?], &self.data[position..]);
        let mut best = Match { distance: 0, length: SHORTEST_MATCH - 1 };
        for _ in 0..self.depth {
            let Some(source) = (link as usize).checked_sub(1) else { break };
            if position - source > WINDOW || best.length == ahead.len() {
                break;
            }
            let behind = &self.data[source..];
            if behind[best.length] == ahead[best.length] {
                let length = behind.iter().zip(ahead).take_while(|(a, b)| a == b).count();
                if length > best.length {
                    best = Match { distance: position - source, length };
                }
            }
            link = self.links[source & mask];
        }
        (best.length >= SHORTEST_MATCH).then_some(best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contract::{self, bits, coded, decoded};
    use crate::samples;

    fn at(level: Level) -> impl Fn(&[u8], &mut Vec<u8>) {
        move |data, out| encode(level, data, out)
    }

    #[test]
    fn keeps_the_contract() {
        contract::check(at(Level::DEFAULT), decode);
    }

    #[test]
    fn writes_the_example_of_the_specification() {
        let expected = bits("0 01100001 0 01100010 1 0000000000000001 011");
        assert_eq!(coded(at(Level::DEFAULT), b"abababa"), expected);
    }

    #[test]
    fn higher_levels_are_no_larger() {
        let data = samples::prose(100_000, 1);
        let sizes: Vec<usize> =
            Level::all().map(|level| contract::round_trip(at(level), decode, &data)).collect();
        assert!(sizes.iter().rev().is_sorted() && sizes[8] < sizes[0], "{sizes:?}");
    }

    #[test]
    fn a_match_reaches_exactly_as_far_as_the_window() {
        let twice =
            |len| contract::round_trip(at(Level::BEST), decode, &samples::noise(len, 1).repeat(2));
        assert!(twice(WINDOW) < WINDOW * 6 / 5);
        assert!(twice(WINDOW + 1) > WINDOW * 2);
    }

    #[test]
    fn malformed_streams_are_refused() {
        let too_far = bits("0 01100001 1 0000000000000001 1");
        assert_eq!(decoded(decode, &too_far, 4), Err(DecodeError::Distance));
        let too_long = bits("0 01100001 1 0000000000000000 1");
        assert_eq!(decoded(decode, &too_long, 3), Err(DecodeError::Length));
    }
}
