//! The distinct values of a column, numbered in the order in which they first come.

use super::Cell;

pub(super) struct Dictionary {
    pub(super) entries: Vec<Cell>,
    /// The entry of each cell.
    pub(super) indices: Vec<u64>,
}

/// More collisions than this for each cell mean that the values were made to collide.
const MOST_PROBES: usize = 8;
/// A column is given up if its first so many values are nearly all different.
const EARLY: usize = 4096;

impl Dictionary {
    /// `None` if there are more than `most` distinct values.
    pub(super) fn build(text: &[u8], cells: &[Cell], most: usize) -> Option<Self> {
        let bits = (2 * most).max(2).next_power_of_two().ilog2();
        // One more than an entry's index, or 0.
        let mut slots = vec![0_u32; 1 << bits];
        let (mut entries, mut hashes) = (Vec::<Cell>::new(), Vec::new());
        let (mut indices, mut probes) =
            (Vec::with_capacity(cells.len()), MOST_PROBES * cells.len());
        for &cell in cells {
            let hash = hash(text, cell);
            let mut slot = (hash >> (64 - bits)) as usize;
            let index = loop {
                let Some(index) = (slots[slot] as usize).checked_sub(1) else {
                    entries.push(cell);
                    hashes.push(hash);
                    slots[slot] = entries.len() as u32;
                    let is_hopeless = entries.len() == EARLY && indices.len() < EARLY + EARLY / 32;
                    break (entries.len() <= most && !is_hopeless).then(|| entries.len() - 1)?;
                };
                // The hash of up to eight bytes loses nothing.
                let entry = entries[index];
                if hashes[index] == hash
                    && entry.len == cell.len
                    && (cell.len <= 8 || entry.of(text) == cell.of(text))
                {
                    break index;
                }
                (slot, probes) = ((slot + 1) % slots.len(), probes.checked_sub(1)?);
            };
            indices.push(index as u64);
        }
        Some(Self { entries, indices })
    }
}

#[inline(always)]
fn hash(text: &[u8], cell: Cell) -> u64 {
    let mix =
        |hash: u64, word: u64| (hash.rotate_left(29) ^ word).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let value = cell.of(text);
    if let Some(&last) = value.last_chunk() {
        let words = value[..value.len() - 1].as_chunks().0.iter().copied().chain([last]);
        return words.map(u64::from_le_bytes).fold(0, mix);
    }
    let word = match text[cell.start as usize..].first_chunk() {
        Some(&word) => u64::from_le_bytes(word) & ((1 << (8 * value.len())) - 1),
        None => value.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)),
    };
    mix(0, word)
}
