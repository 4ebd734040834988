//! The earlier blocks that are within reach, and the way back to their data.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::sync::{Arc, OnceLock, Weak};

use pleat_codec::repeats::{Hit, Leads, Match, Search, Source};
use pleat_codec::{Decoder, Meter};
use pleat_format::reference::SourceBlock;

use super::limits::Limits;
use crate::container::read::Place;
use crate::model::{Bytes, Error};
use crate::runtime::{Budget, Buffers, footprint};

/// A block is not decoded for less than one in this many of its bytes.
const LEAST_SHARE: usize = 256;
/// Keeps the ratio of a block's length to its promise a whole number.
const VALUE_SCALE: u64 = 1 << 16;

/// A block with data of its own, which may still be on its way to the output.
pub(crate) struct Earlier {
    /// Where its data starts if that of all blocks is laid end to end. It is no place in the file.
    pub(super) address: u64,
    pub(super) len: usize,
    /// The block holds on to this until it is written.
    data: Weak<dyn AsRef<[u8]> + Send + Sync>,
    /// The checksum of its data, and the length of that when it is stored.
    coded: OnceLock<(u32, usize)>,
    /// Its position, and where its coded data is, unless that could not be kept.
    written: OnceLock<(u64, Option<Place>)>,
}

impl Earlier {
    pub(crate) fn note_coded(&self, checksum: u32, stored_len: usize) {
        self.coded.get_or_init(|| (checksum, stored_len));
    }

    pub(crate) fn note_written(&self, position: u64, place: Option<Place>) {
        self.written.get_or_init(|| (position, place));
    }

    pub(super) fn name(&self) -> SourceBlock {
        let (position, checksum) = (self.written.wait().0, self.coded.wait().0);
        SourceBlock { position, data_len: self.len, checksum }
    }
}

/// An earlier block that a block has hits in.
pub(super) struct Candidate {
    pub(super) block: Arc<Earlier>,
    pub(super) leads: Leads,
    /// The matches that it would have if the block's files were as in the last snapshot.
    pub(super) expected: Vec<Match>,
}

pub(super) struct History {
    reach: u64,
    blocks: VecDeque<Arc<Earlier>>,
    /// The places among them of those of earlier snapshots.
    primed: HashMap<SourceBlock, usize>,
    /// For the oldest of them, whose stored lengths are known, the sum of those of all before.
    stored_starts: VecDeque<u64>,
    stored_end: u64,
    /// The data of the blocks that were used last, by address.
    recent: VecDeque<(u64, Bytes)>,
    recent_capacity: u64,
    /// Whether decoding costs so much that every block is kept for a while, in case it is needed.
    is_slow: bool,
    decoder: Decoder,
    bodies: Buffers,
    decoded: Buffers,
    budget: Budget,
}

impl History {
    pub(super) fn new(limits: &Limits, budget: &Budget) -> Self {
        Self {
            reach: limits.reach.0,
            blocks: VecDeque::new(),
            primed: HashMap::new(),
            stored_starts: VecDeque::new(),
            stored_end: 0,
            recent: VecDeque::new(),
            recent_capacity: limits.recent,
            is_slow: limits.is_slow,
            decoder: Decoder::default(),
            bodies: Buffers::default(),
            decoded: Buffers::default(),
            budget: budget.clone(),
        }
    }

    pub(super) fn add(&mut self, address: u64, data: &Bytes) -> Arc<Earlier> {
        while self.unsettled().next().is_some_and(|block| block.coded.get().is_some()) {
            self.settle_one();
        }
        while self.stored_starts.front().is_some_and(|start| self.stored_end - start > self.reach) {
            self.stored_starts.pop_front();
            self.blocks.pop_front();
        }
        let block = Arc::new(Earlier {
            address,
            len: (**data).as_ref().len(),
            data: Arc::downgrade(data),
            coded: OnceLock::new(),
            written: OnceLock::new(),
        });
        self.blocks.push_back(Arc::clone(&block));
        if self.is_slow {
            self.note_use(address, Arc::clone(data));
        }
        block
    }

    /// Adds a block that an earlier snapshot has stored. Any block must be in reach.
    pub(super) fn add_stored(
        &mut self,
        address: u64,
        data: Bytes,
        block: SourceBlock,
        place: Place,
    ) {
        let earlier = self.add(address, &data);
        earlier.note_coded(block.checksum, 0);
        earlier.note_written(block.position, Some(place));
        self.primed.insert(block, self.blocks.len() - 1);
        if !self.is_slow {
            self.note_use(address, data);
        }
    }

    /// The blocks in reach that `hits` or `expected` promise anything of, the best value for their decoding first.
    pub(super) fn candidates(
        &mut self,
        hits: Vec<Hit>,
        expected: HashMap<SourceBlock, Vec<Match>>,
        search: &Search,
        thinning: usize,
    ) -> Vec<Candidate> {
        let index_of =
            |hit: &Hit| self.blocks.partition_point(|it| it.address <= hit.address).checked_sub(1);
        let mut hits: Vec<_> = hits.iter().filter_map(|hit| Some((index_of(hit)?, *hit))).collect();
        hits.sort_by_key(|(index, _)| *index);
        let mut candidates = BTreeMap::new();
        for group in hits.chunk_by(|a, b| a.0 == b.0).filter(|group| group.len() > 1) {
            let (index, leads) = (group[0].0, search.weigh(group.iter().map(|it| it.1), thinning));
            let block = Arc::clone(&self.blocks[index]);
            if leads.promise >= block.len / LEAST_SHARE && self.is_in_reach(index) {
                candidates.insert(index, Candidate { block, leads, expected: Vec::new() });
            }
        }
        for (index, expected) in
            expected.into_iter().filter_map(|it| Some((*self.primed.get(&it.0)?, it.1)))
        {
            let (block, leads) = (Arc::clone(&self.blocks[index]), search.weigh([], thinning));
            let candidate =
                candidates.entry(index).or_insert(Candidate { block, leads, expected: Vec::new() });
            let promise = expected.iter().map(|found| found.range.len()).sum();
            (candidate.leads.promise, candidate.expected) =
                (candidate.leads.promise.max(promise), expected);
        }
        let mut candidates: Vec<_> = candidates.into_values().collect();
        candidates
            .sort_by_key(|it| it.block.len as u64 * VALUE_SCALE / (it.leads.promise as u64 + 1));
        candidates
    }

    /// Shows the block's own data to `visit` as the source with `number`, unless it could not be kept.
    pub(super) fn visit(
        &mut self,
        block: &Earlier,
        number: usize,
        visit: impl FnOnce(Source<'_>),
    ) -> Result<(), Error> {
        let recent = self.recent.iter().position(|(address, _)| *address == block.address);
        let known = recent.and_then(|index| self.recent.remove(index)).map(|(_, data)| data);
        let data = match known.or_else(|| block.data.upgrade()) {
            Some(data) => data,
            None => {
                let Some((position, Some(place))) = block.written.get() else { return Ok(()) };
                let mut buffer = self.decoded.take_about(block.len);
                let coded = place.load(*position, &self.bodies, &self.budget)?;
                coded.decode(&mut buffer[..block.len], &mut self.decoder, &Meter::default())?;
                self.decoded.share(buffer, block.len)
            }
        };
        visit(Source { data: (*data).as_ref(), address: block.address, number });
        self.note_use(block.address, data);
        Ok(())
    }

    /// Waits for blocks to be coded only if the answer depends on how well they compress.
    fn is_in_reach(&mut self, index: usize) -> bool {
        loop {
            let known = self.stored_starts.get(index).map_or(0, |start| self.stored_end - start);
            let unsettled = self.blocks.range(index.max(self.stored_starts.len())..);
            // No block is stored in more bytes than it has.
            let most = known + unsettled.map(|block| block.len as u64).sum::<u64>();
            if most <= self.reach || known > self.reach {
                return most <= self.reach;
            }
            self.settle_one();
        }
    }

    fn unsettled(&self) -> impl Iterator<Item = &Arc<Earlier>> {
        self.blocks.range(self.stored_starts.len()..)
    }

    fn settle_one(&mut self) {
        let stored_len = self.unsettled().next().map_or(0, |block| block.coded.wait().1);
        self.stored_starts.push_back(self.stored_end);
        self.stored_end += stored_len as u64;
    }

    fn note_use(&mut self, address: u64, data: Bytes) {
        /// What a small block is counted as, so that there are few to search.
        const LEAST_MEMORY: u64 = 256 << 10;
        let memory_of = |data: &Bytes| footprint((**data).as_ref().len() as u64).max(LEAST_MEMORY);
        self.recent.push_back((address, data));
        let mut total: u64 = self.recent.iter().map(|(_, data)| memory_of(data)).sum();
        while total > self.recent_capacity
            && let Some((_, oldest)) = self.recent.pop_front()
        {
            total -= memory_of(&oldest);
        }
    }
}
