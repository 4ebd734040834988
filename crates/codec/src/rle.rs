//! The `rle` method: run-length coding, with lengths in an adaptive Golomb-Rice code.
//!
//! Stretches of literal bytes alternate with runs, and a run repeats the last literal. Data with
//! no runs is one stretch, and so grows by only a few bytes.

use pleat_format::bits::{BitReader, BitWriter};

use crate::DecodeError;
use crate::limit::assert_fits;

/// Fewer repeats than this cost more as a run than as literals.
const FEWEST_REPEATS: usize = 2;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::rle;
///
/// let data = [[0; 500], [7; 500]].concat();
/// let mut coded = Vec::new();
/// rle::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 50);
///
/// let mut decoded = vec![0; data.len()];
/// rle::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    assert_fits(data);
    let mut bits = BitWriter::new(out);
    let (mut stretches, mut runs) = (Rice::default(), Rice::default());
    let mut rest = data;
    while !rest.is_empty() {
        let is_run = |bytes: &[u8]| bytes.iter().all(|&byte| byte == bytes[0]);
        let last = rest.windows(1 + FEWEST_REPEATS).position(is_run).unwrap_or(rest.len() - 1);
        stretches.put(&mut bits, last as u32);
        rest[..=last].iter().for_each(|&byte| bits.put(byte.into(), u8::BITS));
        let repeats = rest[last + 1..].iter().take_while(|&&byte| byte == rest[last]).count();
        if repeats > 0 {
            runs.put(&mut bits, (repeats - FEWEST_REPEATS) as u32);
        }
        rest = &rest[last + 1 + repeats..];
    }
    bits.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], mut out: &mut [u8]) -> Result<(), DecodeError> {
    let mut bits = BitReader::new(coded);
    let (mut stretches, mut runs) = (Rice::default(), Rice::default());
    while !out.is_empty() {
        let last = stretches.take(&mut bits)?;
        let literals = out.split_off_mut(..last.saturating_add(1)).ok_or(DecodeError::Length)?;
        literals.fill_with(|| bits.take(u8::BITS) as u8);
        if !out.is_empty() {
            let repeats = runs.take(&mut bits)?.saturating_add(FEWEST_REPEATS);
            out.split_off_mut(..repeats).ok_or(DecodeError::Length)?.fill(literals[last]);
        }
    }
    Ok(bits.finish_exactly()?)
}

/// A Golomb-Rice code whose divisor, 2^`shift`, follows the values.
#[derive(Default)]
struct Rice {
    shift: u32,
}

impl Rice {
    /// A quotient goes on in the γ code from here, so that one long run costs few bits.
    const LONGEST_UNARY: u32 = 8;
    const LARGEST_SHIFT: u32 = 24;

    fn put(&mut self, bits: &mut BitWriter<'_>, value: u32) {
        let quotient = value >> self.shift;
        let ones = quotient.min(Self::LONGEST_UNARY);
        bits.put((1 << ones) - 1, ones);
        match quotient.checked_sub(Self::LONGEST_UNARY) {
            Some(excess) => bits.put_gamma(excess + 1),
            None => bits.put(0, 1),
        }
        bits.put(value - (quotient << self.shift), self.shift);
        self.adapt(quotient.into());
    }

    fn take(&mut self, bits: &mut BitReader<'_>) -> Result<usize, DecodeError> {
        let ones = bits.window().leading_ones().min(Self::LONGEST_UNARY);
        bits.skip(ones as usize);
        let excess = if ones == Self::LONGEST_UNARY { bits.gamma()? - 1 } else { bits.take(1) };
        let quotient = u64::from(ones) + u64::from(excess);
        let value = quotient << self.shift | u64::from(bits.take(self.shift));
        self.adapt(quotient);
        usize::try_from(value).map_err(|_| DecodeError::Length)
    }

    fn adapt(&mut self, quotient: u64) {
        self.shift = match quotient {
            0 => self.shift.saturating_sub(1),
            1 => self.shift,
            _ => (self.shift + 1).min(Self::LARGEST_SHIFT),
        };
    }
}

#[cfg(test)]
mod tests {
    use pleat_format::Corruption;

    use super::*;
    use crate::contract::{self, bits, coded, decoded};

    #[test]
    fn keeps_the_contract() {
        contract::check(encode, decode);
    }

    #[test]
    fn writes_the_example_of_the_specification() {
        assert_eq!(coded(encode, b"abbbbbc"), bits("10 01100001 01100010 110 0 01100011"));
    }

    #[test]
    fn a_long_run_costs_a_few_bytes() {
        assert_eq!(contract::round_trip(encode, decode, &vec![9; 1 << 20]), 7);
    }

    #[test]
    fn malformed_streams_are_refused() {
        assert_eq!(decoded(decode, &bits("110 00000000"), 2), Err(DecodeError::Length));
        assert_eq!(decoded(decode, &bits("0 00000000 10"), 3), Err(DecodeError::Length));
        assert_eq!(decoded(decode, &bits("0 00000000 1"), 1), Err(Corruption::Padding.into()));
        assert_eq!(decoded(decode, &[0], 1), Err(Corruption::Overrun.into()));
    }
}
