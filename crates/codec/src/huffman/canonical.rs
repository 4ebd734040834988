//! Canonical codes from their lengths: shorter codes first, and equal lengths in symbol order.

use pleat_format::preamble::{CodeLengths, MAX_CODE_LENGTH, SYMBOLS};

pub(super) const TABLE_BITS: u32 = MAX_CODE_LENGTH as u32;
const TABLE_SIZE: usize = 1 << TABLE_BITS;
const LENGTHS: usize = MAX_CODE_LENGTH as usize + 1;

fn count_lengths(lengths: &CodeLengths) -> [usize; LENGTHS] {
    let count =
        |length| lengths.as_array().iter().map(|&other| u16::from(other == length)).sum::<u16>();
    std::array::from_fn(|length| usize::from(count(length as u8)))
}

/// Each symbol's code and its length.
pub(super) struct Codes {
    pub(super) bits: [u64; SYMBOLS],
    pub(super) lengths: [u8; SYMBOLS],
}

impl Codes {
    pub(super) fn new(lengths: &CodeLengths) -> Self {
        let counts = count_lengths(lengths);
        let mut next = [0; LENGTHS];
        for length in 2..LENGTHS {
            next[length] = (next[length - 1] + counts[length - 1] as u64) << 1;
        }
        let bits = lengths.as_array().map(|length| {
            let code = next[usize::from(length)];
            next[usize::from(length)] += 1;
            code
        });
        Self { bits, lengths: *lengths.as_array() }
    }
}

/// The symbol, and its code's length, for every value of the next [`TABLE_BITS`] bits.
pub(super) struct Table {
    pub(super) symbols: [u8; TABLE_SIZE],
    pub(super) lengths: [u8; TABLE_SIZE],
}

impl Table {
    #[inline(always)]
    pub(super) fn new(lengths: &CodeLengths) -> Self {
        let counts = count_lengths(lengths);
        let mut next = [0; LENGTHS];
        for length in 1..LENGTHS {
            next[length] = next[length - 1] + counts[length - 1];
        }
        let mut by_length = [0; SYMBOLS];
        for (symbol, &length) in lengths.as_array().iter().enumerate() {
            by_length[next[usize::from(length)] % SYMBOLS] = symbol as u8;
            next[usize::from(length)] += 1;
        }

        let mut table = Self { symbols: [0; TABLE_SIZE], lengths: [0; TABLE_SIZE] };
        let mut start = 0;
        // One call per length gives each fill a constant width, and so a few plain stores.
        macro_rules! fill {
            ($($length:literal)+) => {$(
                let symbols = &by_length[next[$length - 1]..next[$length]];
                start = table.fill::<{ TABLE_SIZE >> $length }>(start, symbols, $length);
            )+};
        }
        fill!(1 2 3 4 5 6 7 8 9 10 11);
        debug_assert_eq!(start, TABLE_SIZE);
        table
    }

    #[inline(always)]
    fn fill<const SPAN: usize>(&mut self, start: usize, symbols: &[u8], length: u8) -> usize {
        let end = start + symbols.len() * SPAN;
        self.lengths[start..end].fill(length);
        let (spans, _) = self.symbols[start..end].as_chunks_mut::<SPAN>();
        for (span, &symbol) in spans.iter_mut().zip(symbols) {
            *span = [symbol; SPAN];
        }
        end
    }
}
