//! The bitwise integer arithmetic coder of Witten, Neal and Cleary.
//!
//! Each symbol narrows an interval. Whenever that lies in the left, right or middle half of the
//! registers' range, the half is doubled. Left and right settle a bit. The middle leaves one
//! pending, which turns out to be the opposite of the next settled bit. All the doublings that a
//! symbol allows are counted and made at once.

use pleat_format::bits::{BitReader, BitWriter, MAX_WIDTH};

use crate::DecodeError;
use crate::span::Span;

fn ones(count: u32) -> u64 {
    (1 << count) - 1
}

/// From `low` to `high` inclusive. Between symbols it is more than a quarter of the range.
struct Interval {
    low: u64,
    high: u64,
    /// Bits in a register, from 2 to 32.
    precision: u32,
}

/// How often the interval was doubled after one symbol, to make it wide again.
struct Doublings {
    /// The leading bits that `low` and `high` shared, which are final. `outer` is their number: one
    /// for each doubling of the lower or upper half of the range.
    settled: u32,
    outer: u32,
    /// How many doublings of the middle half followed. Each leaves one bit pending.
    middle: u32,
}

impl Interval {
    fn new(precision: u32) -> Self {
        Self { low: 0, high: ones(precision), precision }
    }

    fn width(&self) -> u64 {
        self.high - self.low + 1
    }

    #[inline]
    fn narrow(&mut self, span: Span) {
        let width = self.width();
        let scale = |weight| width * u64::from(weight) / u64::from(span.total);
        self.high = self.low + scale(span.start + span.weight) - 1;
        self.low += scale(span.start);
    }

    #[inline]
    fn double(&mut self) -> Doublings {
        let unused = u64::BITS - self.precision;
        let outer = (self.low ^ self.high).leading_zeros() - unused;
        let settled = (self.low >> (self.precision - outer)) as u32;
        // After the first bit that differs, each place with a 1 in `low` and a 0 in `high` means
        // that the interval lies in the middle half once more.
        let middle = ((self.low & !self.high) << unused << (outer + 1)).leading_ones();
        let (count, half) = (outer + middle, 1 << (self.precision - 1));
        self.low = (self.low << count) & (half - 1);
        self.high = (self.high << count | ones(count)) & (half - 1) | half;
        Doublings { settled, outer, middle }
    }

    fn quarter_of(&self, value: u64) -> u32 {
        (value >> (self.precision - 2)) as u32
    }

    /// The two bits that name a quarter of the range which lies wholly inside the interval.
    fn last_bits(&self) -> u32 {
        if self.quarter_of(self.low) == 0 { 0b01 } else { 0b10 }
    }
}

pub(super) struct Encoder<'bits, 'out> {
    bits: &'bits mut BitWriter<'out>,
    interval: Interval,
    pending: u64,
}

impl<'bits, 'out> Encoder<'bits, 'out> {
    pub(super) fn new(precision: u32, bits: &'bits mut BitWriter<'out>) -> Self {
        Self { bits, interval: Interval::new(precision), pending: 0 }
    }

    #[inline]
    pub(super) fn put(&mut self, span: Span) {
        self.interval.narrow(span);
        let Doublings { settled, outer, middle } = self.interval.double();
        if outer > 0 {
            self.settle(settled, outer);
        }
        self.pending += u64::from(middle);
    }

    /// Ends the code so that it decodes the same whatever bits follow it.
    pub(super) fn finish(mut self) {
        self.settle(self.interval.last_bits(), 2);
    }

    /// Writes `count` bits, with the pending ones after the first.
    #[inline]
    fn settle(&mut self, settled: u32, count: u32) {
        let first = settled >> (count - 1);
        self.bits.put(first, 1);
        loop {
            let width = self.pending.min(MAX_WIDTH.into()) as u32;
            self.bits.put(ones(width) as u32 * (1 - first), width);
            self.pending -= u64::from(width);
            if self.pending == 0 {
                break;
            }
        }
        self.bits.put(settled & ones(count - 1) as u32, count - 1);
    }
}

pub(super) struct Decoder<'coded> {
    /// Reads `precision` bits ahead of those that the encoder had written or left pending.
    ahead: BitReader<'coded>,
    interval: Interval,
    /// The code's distance above `low`, which is less than the interval's width.
    offset: u64,
}

impl<'coded> Decoder<'coded> {
    pub(super) fn new(precision: u32, bits: &BitReader<'coded>) -> Self {
        let mut ahead = bits.clone();
        let offset = ahead.take(precision).into();
        Self { ahead, interval: Interval::new(precision), offset }
    }

    /// A weight below `total` that lies in the next symbol's span.
    #[inline]
    pub(super) fn target(&self, total: u32) -> u32 {
        (((self.offset + 1) * u64::from(total) - 1) / self.interval.width()) as u32
    }

    /// Passes the symbol whose span holds the [target](Self::target).
    #[inline]
    pub(super) fn take(&mut self, span: Span) {
        let code = self.interval.low + self.offset;
        self.interval.narrow(span);
        let offset = code - self.interval.low;
        let Doublings { outer, middle, .. } = self.interval.double();
        self.offset = offset << (outer + middle) | u64::from(self.ahead.take(outer + middle));
    }

    /// Checks the code's last bits, and moves `bits`, which it started from, past them.
    pub(super) fn finish(self, bits: &mut BitReader<'_>) -> Result<(), DecodeError> {
        let Self { ahead, interval, offset } = self;
        bits.skip(ahead.position() - bits.position() + 2 - interval.precision as usize);
        let ends_well = interval.quarter_of(interval.low + offset) == interval.last_bits();
        if ends_well { Ok(()) } else { Err(DecodeError::Ending) }
    }
}
