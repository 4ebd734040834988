//! The hash table of the fastest levels, with one position in a slot.
//!
//! A slot holds the low 24 bits of a position above 8 more bits of its hash. Most false candidates
//! fail on those, before a load from the block that would probably miss the cache.

const POSITION_BITS: u32 = 24;

/// How many slots a table of at most 2^`bits` has for a block of `len`.
fn slot_count(bits: u32, len: usize) -> usize {
    (1 << bits).min(len.next_power_of_two())
}

pub(super) fn memory(bits: u32, len: usize) -> usize {
    size_of::<u32>() * slot_count(bits, len)
}

/// Makes `slots` an empty table for a block of `len`.
pub(super) fn reset(slots: &mut Vec<u32>, bits: u32, len: usize) {
    slots.clear();
    slots.resize(slot_count(bits, len), 0);
}

pub(super) struct Table<'a> {
    pub(super) slots: &'a mut [u32],
    pub(super) multiplier: u64,
}

impl Table<'_> {
    /// Enters `position`, where `word` stands. Returns the distance to the position that was there,
    /// which is 2²⁴ or more if their hashes differ.
    #[inline(always)]
    pub(super) fn swap(&mut self, word: u64, position: usize) -> usize {
        let hash = word.wrapping_mul(self.multiplier);
        let entry = (hash >> 36) as u32 & 0xFF | (position as u32) << (u32::BITS - POSITION_BITS);
        let mask = self.slots.len() - 1;
        let earlier = std::mem::replace(&mut self.slots[(hash >> 44) as usize & mask], entry);
        entry.wrapping_sub(earlier).rotate_right(u32::BITS - POSITION_BITS) as usize
    }
}

#[inline(always)]
pub(super) fn is_candidate(distance: usize) -> bool {
    distance.wrapping_sub(1) < (1 << POSITION_BITS) - 1
}
