//! Checked blocks in any order, for any number of threads.

use std::collections::{BTreeMap, VecDeque};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use pleat_codec::{Decoder, Meter};
use pleat_format::reference::SourceBlock;
use pleat_format::seal::BlockKeys;

use super::block_cache::{BlockCache, Slot};
use super::coded::Place;
use super::expand::expand;
use crate::model::{Bytes, Category, Chunk, Error, Joint, Member, ReadAt};
use crate::runtime::{Budget, Buffers, Pool, footprint, lock};

/// The most memory for decoded blocks, unless a few blocks are larger.
const CACHE_SIZE: u64 = 128 << 20;
/// The most pieces with references that are kept in their expanded form.
const EXPANSIONS_KEPT: usize = 32;

/// A piece with references, and what it has been expanded to.
struct Expansion {
    block: SourceBlock,
    stored: Chunk,
    filled: Chunk,
}

/// The blocks that listings have met, by their offsets.
#[derive(Default)]
pub(crate) struct FoundBlocks {
    /// Those with data, each with where its frame ends, or a few bytes later.
    pub(super) frames: BTreeMap<u64, (SourceBlock, u64)>,
    pub(super) keys: BTreeMap<u64, BlockKeys>,
}

impl FoundBlocks {
    /// Where the frames with data lie.
    pub(crate) fn ranges(&self) -> Vec<Range<u64>> {
        self.frames.iter().map(|(&offset, &(_, end))| offset..end).collect()
    }
}

pub(crate) struct BlockStore {
    read_ahead: Mutex<Pool<Decoder, ()>>,
    /// How many blocks are decoded ahead of a reader that goes in order.
    depth: usize,
    input: Arc<dyn ReadAt>,
    blocks: Vec<SourceBlock>,
    /// By the offsets of the sealed blocks that were walked. Those of one also open its sources.
    keys: BTreeMap<u64, BlockKeys>,
    cache: Mutex<BlockCache>,
    bodies: Buffers,
    expanded: Buffers,
    /// The newest first. A reader that has no state asks for one piece many times.
    expansions: Mutex<VecDeque<Expansion>>,
    expansion_memory: u64,
    budget: Budget,
}

impl BlockStore {
    /// A store of the blocks that listings of `input` have found.
    pub(crate) fn new(input: Arc<dyn ReadAt>, found: FoundBlocks, budget: &Budget) -> Self {
        let (blocks, keys) =
            (Vec::from_iter(found.frames.into_values().map(|it| it.0)), found.keys);
        let largest = blocks.iter().map(|block| block.data_len).max().unwrap_or(0);
        let per_block = BlockCache::memory_of(largest);
        // The rest is for expanded pieces, and for the blocks that are being decoded.
        let eighth = budget.spare() / 8;
        let capacity = CACHE_SIZE.max(4 * per_block).min(5 * eighth);
        let depth = (budget.threads - 1).min((capacity / per_block / 2) as usize);
        Self {
            read_ahead: Mutex::new(Pool::new(depth)),
            depth,
            input,
            blocks,
            keys,
            cache: Mutex::new(BlockCache::new(capacity, budget).decoding_within(2 * eighth)),
            bodies: Buffers::default(),
            expanded: Buffers::default(),
            expansions: Mutex::default(),
            expansion_memory: eighth.min(capacity / 4),
            budget: budget.clone(),
        }
    }

    /// `chunk`, which is of `block`, with its bytes.
    pub(crate) fn fill(&self, block: SourceBlock, chunk: &Chunk) -> Result<Chunk, Error> {
        if chunk.piece.references.is_none() {
            return Ok(Chunk { data: self.own_data(block, chunk)?, ..chunk.clone() });
        }
        let is_it = |it: &&Expansion| {
            (it.block, it.stored.start, &it.stored.piece) == (block, chunk.start, &chunk.piece)
        };
        if let Some(known) = lock(&self.expansions).iter().find(is_it) {
            return Ok(known.filled.clone());
        }
        let filled = self.expand(block, chunk)?;
        let mut expansions = lock(&self.expansions);
        expansions.push_front(Expansion { block, stored: chunk.clone(), filled: filled.clone() });
        let mut memory = 0;
        let fitting = expansions.iter().take(EXPANSIONS_KEPT).take_while(|it| {
            memory += footprint(it.filled.piece.data_len as u64);
            memory <= self.expansion_memory
        });
        let kept = fitting.count().max(1);
        expansions.truncate(kept);
        Ok(filled)
    }

    /// The block's data, if `chunk` has any of it.
    fn own_data(&self, block: SourceBlock, chunk: &Chunk) -> Result<Option<Bytes>, Error> {
        (chunk.piece.own_len() > 0).then(|| self.get(block)).transpose()
    }

    fn expand(&self, block: SourceBlock, chunk: &Chunk) -> Result<Chunk, Error> {
        let (piece, own_len) = (chunk.piece.clone(), chunk.piece.own_len());
        let own = self.own_data(block, chunk)?;
        let len = piece.data_len;
        self.budget.allow(len as u64)?;
        let mut buffer = self.expanded.take_about(len);
        if let Some(own) = own {
            buffer[len - own_len..len].copy_from_slice(&(*own).as_ref()[chunk.start..][..own_len]);
        }
        let mut members = [Member::new(Vec::new(), Some(piece), 0, Joint::Start)];
        let errors = expand(&mut members, &mut buffer, len - own_len, block.position, |source| {
            self.get(source)
        });
        errors.into_iter().try_for_each(Err)?;
        let [Member { piece, .. }] = members;
        let data = Some(self.expanded.share(buffer, len));
        Ok(Chunk { piece: piece.unwrap_or_default(), data, start: 0 })
    }

    /// The block's own data. If the block before it was used lately, the next few are decoded ahead.
    fn get(&self, block: SourceBlock) -> Result<Bytes, Error> {
        self.budget.check_cancelled()?;
        let (slot, _) = self.slot(block);
        let (earlier, later) =
            self.blocks.split_at(self.blocks.partition_point(|it| it.position < block.position));
        if earlier.last().is_some_and(|&before| lock(&self.cache).has(before)) {
            later.iter().skip(1).take(self.depth).for_each(|&later| self.decode_ahead(later));
        }
        slot.data(&mut Decoder::default(), &Meter::default()).inspect_err(|error| {
            // Damage stays, but a read that has failed may succeed next time.
            if error.cause().category() == Category::System {
                lock(&self.cache).remove(block);
            }
        })
    }

    fn decode_ahead(&self, block: SourceBlock) {
        if let (slot, true) = self.slot(block) {
            let slot = Arc::downgrade(&slot);
            lock(&self.read_ahead).detach(move |decoder| {
                slot.upgrade().inspect(|slot| _ = slot.data(decoder, &Meter::default()));
            });
        }
    }

    /// The block's slot, and whether that is new.
    fn slot(&self, block: SourceBlock) -> (Arc<Slot>, bool) {
        let mut cache = lock(&self.cache);
        if let Some(slot) = cache.get(block) {
            return (slot, false);
        }
        let keys = self.keys.range(block.position..).next().map(|(_, keys)| keys.clone());
        let (input, bodies, budget) =
            (Place::Input(Arc::clone(&self.input), keys), self.bodies.clone(), self.budget.clone());
        (cache.insert(block, move || input.load(block.position, &bodies, &budget)), true)
    }
}
