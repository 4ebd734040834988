//! Section 11.2: the arithmetic decoder.

use crate::conventions::{Result, require};

pub const ADDED_ZEROS: usize = 3;

pub struct ArithmeticDecoder<'a> {
    code: &'a [u8],
    pub read: usize,
    low: u32,
    pub high: u32,
    value: u32,
}

impl<'a> ArithmeticDecoder<'a> {
    pub(super) fn new(code: &'a [u8]) -> Result<Self> {
        let mut decoder = Self { code, read: 0, low: 0, high: u32::MAX, value: 0 };
        for _ in 0..4 {
            decoder.shift_in()?;
        }
        Ok(decoder)
    }

    fn shift_in(&mut self) -> Result<()> {
        require(self.read < self.code.len() + ADDED_ZEROS, "11.2: the code runs out")?;
        self.value = (self.value << 8) + u32::from(self.code.get(self.read).copied().unwrap_or(0));
        self.read += 1;
        Ok(())
    }

    pub(super) fn decode(&mut self, p: i64) -> Result<bool> {
        let split = self.low + ((i64::from(self.high - self.low) * p) >> 16) as u32;
        let bit = self.value <= split;
        if bit {
            self.high = split;
        } else {
            self.low = split + 1;
        }
        while self.low >> 24 == self.high >> 24 {
            self.low <<= 8;
            self.high = (self.high << 8) + 255;
            self.shift_in()?;
        }
        Ok(bit)
    }

    pub(super) fn finish(&self) -> Result<()> {
        require(self.read == self.code.len() + ADDED_ZEROS, "11.2: code is left over")?;
        require(self.value == self.high & 0xFF00_0000, "11.2: the code ends with the wrong byte")
    }
}
