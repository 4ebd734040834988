//! The earlier blocks of one archive that references can reach, for a reader that goes in order.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use pleat_format::reference::{DeclaredReach, SourceBlock};
use pleat_format::seal::BlockKeys;
use pleat_format::section::SectionHeader;

use super::block_cache::{BlockCache, Slot};
use super::coded::{CodedData, DataForm, Place};
use super::expand::{BlockJob, Own};
use super::frames::Frame;
use super::window::Window;
use crate::model::{Corruption, Error, Member};
use crate::runtime::{Budget, Buffers, Input, Reservation};

/// A reader on a pipe keeps a reach of up to this many bytes in memory.
pub(crate) const LONGEST_IN_MEMORY: u64 = 128 << 20;
/// It gives that reach at most this share of its memory limit.
pub(crate) const SHARE_OF_LIMIT: u64 = 3;
const CACHE_SIZE: u64 = 32 << 20;
/// What is known of a block takes about this much.
const KNOWN_MEMORY: u64 = 256;

struct Known {
    block: SourceBlock,
    /// Where its frame starts in the input.
    offset: u64,
    stored_len: u64,
    /// If the input cannot seek.
    kept: Option<Result<Place, Error>>,
}

pub(super) struct Reachable {
    reach: Option<DeclaredReach>,
    blocks: VecDeque<Known>,
    /// The sum of their stored lengths.
    stored_len: u64,
    /// Whether damage has been reported, which explains a source that is missing.
    has_losses: bool,
    /// Whether blocks are skipped on purpose, and so a source need not be known.
    skips_blocks: bool,
    /// Whether data is wanted from an input that cannot seek.
    keeps_data: bool,
    window: Window,
    cache: BlockCache,
    pub(super) bodies: Buffers,
    decoded: Buffers,
    memory: Reservation,
    budget: Budget,
}

impl Reachable {
    pub(super) fn new(skips_blocks: bool, keeps_data: bool, budget: &Budget) -> Self {
        Self {
            reach: None,
            blocks: VecDeque::new(),
            stored_len: 0,
            has_losses: false,
            skips_blocks,
            keeps_data,
            window: Window::new(0),
            cache: BlockCache::new(CACHE_SIZE.min(budget.spare() / 4), budget),
            bodies: Buffers::default(),
            decoded: Buffers::default(),
            memory: budget.reserve(),
            budget: budget.clone(),
        }
    }

    /// Forgets the archive so far. The cache can stay, since it goes by offsets in the input.
    pub(super) fn end_archive(&mut self) {
        self.blocks.clear();
        (self.reach, self.stored_len, self.has_losses) = (None, 0, false);
    }

    pub(super) fn is_declared(&self) -> bool {
        self.reach.is_some()
    }

    pub(super) fn declare(&mut self, reach: DeclaredReach) {
        let room = LONGEST_IN_MEMORY.min(self.budget.limit / SHARE_OF_LIMIT);
        // A reach that fits must never come to depend on a temporary file.
        self.window = Window::new(if reach.0 <= room { u64::MAX } else { room / 4 });
        self.reach = Some(reach);
    }

    /// Notes that frames are damaged or missing. Before any block, the reach may be among them.
    pub(super) fn note_loss(&mut self, is_before_blocks: bool) {
        self.has_losses = true;
        if is_before_blocks && self.reach.is_none() {
            self.declare(DeclaredReach::ANYWHERE);
        }
    }

    /// Makes a block reachable. `body` ends with its stored data, if the input cannot seek.
    pub(super) fn add(&mut self, frame: &Frame, form: &DataForm, body: &[u8]) -> Result<(), Error> {
        let Some(DeclaredReach(reach)) = self.reach else { return Ok(()) };
        let header = &form.header;
        let (position, stored_len) = (frame.header.link.position, header.stored_len as u64);
        // The end of one archive and the start of the next have both been lost.
        if self.blocks.back().is_some_and(|last| last.block.position >= position) {
            self.blocks.clear();
            self.stored_len = 0;
        }
        self.stored_len += stored_len;
        while self.stored_len > reach {
            let Some(oldest) = self.blocks.pop_front() else {
                self.stored_len = 0;
                return Ok(());
            };
            self.stored_len -= oldest.stored_len;
        }
        let kept = self.keeps_data.then(|| {
            let excerpt = self.window.keep(&body[body.len() - form.len()..])?;
            Ok(Place::Window(form.clone(), excerpt))
        });
        let block =
            SourceBlock { position, data_len: header.decoded_len, checksum: header.checksum };
        self.blocks.push_back(Known { block, offset: frame.offset, stored_len, kept });
        let known = self.blocks.len() as u64 * KNOWN_MEMORY;
        self.memory.set(known + self.window.memory());
        self.budget.allow(known)
    }

    /// Changes the position in each reference to an offset in the input. A member whose source cannot
    /// be found is marked as lost, and if no damage explains that, it is an error.
    pub(super) fn locate(&self, frame: &Frame, members: &mut [Member]) -> Result<(), Corruption> {
        let (mut is_sound, mut latest) = (true, None);
        for member in members {
            let references = member.piece.as_mut().and_then(|piece| piece.references.as_mut());
            for reference in references.into_iter().flat_map(|references| &mut references.list) {
                // Most references have the source of the one before.
                let source = reference.source;
                latest.take_if(|(known, _)| *known != source);
                match latest.get_or_insert_with(|| (source, self.offset_of(source, frame))).1 {
                    Some(offset) => reference.source.position = offset,
                    None => (member.is_lost, is_sound) = (true, false),
                }
            }
        }
        if is_sound || self.has_losses { Ok(()) } else { Err(Corruption::ReferenceSource) }
    }

    fn offset_of(&self, source: SourceBlock, frame: &Frame) -> Option<u64> {
        if self.skips_blocks {
            let distance = frame.header.link.position.checked_sub(source.position)?;
            return frame.offset.checked_sub(distance).filter(|_| distance > 0);
        }
        let index =
            self.blocks.binary_search_by_key(&source.position, |it| it.block.position).ok()?;
        Some(&self.blocks[index]).filter(|known| known.block == source).map(|known| known.offset)
    }

    /// The work of copying what `members` refer to. They have been located.
    pub(super) fn job(
        &mut self,
        (offset, keys): (u64, Option<&BlockKeys>),
        members: &[Member],
        input: &mut Input<impl Read>,
    ) -> Result<BlockJob, Error> {
        let mut job = BlockJob { offset, buffers: self.decoded.clone(), ..BlockJob::default() };
        let pieces = members.iter().filter(|it| !it.is_lost).filter_map(|it| it.piece.as_ref());
        let mut sources = Vec::new();
        for reference in pieces.flat_map(|piece| piece.references()) {
            job.referenced += reference.len;
            sources.extend(Some(reference.source).filter(|it| sources.last() != Some(it)));
        }
        sources.sort_unstable_by_key(|source| source.position);
        sources.dedup();
        for source in sources {
            let slot = match self.cache.get(source) {
                Some(slot) => slot,
                None => self.fetch(source, keys, input, &mut job)?,
            };
            job.sources.push(slot);
        }
        Ok(job)
    }

    /// Has `job` decode its block's own data too.
    pub(super) fn add_own(&mut self, job: &mut BlockJob, coded: CodedData) {
        let [body, model] = coded.memory();
        (job.coded_memory, job.model_memory) = (job.coded_memory + body, model);
        job.is_slow = coded.is_slow();
        let SectionHeader { decoded_len: data_len, checksum, .. } = coded.form.header;
        let block = SourceBlock { position: job.offset, data_len, checksum };
        job.own = match job.is_slow && self.reach.is_some() {
            true => Own::Cached(self.cache.insert(block, || Ok(coded))),
            false => Own::Coded(coded),
        };
    }

    fn fetch(
        &mut self,
        source: SourceBlock,
        keys: Option<&BlockKeys>,
        input: &mut Input<impl Read>,
        job: &mut BlockJob,
    ) -> Result<Arc<Slot>, Error> {
        let (offset, bodies, budget) = (source.position, self.bodies.clone(), self.budget.clone());
        job.source_memory = job.source_memory.max(source.data_len as u64);
        let index = self.blocks.partition_point(|known| known.offset < offset);
        let known = self.blocks.get(index).filter(|known| known.offset == offset);
        if let Some(place) = known.and_then(|known| known.kept.clone()) {
            return Ok(self.cache.insert(source, move || place?.load(offset, &bodies, &budget)));
        }
        // Damage between the two blocks may have shifted one against the other.
        let mut keys = keys.cloned();
        if let Some((keys, known)) = keys.as_mut().zip(known) {
            keys.origin = offset.wrapping_sub(known.block.position);
        }
        // Only this thread can use the input, so the coded bytes wait in memory.
        let resume = input.offset();
        let coded = (input.move_to(offset))
            .and_then(|()| CodedData::read(input, (offset, keys.as_ref()), &bodies, &budget));
        input.move_to(resume)?;
        job.coded_memory += coded.as_ref().map_or(0, |coded| coded.body.len() as u64);
        budget.allow(job.coded_memory)?;
        Ok(self.cache.insert(source, || coded))
    }
}
