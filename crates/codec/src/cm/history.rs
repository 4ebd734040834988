//! Bit histories, and the hash table that holds them (section 11.7).
//!
//! A history is a count of zeros, a count of ones and the last bit, numbered so that it fits in a
//! byte and that more evidence gives a higher number. A slot holds the 15 histories of one
//! context's next nibble, and four slots share a cache line.

use std::cell::Cell;

use crate::cpu::prefetch;

/// The highest count of one bit, by the count of the other, rarer one.
const CEILINGS: [u8; 6] = [40, 22, 12, 8, 6, 5];

#[derive(Clone, Copy)]
struct History {
    counts: [u8; 2],
    last: usize,
}

impl History {
    const fn is_valid(self) -> bool {
        let [zeros, ones] = self.counts;
        let (rare, common) = if zeros < ones { (zeros, ones) } else { (ones, zeros) };
        (rare as usize) < CEILINGS.len() && common <= CEILINGS[rare as usize]
    }

    const fn after(self, bit: usize) -> Self {
        let mut next = Self { counts: self.counts, last: bit };
        let other = self.counts[1 - bit];
        if other > 2 {
            next.counts[1 - bit] = if other > 14 { 8 } else { other / 2 + 1 };
        }
        next.counts[bit] += 1;
        if !next.is_valid() {
            next.counts[bit] -= 1;
        }
        next
    }
}

/// Every history in order of number, and how many there are.
const HISTORIES: ([History; 256], usize) = {
    let mut all = [History { counts: [0, 0], last: 0 }; 256];
    let (mut count, mut total) = (1, 1);
    while total <= CEILINGS[0] {
        let mut index = 0;
        while index < 2 * (total + 1) {
            let ones = index / 2;
            let history = History { counts: [total - ones, ones], last: index as usize % 2 };
            if history.is_valid() && history.counts[history.last] > 0 {
                all[count] = history;
                count += 1;
            }
            index += 1;
        }
        total += 1;
    }
    (all, count)
};

/// The number of the next history, by bit and number.
pub(super) static NEXT: [[u8; 256]; 2] = {
    let (all, count) = HISTORIES;
    let mut table = [[0; 256]; 2];
    let mut index = 0;
    while index < 2 * count {
        let next = all[index / 2].after(index % 2);
        let mut number = 0;
        while all[number].counts[0] != next.counts[0]
            || all[number].counts[1] != next.counts[1]
            || all[number].last != next.last
        {
            number += 1;
        }
        table[index % 2][index / 2] = number as u8;
        index += 1;
    }
    table
};

/// The probability that a history suggests before anything is learnt about it.
pub(super) static PRIOR: [u16; 256] = {
    let mut table = [0; 256];
    let mut number = 0;
    while number < table.len() {
        let [zeros, ones] = HISTORIES.0[number].counts;
        table[number] = (((2 * ones as u32 + 1) << 15) / (zeros as u32 + ones as u32 + 1)) as u16;
        number += 1;
    }
    table
};

pub(super) const LINE: usize = 64;
const WAYS: usize = 4;
const PAGE: usize = 4096;

/// The histories of one context.
#[derive(Clone, Copy)]
pub(super) struct Slot<'a>(&'a [Cell<u8>; LINE - WAYS + 1]);

impl<'a> Slot<'a> {
    /// The history of `node`: a 1 followed by the bits of the nibble so far.
    #[inline(always)]
    pub(super) fn history(self, node: usize) -> &'a Cell<u8> {
        &self.0[node % 16 * WAYS]
    }
}

/// Lines of 16 rows with a byte for each slot: row 0 holds the checks, and the others the nodes.
///
/// The line of a context's second nibble is in the same page as that of its first, and depends on
/// only three bits of the first, so that it can be fetched while the fourth is decoded.
pub(super) struct Table {
    bytes: Vec<u8>,
    line_bits: u32,
}

/// A table that is in use.
#[derive(Clone, Copy)]
pub(super) struct Lines<'a> {
    lines: &'a [[Cell<u8>; LINE]],
    shift: u32,
}

impl Table {
    pub(super) fn new(line_bits: u32) -> Self {
        Self { bytes: vec![0; (LINE << line_bits) + PAGE], line_bits }
    }

    #[inline(always)]
    pub(super) fn lines(&mut self) -> Lines<'_> {
        // The table is aligned here, by hand. A zeroed vector of bytes takes no memory until it is
        // touched, but one of aligned elements would be filled at once.
        let start = self.bytes.as_ptr().addr().wrapping_neg() % PAGE;
        let cells = Cell::from_mut(&mut self.bytes[start..]).as_slice_of_cells();
        Lines { lines: cells.as_chunks().0, shift: u32::BITS - self.line_bits }
    }
}

impl<'a> Lines<'a> {
    #[inline(always)]
    fn index(self, key: u32, nibble: u32) -> usize {
        (key >> self.shift ^ nibble >> 1) as usize
    }

    /// Prefetches the lines that [`Self::slot`] will read. The last bit of `nibble` is ignored.
    #[inline(always)]
    pub(super) fn prefetch(self, keys: &[u32], nibble: u32) {
        for &key in keys {
            prefetch(self.lines, self.index(key, nibble));
        }
    }

    /// The slot of `key`, where `nibble` is 0 at the start of a byte, and else 16 plus its first
    /// nibble. A new key takes over the slot with the least evidence.
    #[inline(always)]
    pub(super) fn slot(self, key: u32, nibble: u32) -> Slot<'a> {
        let line = &self.lines[self.index(key, nibble)];
        let (rows, _) = line.as_chunks::<WAYS>();
        let check = (key ^ nibble) as u8;
        // The lowest bit of `equal` is in the first byte of `differences` that is zero.
        let differences = word(&rows[0]) ^ (u32::from(check) * 0x0101_0101);
        let equal = differences.wrapping_sub(0x0101_0101) & !differences & 0x8080_8080;
        let mut way = equal.trailing_zeros() as usize / 8;
        if equal == 0 {
            let rank = |way: usize| usize::from(rows[1][way].get()) * WAYS + way;
            way = rank(0).min(rank(1)).min(rank(2).min(rank(3))) % WAYS;
            rows.iter().for_each(|row| row[way].set(0));
            rows[0][way].set(check);
        }
        Slot(line[way % WAYS..].first_chunk().expect("every way has 16 rows"))
    }
}

#[inline(always)]
fn word([a, b, c, d]: &[Cell<u8>; WAYS]) -> u32 {
    u32::from_le_bytes([a.get(), b.get(), c.get(), d.get()])
}
