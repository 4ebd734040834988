//! A bytewise range coder with 32-bit registers, shared by `range` and `ppm`.
//!
//! The code is one long number. The encoder holds the last four bytes of its interval's low end,
//! and carries into the bytes that it has written. It ends with those four bytes, so the decoder
//! reads exactly what was written and is left with an offset of zero.

use pleat_format::Corruption;

use crate::DecodeError;
use crate::span::Span;

/// The most that a model's weights may come to.
pub(crate) const MAX_TOTAL: u32 = 1 << 16;
/// The chance of a flag is a number of 65,536ths, neither none nor all.
pub(crate) const CHANCE_BITS: u32 = 16;
/// Below this, the range moves up by a byte.
const SMALLEST_RANGE: u32 = 1 << 24;

pub(crate) struct Encoder<'a> {
    out: &'a mut Vec<u8>,
    low: u32,
    range: u32,
}

impl<'a> Encoder<'a> {
    pub(crate) fn new(out: &'a mut Vec<u8>) -> Self {
        Self { out, low: 0, range: u32::MAX }
    }

    #[inline(always)]
    pub(crate) fn put(&mut self, span: Span) {
        debug_assert!(span.total <= MAX_TOTAL);
        let step = self.range / span.total;
        self.narrow(step * span.start, step * span.weight);
    }

    /// Puts a flag that had this `chance` of being set.
    #[inline(always)]
    pub(crate) fn put_flag(&mut self, flag: bool, chance: u32) {
        let split = (self.range >> CHANCE_BITS) * chance;
        if flag { self.narrow(0, split) } else { self.narrow(split, self.range - split) }
    }

    pub(crate) fn finish(self) {
        self.out.extend(self.low.to_be_bytes());
    }

    #[inline(always)]
    fn narrow(&mut self, start: u32, range: u32) {
        let carries;
        (self.low, carries) = self.low.overflowing_add(start);
        if carries {
            // The interval stays inside the first one, so the carry stops within this code.
            for byte in self.out.iter_mut().rev() {
                *byte = byte.wrapping_add(1);
                if *byte != 0 {
                    break;
                }
            }
        }
        self.range = range;
        while self.range < SMALLEST_RANGE {
            self.out.push(self.low.to_be_bytes()[0]);
            self.low <<= u8::BITS;
            self.range <<= u8::BITS;
        }
    }
}

pub(crate) struct Decoder<'a> {
    rest: &'a [u8],
    /// The code's distance above the interval's low end, which is less than `range`.
    offset: u32,
    range: u32,
}

impl<'a> Decoder<'a> {
    pub(crate) fn new(coded: &'a [u8]) -> Result<Self, DecodeError> {
        let (&first, rest) = coded.split_first_chunk().ok_or(Corruption::Overrun)?;
        match u32::from_be_bytes(first) {
            u32::MAX => Err(DecodeError::Code),
            offset => Ok(Self { rest, offset, range: u32::MAX }),
        }
    }

    /// Takes a symbol. `find` gives the one, with its span, that holds a weight below `total`.
    #[inline(always)]
    pub(crate) fn take<T>(
        &mut self,
        total: u32,
        find: impl FnOnce(u32) -> (T, Span),
    ) -> Result<T, DecodeError> {
        let step = self.range / total;
        let target = self.offset / step;
        if target >= total {
            return Err(DecodeError::Code);
        }
        let (symbol, span) = find(target);
        self.narrow(step * span.start, step * span.weight).map(|()| symbol)
    }

    /// Takes a flag that has this `chance` of being set.
    #[inline(always)]
    pub(crate) fn take_flag(&mut self, chance: u32) -> Result<bool, DecodeError> {
        let split = (self.range >> CHANCE_BITS) * chance;
        if self.offset < split {
            self.narrow(0, split).map(|()| true)
        } else {
            self.narrow(split, self.range - split).map(|()| false)
        }
    }

    pub(crate) fn finish(self) -> Result<(), DecodeError> {
        match (self.rest, self.offset) {
            ([], 0) => Ok(()),
            ([], _) => Err(DecodeError::Ending),
            _ => Err(Corruption::LeftoverBytes.into()),
        }
    }

    #[inline(always)]
    fn narrow(&mut self, start: u32, range: u32) -> Result<(), DecodeError> {
        self.offset -= start;
        self.range = range;
        while self.range < SMALLEST_RANGE {
            let &byte = self.rest.split_off_first().ok_or(Corruption::Overrun)?;
            self.offset = self.offset << u8::BITS | u32::from(byte);
            self.range <<= u8::BITS;
        }
        Ok(())
    }
}
