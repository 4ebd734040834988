//! Writing numbers as text, with stores of a fixed size.

use std::ops::RangeInclusive;

use pleat_format::fields::put_bytes;

use crate::DecodeError;
use crate::models::parts::{Parts, PartsReader};

/// The digits of the largest number.
pub(super) const MOST_DIGITS: usize = 20;
pub(super) const LONGEST_LITERAL: usize = 16;
/// Room for the longest value of any form, and for a store that reaches past its end.
pub(super) const ROOM: usize = 256 + MOST_DIGITS + LONGEST_LITERAL;

/// A few constant bytes beside a number.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Literal {
    bytes: [u8; LONGEST_LITERAL],
    len: u8,
}

impl Literal {
    pub(super) fn new(text: &[u8]) -> Option<Self> {
        let mut bytes = [0; LONGEST_LITERAL];
        bytes.get_mut(..text.len())?.copy_from_slice(text);
        Some(Self { bytes, len: text.len() as u8 })
    }

    #[inline(always)]
    pub(super) fn bytes(&self) -> &[u8] {
        &self.bytes[..self.len.into()]
    }

    /// `text` without this at its start. Literals are too short to be worth a call of `memcmp`.
    #[inline(always)]
    pub(super) fn strip_from<'a>(&self, text: &'a [u8]) -> Option<&'a [u8]> {
        let (head, rest) = text.split_at_checked(self.len.into())?;
        head.iter().zip(&self.bytes).all(|(a, b)| a == b).then_some(rest)
    }

    pub(super) fn write(&self, parts: &mut Parts) {
        put_bytes(&mut parts.description, self.bytes());
    }

    pub(super) fn read(parts: &mut PartsReader<'_>) -> Result<Self, DecodeError> {
        let len = parts.parameter("a literal's length", 0..=LONGEST_LITERAL)?;
        Ok(Self::new(parts.description.take(len)?).unwrap_or_default())
    }
}

/// Writes one value. No value has 256 bytes, so a length in a byte spares all checks of bounds.
pub(super) struct Pen<'a> {
    room: &'a mut [u8; ROOM],
    len: u8,
}

impl<'a> Pen<'a> {
    #[inline(always)]
    pub(super) fn new(room: &'a mut [u8; ROOM]) -> Self {
        Self { room, len: 0 }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len.into()
    }

    /// Stores all of `bytes`, and keeps the first `len`.
    #[inline(always)]
    pub(super) fn put<const N: usize>(&mut self, bytes: [u8; N], len: u8) {
        self.room[usize::from(self.len)..][..N].copy_from_slice(&bytes);
        self.len += len;
    }

    #[inline(always)]
    pub(super) fn literal(&mut self, literal: &Literal) {
        self.put(literal.bytes, literal.len);
    }

    /// Writes `value` with zeros in front, if it has fewer digits than `fewest`.
    #[inline(always)]
    pub(super) fn digits(&mut self, value: u64, fewest: u8) {
        if fewest == 2 && value < 100 {
            self.put([b'0' + (value / 10) as u8, b'0' + (value % 10) as u8], 2);
        } else if fewest <= 8 && value < EIGHT_DIGITS {
            self.short_digits(value, fewest);
        } else {
            let (high, fewest) = (value / EIGHT_DIGITS, fewest.saturating_sub(8));
            if high >= EIGHT_DIGITS || fewest > 8 {
                self.short_digits(high / EIGHT_DIGITS, fewest.saturating_sub(8).max(1));
                self.short_digits(high % EIGHT_DIGITS, 8);
            } else {
                self.short_digits(high, fewest.max(1));
            }
            self.short_digits(value % EIGHT_DIGITS, 8);
        }
    }

    /// Writes the point and `value` in the most `places`, less zeros at the end down to the fewest.
    /// Without places there is no point.
    #[inline(always)]
    pub(super) fn fraction(&mut self, point: u8, mut value: u64, places: RangeInclusive<u8>) {
        let (fewest, mut places) = places.into_inner();
        if places <= 8 {
            // How many zeros there are is hard to predict, so this counts them without a branch.
            let digits = eight_digits(value) >> (64 - 8 * places);
            let kept = (8 - digits.leading_zeros() as u8 / 8).max(fewest);
            self.put([point], (kept > 0).into());
            return self.put((digits | ZEROS).to_le_bytes(), kept);
        }
        while places > fewest && value.is_multiple_of(10) {
            (value, places) = (value / 10, places - 1);
        }
        if places > 0 {
            self.put([point], 1);
            self.digits(value, places);
        }
    }

    /// `value` has at most eight digits, and `fewest` is from 1 to 8.
    #[inline(always)]
    fn short_digits(&mut self, value: u64, fewest: u8) {
        let digits = eight_digits(value);
        let zeros = (digits.trailing_zeros() as u8 / 8).min(8 - fewest);
        self.put(((digits | ZEROS) >> (8 * zeros)).to_le_bytes(), 8 - zeros);
    }
}

/// A digit in each byte, the first in the lowest.
#[inline(always)]
fn eight_digits(value: u64) -> u64 {
    // Each step halves every lane at once, by a multiplication in place of a division.
    let fours = (value / 10_000) | (value % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007F_0000_007F;
    let twos = hundreds | (fours - 100 * hundreds) << 16;
    let tens = ((twos * 103) >> 10) & 0x000F_000F_000F_000F;
    tens | (twos - 10 * tens) << 8
}

const ZEROS: u64 = u64::from_ne_bytes([b'0'; 8]);
const EIGHT_DIGITS: u64 = POWERS[8];

/// The powers of ten.
pub(super) const POWERS: [u64; MOST_DIGITS] = {
    let (mut powers, mut index) = ([1; MOST_DIGITS], 1);
    while index < powers.len() {
        powers[index] = 10 * powers[index - 1];
        index += 1;
    }
    powers
};

/// The value of the digits at the start of `text`, which wraps, and their number.
#[inline(always)]
pub(super) fn leading_digits(text: &[u8]) -> (u64, usize) {
    let digits = text.iter().map(|byte| byte.wrapping_sub(b'0')).take_while(|&digit| digit < 10);
    digits.fold((0, 0), |(value, count): (u64, usize), digit| {
        (value.wrapping_mul(10).wrapping_add(digit.into()), count + 1)
    })
}

/// The most frequent of `items`, and of those the greatest.
pub(super) fn most_common<T: Ord + Clone>(items: impl Iterator<Item = T>) -> Option<T> {
    let mut items: Vec<T> = items.collect();
    items.sort_unstable();
    items.chunk_by(T::eq).max_by_key(|run| run.len()).map(|run| run[0].clone())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_those_of_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(1);
        let edges = (0..20).flat_map(|power| [10_u64.pow(power) - 1, 10_u64.pow(power)]);
        let others = (0..20_000).map(|_| random.u64(..) >> random.u32(..64));
        for value in edges.chain([u64::MAX]).chain(others) {
            for fewest in 1..=MOST_DIGITS {
                let mut room = [0; ROOM];
                let mut pen = Pen::new(&mut room);
                pen.digits(value, fewest as u8);
                let len = pen.len();
                assert_eq!(&room[..len], format!("{value:0fewest$}").as_bytes());
            }
        }
    }
}
