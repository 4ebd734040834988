//! A binary arithmetic coder without carries (section 11.2).
//!
//! The interval is `low..=high` in 32 bits. Leading bytes on which both ends agree are shifted
//! out, so the ends always differ in their top byte and each bit has a non-empty part.

use std::hint::select_unpredictable;

use pleat_format::Corruption;
use pleat_format::fields::{Fields, put_bytes};

use crate::DecodeError;

/// Bits in a probability.
pub(super) const PRECISION: u32 = 16;

/// The bytes that the decoder looks ahead of the encoder's last one.
const LOOKAHEAD: usize = 3;

/// One direction of the coder, so that the model is written once for both.
pub(super) trait Coder {
    /// Codes a bit that is set with probability `chance`, below 2¹⁶, and returns it. A decoder
    /// ignores the `bit` that it is given.
    fn code(&mut self, bit: bool, chance: i32) -> bool;

    /// Stores or fetches a byte as it is, outside the arithmetic code.
    fn plain(&mut self, byte: u8) -> u8;
}

struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self { low: 0, high: u32::MAX };

    /// The last value that stands for a set bit.
    #[inline(always)]
    fn split(&self, chance: i32) -> u32 {
        self.low + ((u64::from(self.high - self.low) * chance as u64) >> PRECISION) as u32
    }

    #[inline(always)]
    fn narrow(&mut self, bit: bool, split: u32) {
        (self.low, self.high) =
            select_unpredictable(bit, (self.low, split), (split + 1, self.high));
    }

    /// Shifts out the top byte if it is settled.
    #[inline(always)]
    fn settled_byte(&mut self) -> Option<u8> {
        let byte = self.low >> 24;
        (byte == self.high >> 24).then(|| {
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xFF);
            byte as u8
        })
    }

    /// A value in the interval that ends in three zero bytes.
    fn last_value(&self) -> u32 {
        self.high & 0xFF00_0000
    }
}

pub(super) struct Encoder {
    interval: Interval,
    plain: Vec<u8>,
    coded: Vec<u8>,
}

impl Encoder {
    pub(super) fn new() -> Self {
        Self { interval: Interval::WHOLE, plain: Vec::new(), coded: Vec::new() }
    }

    pub(super) fn finish(self, out: &mut Vec<u8>) {
        put_bytes(out, &self.plain);
        out.extend(self.coded);
        out.push((self.interval.last_value() >> 24) as u8);
    }
}

impl Coder for Encoder {
    #[inline(always)]
    fn code(&mut self, bit: bool, chance: i32) -> bool {
        self.interval.narrow(bit, self.interval.split(chance));
        while let Some(byte) = self.interval.settled_byte() {
            self.coded.push(byte);
        }
        bit
    }

    #[inline(always)]
    fn plain(&mut self, byte: u8) -> u8 {
        self.plain.push(byte);
        byte
    }
}

pub(super) struct Decoder<'a> {
    interval: Interval,
    value: u32,
    coded: &'a [u8],
    /// Bytes shifted into `value`, counting the zeros that stand in past the end.
    taken: usize,
    plain: &'a [u8],
    plain_taken: usize,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(mut fields: Fields<'a>) -> Result<Self, Corruption> {
        let (plain, coded) = (fields.bytes()?, fields.rest());
        let mut decoder =
            Self { interval: Interval::WHOLE, value: 0, coded, taken: 0, plain, plain_taken: 0 };
        (0..=LOOKAHEAD).for_each(|_| decoder.shift_in());
        Ok(decoder)
    }

    #[inline(always)]
    fn shift_in(&mut self) {
        self.value = self.value << 8 | u32::from(*self.coded.get(self.taken).unwrap_or(&0));
        self.taken += 1;
    }

    #[inline(always)]
    pub(super) fn check_overrun(&self) -> Result<(), Corruption> {
        if self.taken > self.coded.len() + LOOKAHEAD || self.plain_taken > self.plain.len() {
            Err(Corruption::Overrun)
        } else {
            Ok(())
        }
    }

    /// Checks that the code ends here, and as the encoder ends it.
    pub(super) fn finish(self) -> Result<(), DecodeError> {
        self.check_overrun()?;
        if self.taken < self.coded.len() + LOOKAHEAD || self.plain_taken < self.plain.len() {
            return Err(Corruption::LeftoverBytes.into());
        }
        if self.value == self.interval.last_value() { Ok(()) } else { Err(DecodeError::Ending) }
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn code(&mut self, _: bool, chance: i32) -> bool {
        let split = self.interval.split(chance);
        let bit = self.value <= split;
        self.interval.narrow(bit, split);
        while self.interval.settled_byte().is_some() {
            self.shift_in();
        }
        bit
    }

    #[inline(always)]
    fn plain(&mut self, _: u8) -> u8 {
        self.plain_taken += 1;
        *self.plain.get(self.plain_taken - 1).unwrap_or(&0)
    }
}
