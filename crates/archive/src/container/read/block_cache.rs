//! The decoded blocks that were used last.

use std::sync::{Arc, OnceLock};

use crate::model::{Bytes, Error};
use crate::runtime::{Budget, Reservation, footprint};

/// A block's data, which the first thread to need it decodes while any others wait.
pub(super) type Slot = Arc<OnceLock<Result<Bytes, Error>>>;

struct Cached {
    /// Where the block's frame starts in the input.
    offset: u64,
    memory: u64,
    slot: Slot,
}

pub(super) struct BlockCache {
    /// The one used last comes last. There are few, since blocks are large or counted as such.
    blocks: Vec<Cached>,
    capacity: u64,
    memory: Reservation,
}

impl BlockCache {
    /// What a small block is counted as.
    const LEAST_MEMORY: u64 = 256 << 10;

    pub(super) fn new(capacity: u64, budget: &Budget) -> Self {
        Self { blocks: Vec::new(), capacity, memory: budget.reserve() }
    }

    /// The memory that a block of `len` bytes is counted as.
    pub(super) fn memory_of(len: u64) -> u64 {
        footprint(len).max(Self::LEAST_MEMORY)
    }

    pub(super) fn has(&self, offset: u64) -> bool {
        self.blocks.iter().any(|block| block.offset == offset)
    }

    /// The slot of the block at `offset`, if it has one. That counts as a use.
    pub(super) fn get(&mut self, offset: u64) -> Option<Slot> {
        let index = self.blocks.iter().rposition(|block| block.offset == offset)?;
        self.blocks[index..].rotate_left(1);
        self.blocks.last().map(|block| Arc::clone(&block.slot))
    }

    /// An empty slot for a block of `len` bytes, in place of those that were used longest ago.
    pub(super) fn insert(&mut self, offset: u64, len: u64) -> Slot {
        let (memory, slot) = (Self::memory_of(len), Slot::default());
        let mut total = self.blocks.iter().map(|block| block.memory).sum::<u64>() + memory;
        while total > self.capacity && !self.blocks.is_empty() {
            total -= self.blocks.remove(0).memory;
        }
        self.blocks.push(Cached { offset, memory, slot: Arc::clone(&slot) });
        self.memory.set(total);
        slot
    }

    pub(super) fn remove(&mut self, offset: u64) {
        self.blocks.retain(|block| block.offset != offset);
    }
}
