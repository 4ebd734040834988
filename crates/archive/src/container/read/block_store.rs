//! Checked blocks by number, for any number of threads.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use pleat_codec::{Decoder, Meter};

use super::block::{BlockBuffers, CodedData};
use super::block_cache::{BlockCache, Slot};
use crate::model::{BlockInfo, Bytes, Category, Cause, Decode, Error, ReadAt};
use crate::runtime::{Budget, Input, Pool, lock, seek_target};

/// The most memory for decoded blocks, unless a few blocks are larger.
const CACHE_SIZE: u64 = 128 << 20;

/// A block's place among all those of the input.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct BlockNumber(pub(super) usize);

pub(crate) struct BlockStore {
    /// Comes first, so that the threads have ended when the rest is dropped.
    read_ahead: Mutex<Pool<Decoder, ()>>,
    /// How many blocks are decoded ahead of a reader that goes in order.
    depth: usize,
    shared: Arc<Shared>,
}

struct Shared {
    input: Arc<dyn ReadAt>,
    blocks: Vec<BlockInfo>,
    cache: Mutex<BlockCache>,
    buffers: BlockBuffers,
    budget: Budget,
}

impl BlockStore {
    /// A store of `blocks`, as a walk through `input` has found them.
    pub(super) fn new(input: Arc<dyn ReadAt>, blocks: Vec<BlockInfo>, budget: &Budget) -> Self {
        let largest = blocks.iter().map(|block| block.data_bytes).max().unwrap_or(0);
        let per_block = BlockCache::memory_of(largest);
        // A quarter is left for the coded form of the blocks that are being decoded.
        let capacity = CACHE_SIZE.max(4 * per_block).min(budget.spare() / 4 * 3);
        let depth = (budget.threads - 1).min((capacity / per_block / 2) as usize);
        let cache = Mutex::new(BlockCache::new(capacity, budget));
        let (buffers, budget) = (BlockBuffers::default(), budget.clone());
        Self {
            read_ahead: Mutex::new(Pool::new(depth)),
            depth,
            shared: Arc::new(Shared { input, blocks, cache, buffers, budget }),
        }
    }

    /// The block's data. If the block before it was used lately, the next few are decoded ahead.
    pub(crate) fn get(&self, BlockNumber(number): BlockNumber) -> Result<Bytes, Error> {
        self.shared.budget.check_cancelled()?;
        let (slot, _) = self.shared.slot(number);
        let is_cached =
            |number: usize| lock(&self.shared.cache).has(self.shared.blocks[number].offset);
        if number.checked_sub(1).is_some_and(is_cached) {
            let later = (number + 1..self.shared.blocks.len()).take(self.depth);
            later.for_each(|later| self.decode_ahead(later));
        }
        let load = || self.shared.load(number, &mut Decoder::default());
        slot.get_or_init(load).clone().inspect_err(|error| {
            // Damage stays, but a read that has failed may succeed next time.
            if error.cause().category() == Category::System {
                lock(&self.shared.cache).remove(self.shared.blocks[number].offset);
            }
        })
    }

    fn decode_ahead(&self, number: usize) {
        if let (slot, true) = self.shared.slot(number) {
            let (shared, slot) = (Arc::clone(&self.shared), Arc::downgrade(&slot));
            lock(&self.read_ahead).detach(move |decoder| {
                slot.upgrade()
                    .inspect(|slot| _ = slot.get_or_init(|| shared.load(number, decoder)));
            });
        }
    }
}

impl Shared {
    /// The block's slot, and whether that is new.
    fn slot(&self, number: usize) -> (Slot, bool) {
        let (block, mut cache) = (&self.blocks[number], lock(&self.cache));
        match cache.get(block.offset) {
            Some(slot) => (slot, false),
            None => (cache.insert(block.offset, block.data_bytes), true),
        }
    }

    fn load(&self, number: usize, decoder: &mut Decoder) -> Result<Bytes, Error> {
        let block = self.blocks[number];
        let mut input = Input::new(Cursor { input: &*self.input, position: block.offset });
        let coded = CodedData::read(&mut input, block.offset, &self.buffers, &self.budget)?;
        if coded.header.decoded_len as u64 != block.data_bytes {
            return Err(Error::at(block.offset, Cause::Changed));
        }
        self.budget.allow(coded.buffer_sizes().iter().sum())?;
        Box::new(coded).decode(decoder, &Meter::default())
    }
}

/// Reads and seeks in an input that has no position of its own.
pub(super) struct Cursor<'a> {
    pub(super) input: &'a dyn ReadAt,
    pub(super) position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read_at(buffer, self.position).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for Cursor<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let len = if matches!(target, SeekFrom::End(_)) { self.input.size()? } else { 0 };
        seek_target(target, self.position, len).inspect(|&position| self.position = position)
    }
}
