//! Bit strings, most significant bit first, padded with zeros to a whole byte.

use byteorder::{BigEndian, ByteOrder};

use crate::Corruption;

/// The most bits that one call reads or writes.
pub const MAX_WIDTH: u32 = 32;

/// Appends bits to a vector.
#[derive(Debug)]
pub struct BitWriter<'a> {
    out: &'a mut Vec<u8>,
    /// The low `held` bits are not yet in `out`.
    pending: u64,
    held: u32,
}

impl<'a> BitWriter<'a> {
    /// Starts at the end of `out`.
    pub fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, pending: 0, held: 0 }
    }

    /// Writes `value`, which must fit in `width` bits, at most [`MAX_WIDTH`].
    #[inline]
    pub fn put(&mut self, value: u32, width: u32) {
        debug_assert!(width <= MAX_WIDTH && u64::from(value) >> width == 0);
        self.pending = self.pending << width | u64::from(value);
        self.held += width;
        if self.held >= u32::BITS {
            self.held -= u32::BITS;
            let word = (self.pending >> self.held) as u32;
            self.out.extend_from_slice(&word.to_be_bytes());
        }
    }

    /// Writes a positive `value` in the Elias γ code.
    #[inline]
    pub fn put_gamma(&mut self, value: u32) {
        let zeros = value.ilog2();
        self.put(0, zeros);
        self.put(value, zeros + 1);
    }

    /// Pads the last byte with zeros and writes what is held.
    pub fn finish(self) {
        let word = (self.pending << (u32::BITS - self.held)) as u32;
        self.out.extend_from_slice(&word.to_be_bytes()[..self.held.div_ceil(8) as usize]);
    }
}

/// Reads bits from a slice.
///
/// Bits past the end read as zeros, so that a loop need not check each read. [`Self::finish`]
/// reports the overrun.
#[derive(Debug, Clone)]
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    /// Starts at the first bit of `bytes`.
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// How many bits have been read.
    #[inline]
    pub fn position(&self) -> usize {
        self.position
    }

    /// The next 57 bits or more, in the top of a word.
    #[inline]
    pub fn window(&self) -> u64 {
        let start = self.position / 8;
        let word = match self.bytes.get(start..start + 8) {
            Some(word) => BigEndian::read_u64(word),
            None => self.last_word(),
        };
        word << (self.position % 8)
    }

    #[cold]
    fn last_word(&self) -> u64 {
        let tail = self.bytes.get(self.position / 8..).unwrap_or_default();
        let mut word = [0; 8];
        word[..tail.len()].copy_from_slice(tail);
        BigEndian::read_u64(&word)
    }

    /// Passes over `width` bits.
    #[inline]
    pub fn skip(&mut self, width: usize) {
        self.position += width;
    }

    /// Reads `width` bits, at most [`MAX_WIDTH`].
    #[inline]
    pub fn take(&mut self, width: u32) -> u32 {
        let value = self.window() >> MAX_WIDTH >> (MAX_WIDTH - width);
        self.skip(width as usize);
        value as u32
    }

    /// Reads an Elias γ code.
    #[inline]
    pub fn gamma(&mut self) -> Result<u32, Corruption> {
        let window = self.window();
        let zeros = window.leading_zeros();
        if zeros < MAX_WIDTH / 2 {
            let width = 2 * zeros + 1;
            self.skip(width as usize);
            return Ok((window >> (u64::BITS - width)) as u32);
        }
        if zeros >= MAX_WIDTH {
            let has_bits = self.position + MAX_WIDTH as usize <= self.bytes.len() * 8;
            return Err(if has_bits { Corruption::OverlongNumber } else { Corruption::Overrun });
        }
        self.skip(zeros as usize);
        Ok(self.take(zeros + 1))
    }

    /// Checks the padding, and returns the bytes that follow it.
    pub fn finish(mut self) -> Result<&'a [u8], Corruption> {
        let rest = self.bytes.get(self.position.div_ceil(8)..).ok_or(Corruption::Overrun)?;
        match self.take((self.position.wrapping_neg() % 8) as u32) {
            0 => Ok(rest),
            _ => Err(Corruption::Padding),
        }
    }

    /// Checks the padding, and that nothing follows it.
    pub fn finish_exactly(self) -> Result<(), Corruption> {
        crate::fields::Fields::new(self.finish()?).finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn gamma_codes_are_the_textbook_ones() {
        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        [1, 2, 5].into_iter().for_each(|value| writer.put_gamma(value));
        writer.finish();
        assert_eq!(bytes, [0b1010_0010, 0b1000_0000]);
    }

    #[test]
    fn values_round_trip() {
        let mut random = fastrand::Rng::with_seed(1);
        let values: Vec<(u32, u32)> = (0..1000)
            .map(|_| random.u32(0..=MAX_WIDTH))
            .map(|width| {
                ((fastrand::Rng::with_seed(width.into()).u64(..) % (1 << width)) as u32, width)
            })
            .collect();
        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        for &(value, width) in &values {
            writer.put(value, width);
            writer.put_gamma(value.max(1));
        }
        writer.finish();
        let mut reader = BitReader::new(&bytes);
        for &(value, width) in &values {
            assert_eq!(reader.take(width), value);
            assert_eq!(reader.gamma(), Ok(value.max(1)));
        }
        assert_eq!(reader.finish_exactly(), Ok(()));
    }

    #[test]
    fn the_end_is_checked() {
        let after = |bytes: &[u8], width| {
            let mut reader = BitReader::new(bytes);
            reader.take(width);
            reader.finish_exactly()
        };
        assert_eq!(after(&[0b1110_0000], 3), Ok(()));
        assert_eq!(after(&[0b1110_0001], 3), Err(Corruption::Padding));
        assert_eq!(after(&[0], 9), Err(Corruption::Overrun));
        assert_eq!(after(&[0, 0], 8), Err(Corruption::LeftoverBytes));
        assert_eq!(BitReader::new(&[0; 5]).gamma(), Err(Corruption::OverlongNumber));
        assert_eq!(BitReader::new(&[0; 2]).gamma(), Err(Corruption::Overrun));
    }
}
