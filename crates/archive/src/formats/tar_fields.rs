//! How a tar spells numbers and pax records, and what its first header looks like. Even the
//! decompressors, which `tar` is built on, must tell a tar from their own formats.

use std::ops::Range;

use crate::model::{ForeignFormat, Timestamp};

/// Headers fill one block, and data is padded to whole ones.
pub(super) const BLOCK: usize = 512;
const CHECKSUM: Range<usize> = 148..156;
/// In the first byte of a number, marks base 256. The bit below it is the sign.
const BINARY: u8 = 0x80;
const FRACTION_DIGITS: usize = 9;

/// `field` up to its first NUL.
pub(super) fn text(field: &[u8]) -> &[u8] {
    field.split(|&byte| byte == 0).next().unwrap_or_default()
}

/// A header's number: octal, blank for zero, or GNU's signed base 256.
pub(super) fn number<T: TryFrom<i128>>(field: &[u8]) -> Option<T> {
    let value = match field {
        [first, rest @ ..] if first & BINARY != 0 => {
            let top = i128::from((first << 1) as i8 >> 1);
            rest.iter().fold(top, |value, &byte| value << u8::BITS | i128::from(byte))
        }
        // Some old programs let the NUL of the field before run over into this one.
        [0, rest @ ..] if rest.first().is_some_and(u8::is_ascii_digit) => return number(rest),
        _ => {
            let mut words = text(field).trim_ascii_start().split(u8::is_ascii_whitespace);
            digits(words.next()?, 8)?.into()
        }
    };
    value.try_into().ok()
}

/// The greatest number that `field` holds in octal.
pub(super) fn octal_limit(field: &[u8]) -> u64 {
    (1 << (3 * (field.len() - 1))) - 1
}

/// Writes octal where that fits, and otherwise base 256.
pub(super) fn put_number(field: &mut [u8], mut value: u64) {
    if value > octal_limit(field) {
        field.copy_from_slice(&u128::from(value).to_be_bytes()[size_of::<u128>() - field.len()..]);
        field[0] |= BINARY;
    } else {
        for digit in field.iter_mut().rev().skip(1) {
            (*digit, value) = (b'0' + (value % 8) as u8, value / 8);
        }
    }
}

fn digits(text: &[u8], radix: u32) -> Option<u64> {
    text.iter().try_fold(0_u64, |value, &digit| {
        value.checked_mul(radix.into())?.checked_add(char::from(digit).to_digit(radix)?.into())
    })
}

pub(super) fn decimal<T: TryFrom<u64>>(text: &[u8]) -> Option<T> {
    digits(text, 10).filter(|_| !text.is_empty())?.try_into().ok()
}

/// A pax time, such as `-1.5`. Digits past the nanoseconds are dropped.
pub(super) fn time(text: &[u8]) -> Option<Timestamp> {
    let (sign, text) = text.strip_prefix(b"-").map_or((1, text), |rest| (-1, rest));
    let mut parts = text.splitn(2, |&byte| byte == b'.');
    let (whole, fraction) = (decimal::<i128>(parts.next()?)?, parts.next().unwrap_or_default());
    let mut kept = [b'0'; FRACTION_DIGITS];
    kept.iter_mut().zip(fraction).for_each(|(slot, &digit)| *slot = digit);
    let second = i128::from(Timestamp::NANOSECONDS);
    let total = sign * (whole * second + decimal::<i128>(&kept)?);
    fraction.iter().all(u8::is_ascii_digit).then_some(Timestamp {
        seconds: total.div_euclid(second).try_into().ok()?,
        nanoseconds: total.rem_euclid(second) as u32,
    })
}

pub(super) fn show_time(Timestamp { seconds, nanoseconds }: Timestamp) -> String {
    let second = i128::from(Timestamp::NANOSECONDS);
    let distance = (i128::from(seconds) * second + i128::from(nanoseconds)).abs();
    let sign = if seconds < 0 { "-" } else { "" };
    let text = format!("{sign}{}.{:09}", distance / second, distance % second);
    text.trim_end_matches('0').trim_end_matches('.').into()
}

/// Whether `start` opens a tar with at least one member. The oldest kind has no signature.
pub(super) fn is_tar(start: &[u8]) -> bool {
    ForeignFormat::recognise(start) == Some(ForeignFormat::Tar)
        || start.first_chunk().is_some_and(has_right_checksum)
}

/// Some old programs added the bytes up as signed ones.
pub(super) fn has_right_checksum(block: &[u8; BLOCK]) -> bool {
    let mut blanked = *block;
    blanked[CHECKSUM].fill(b' ');
    let unsigned = || blanked.iter().map(|&byte| i32::from(byte)).sum();
    let signed = || blanked.iter().map(|&byte| i32::from(byte as i8)).sum();
    number::<i32>(&block[CHECKSUM]).is_some_and(|sum| sum == unsigned() || sum == signed())
}

pub(super) fn put_record(
    records: &mut Vec<u8>,
    keyword: impl AsRef<[u8]>,
    value: impl AsRef<[u8]>,
) {
    let (keyword, value) = (keyword.as_ref(), value.as_ref());
    // The length counts its own digits.
    let rest = keyword.len() + value.len() + b" =\n".len();
    let digits = |number: usize| number.ilog10() as usize + 1;
    let len = rest + digits(rest + digits(rest));
    records.extend([len.to_string().as_bytes(), b" ", keyword, b"=", value, b"\n"].concat());
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_octal_blank_or_binary() {
        assert_eq!(number(b" 0644 \0\0"), Some(0o644_u32));
        assert_eq!(number(&[0; 8]), Some(0_u32));
        assert_eq!(number(b"\x00000644\0"), Some(0o644_u32));
        assert_eq!(number(b"644 rest"), Some(0o644_u32));
        assert_eq!(number(&[0xFF; 12]), Some(-1_i64));
        assert_eq!(number::<u64>(&[0xFF; 12]), None);
        assert_eq!(number::<u64>(b"0000008\0"), None);
        for value in [0, (8 << 30) - 1, 8 << 30, u64::MAX] {
            let mut field = [0; 12];
            put_number(&mut field, value);
            assert_eq!(number(&field), Some(value));
        }
    }

    #[test]
    fn times_count_their_fraction_away_from_zero() {
        for (text, seconds, nanoseconds) in [
            ("0", 0, 0),
            ("100", 100, 0),
            ("-1.5", -2, 500_000_000),
            ("-0.000000001", -1, 999_999_999),
            ("-9223372036854775808", i64::MIN, 0),
        ] {
            let expected = Timestamp { seconds, nanoseconds };
            assert_eq!(time(text.as_bytes()), Some(expected));
            assert_eq!(show_time(expected), text);
        }
        assert_eq!(time(b"1.0000000019"), Some(Timestamp { seconds: 1, nanoseconds: 1 }));
        for text in ["", "-", ".5", "1.x", "1.0000000000x", "+1", "9223372036854775808"] {
            assert_eq!(time(text.as_bytes()), None, "{text}");
        }
    }
}
