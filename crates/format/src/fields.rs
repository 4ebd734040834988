//! Byte-aligned fields: length fields, checksums and byte strings.
//!
//! A length field is an unsigned number in groups of seven bits, lowest first. The top bit of a
//! byte says that another follows. Only the shortest form is valid.

use byteorder::{ByteOrder, LittleEndian};

use crate::{Corruption, Error, Limit};

const MORE: u8 = 0x80;
const GROUP_BITS: u32 = 7;

/// The most bytes that a length field takes.
pub const MAX_NUMBER_LEN: usize = 10;

/// Appends a length field.
pub fn put_number(out: &mut Vec<u8>, mut value: u64) {
    while value >= u64::from(MORE) {
        out.push(value as u8 | MORE);
        value >>= GROUP_BITS;
    }
    out.push(value as u8);
}

/// Appends `bytes` behind their length.
pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend_from_slice(bytes);
}

/// Appends a 32-bit little-endian word.
pub fn put_u32(out: &mut Vec<u8>, value: u32) {
    let mut word = [0; 4];
    LittleEndian::write_u32(&mut word, value);
    out.extend_from_slice(&word);
}

pub(crate) fn put_signed(out: &mut Vec<u8>, value: i64) {
    put_number(out, zigzag(value));
}

/// Maps 0, -1, 1, -2 … to 0, 1, 2, 3 …
#[inline]
pub fn zigzag(value: i64) -> u64 {
    ((value << 1) ^ (value >> 63)) as u64
}

/// The inverse of [`zigzag`].
#[inline]
pub fn unzigzag(value: u64) -> i64 {
    (value >> 1) as i64 ^ -((value & 1) as i64)
}

/// Takes fields off the front of a slice.
#[derive(Debug, Clone)]
pub struct Fields<'a> {
    rest: &'a [u8],
}

impl<'a> Fields<'a> {
    /// Starts at the first of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { rest: bytes }
    }

    /// The bytes not yet taken.
    pub fn rest(&self) -> &'a [u8] {
        self.rest
    }

    /// Takes `count` bytes.
    #[inline]
    pub fn take(&mut self, count: usize) -> Result<&'a [u8], Corruption> {
        self.rest.split_off(..count).ok_or(Corruption::Overrun)
    }

    /// Takes one byte.
    #[inline]
    pub fn byte(&mut self) -> Result<u8, Corruption> {
        Ok(self.take(1)?[0])
    }

    /// Takes a 32-bit little-endian word.
    pub fn u32(&mut self) -> Result<u32, Corruption> {
        self.take(4).map(LittleEndian::read_u32)
    }

    /// Takes a length field.
    #[inline]
    pub fn number(&mut self) -> Result<u64, Corruption> {
        let mut value = 0;
        for shift in (0..u64::BITS).step_by(GROUP_BITS as usize) {
            let byte = self.byte()?;
            let group = u64::from(byte & !MORE);
            if (byte == 0 && shift > 0) || group << shift >> shift != group {
                break;
            }
            value |= group << shift;
            if byte & MORE == 0 {
                return Ok(value);
            }
        }
        Err(Corruption::OverlongNumber)
    }

    /// Takes a byte string that stands behind its length.
    pub fn bytes(&mut self) -> Result<&'a [u8], Corruption> {
        let count = usize::try_from(self.number()?).map_err(|_| Corruption::Overrun)?;
        self.take(count)
    }

    /// Checks that nothing is left.
    pub fn finish(self) -> Result<(), Corruption> {
        match self.rest {
            [] => Ok(()),
            _ => Err(Corruption::LeftoverBytes),
        }
    }

    pub(crate) fn signed(&mut self) -> Result<i64, Corruption> {
        self.number().map(unzigzag)
    }

    /// Takes a length field that counts something held in memory.
    pub(crate) fn count(&mut self, limit: Limit) -> Result<usize, Error> {
        Ok(limit.check(self.number()?)? as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_trip_at_every_width() {
        for value in (0..64).flat_map(|bit| [(1 << bit) - 1, 1 << bit, u64::MAX >> bit]) {
            let mut bytes = Vec::new();
            put_number(&mut bytes, value);
            let mut fields = Fields::new(&bytes);
            assert_eq!(fields.number(), Ok(value));
            assert_eq!(fields.finish(), Ok(()));
        }
    }

    #[test]
    fn only_the_shortest_form_is_valid() {
        let read = |bytes: &[u8]| Fields::new(bytes).number();
        assert_eq!(read(&[0xAC, 0x02]), Ok(300));
        assert_eq!(read(&[0x80, 0x00]), Err(Corruption::OverlongNumber));
        assert_eq!(read(&[0x80]), Err(Corruption::Overrun));
        assert_eq!(read(&[0xFF; 11]), Err(Corruption::OverlongNumber));
        let past_64_bits = [&[0xFF; 9][..], &[0x02]].concat();
        assert_eq!(read(&past_64_bits), Err(Corruption::OverlongNumber));
    }

    #[test]
    fn zigzag_interleaves_the_signs() {
        assert_eq!([0, -1, 1, -2].map(zigzag), [0, 1, 2, 3]);
        for value in [i64::MIN, -5, 0, 5, i64::MAX] {
            assert_eq!(unzigzag(zigzag(value)), value);
        }
    }
}
