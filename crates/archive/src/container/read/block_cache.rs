//! The decoded blocks that were used last. Here a block's `position` is its offset in the input.

use std::sync::{Arc, Mutex, OnceLock};

use pleat_codec::{Decoder, Meter};
use pleat_format::reference::SourceBlock;

use super::coded::CodedData;
use crate::model::{Bytes, Error};
use crate::runtime::{Budget, Buffers, Gate, Reservation, footprint, lock};

type Fetch = Box<dyn FnOnce() -> Result<CodedData, Error> + Send>;

/// A block's data, which the first thread to need it decodes while any others wait.
pub(super) struct Slot {
    pub(super) block: SourceBlock,
    fetch: Mutex<Option<Fetch>>,
    data: OnceLock<Result<Bytes, Error>>,
    buffers: Buffers,
    gate: Arc<Gate>,
    budget: Budget,
}

impl Slot {
    pub(super) fn data(&self, decoder: &mut Decoder, meter: &Meter) -> Result<Bytes, Error> {
        self.data.get_or_init(|| self.decode(decoder, meter)).clone()
    }

    fn decode(&self, decoder: &mut Decoder, meter: &Meter) -> Result<Bytes, Error> {
        let data_len = self.block.data_len;
        let mut pass = self.gate.enter(2 * footprint(data_len as u64));
        let coded = lock(&self.fetch).take().expect("a slot is decoded once")()?
            .checked_against(self.block)?;
        let needed = coded.memory().iter().sum::<u64>() + data_len as u64;
        self.budget.allow(needed)?;
        pass.grow_to(needed);
        let mut buffer = self.buffers.take_about(data_len);
        let decoded = coded.decode(&mut buffer[..data_len], decoder, meter);
        decoded.map(|()| self.buffers.share(buffer, data_len))
    }
}

pub(super) struct BlockCache {
    /// The one used last comes last. There are few, since blocks are large or counted as such.
    slots: Vec<Arc<Slot>>,
    capacity: u64,
    buffers: Buffers,
    gate: Arc<Gate>,
    memory: Reservation,
    budget: Budget,
}

impl BlockCache {
    /// What a small block is counted as.
    const LEAST_MEMORY: u64 = 256 << 10;

    pub(super) fn new(capacity: u64, budget: &Budget) -> Self {
        let (buffers, memory) = (Buffers::default(), budget.reserve());
        let gate = Arc::new(Gate::new(u64::MAX));
        Self { slots: Vec::new(), capacity, buffers, gate, memory, budget: budget.clone() }
    }

    /// Has threads take turns where the blocks that they are decoding would need more than `memory`.
    pub(super) fn decoding_within(self, memory: u64) -> Self {
        Self { gate: Arc::new(Gate::new(memory)), ..self }
    }

    /// The memory that a block of `len` bytes is counted as.
    pub(super) fn memory_of(len: usize) -> u64 {
        footprint(len as u64).max(Self::LEAST_MEMORY)
    }

    pub(super) fn has(&self, block: SourceBlock) -> bool {
        self.slots.iter().any(|slot| slot.block == block)
    }

    /// The block's slot, if it has one. That counts as a use.
    pub(super) fn get(&mut self, block: SourceBlock) -> Option<Arc<Slot>> {
        let index = self.slots.iter().rposition(|slot| slot.block == block)?;
        self.slots[index..].rotate_left(1);
        self.slots.last().cloned()
    }

    /// A slot in place of those that were used longest ago. Nothing is fetched until it is needed.
    pub(super) fn insert(
        &mut self,
        block: SourceBlock,
        fetch: impl FnOnce() -> Result<CodedData, Error> + Send + 'static,
    ) -> Arc<Slot> {
        let memory_of = |slot: &Arc<Slot>| Self::memory_of(slot.block.data_len);
        let slot = Arc::new(Slot {
            block,
            fetch: Mutex::new(Some(Box::new(fetch))),
            data: OnceLock::new(),
            buffers: self.buffers.clone(),
            gate: Arc::clone(&self.gate),
            budget: self.budget.clone(),
        });
        let mut total = self.slots.iter().chain([&slot]).map(memory_of).sum::<u64>();
        // A run of references that crosses from one block to the next needs both, however large.
        let capacity = self.capacity.max((2 * memory_of(&slot)).min(self.budget.limit / 4));
        while total > capacity && !self.slots.is_empty() {
            total -= memory_of(&self.slots.remove(0));
        }
        self.slots.push(Arc::clone(&slot));
        self.memory.set(total);
        slot
    }

    pub(super) fn remove(&mut self, block: SourceBlock) {
        self.slots.retain(|slot| slot.block != block);
    }
}
