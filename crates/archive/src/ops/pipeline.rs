//! Decodes blocks on all threads, and hands them on in order.

use std::collections::VecDeque;
use std::io::Read;
use std::sync::Arc;

use pleat_codec::Decoder;
use pleat_format::catalog::Layout;

use crate::container::read::{Block, Data, Event, Walker};
use crate::model::{Error, ParallelSink};
use crate::runtime::{Buffers, Pool};

/// Blocks may queue up to this many bytes for each thread, to keep it busy behind a slow block.
const QUEUE_PER_THREAD: u64 = 16 << 20;
/// What a small block is counted as, so that only a few wait for each thread.
const LEAST_COST: u64 = 4 << 20;

pub(super) struct Pipeline<R> {
    pub(super) walker: Walker<R>,
    pool: Pool<Decoder, Event>,
    /// The memory of each event in the pool.
    costs: VecDeque<u64>,
    /// A block that must wait for room.
    waiting: Option<(Block, u64)>,
    has_failed: bool,
    parallel: Option<Arc<dyn ParallelSink>>,
    keeps_data: bool,
    pub(super) buffers: Buffers,
}

impl<R: Read> Pipeline<R> {
    pub(super) fn new(
        walker: Walker<R>,
        keeps_data: bool,
        parallel: Option<Arc<dyn ParallelSink>>,
    ) -> Self {
        let pool = Pool::new(walker.budget.threads);
        Self {
            walker,
            pool,
            costs: VecDeque::new(),
            waiting: None,
            has_failed: false,
            parallel,
            keeps_data,
            buffers: Buffers::default(),
        }
    }

    pub(super) fn next(&mut self) -> Option<Event> {
        self.fill();
        self.costs.pop_front();
        self.pool.next()
    }

    fn fill(&mut self) {
        while !self.has_failed && self.has_room(0) {
            match self.waiting.take() {
                Some((block, cost)) if self.has_room(cost) && !self.must_wait(&block) => {
                    self.submit(block, cost)
                }
                Some(waiting) => return self.waiting = Some(waiting),
                None => match self.walker.next() {
                    None => return,
                    Some(Event::Block(block)) if self.has_work(&block) => {
                        match self.cost_of(&block) {
                            Ok(cost) => self.waiting = Some((block, cost)),
                            Err(error) => self.push(Event::Fatal(error)),
                        }
                    }
                    Some(event) => self.push(event),
                },
            }
        }
    }

    fn push(&mut self, event: Event) {
        self.has_failed = matches!(event, Event::Fatal(_));
        let memory = if let Event::Block(block) = &event { block.memory } else { 0 };
        self.pool.push(event);
        self.costs.push_back(memory.max(QUEUE_PER_THREAD));
    }

    fn has_work(&self, block: &Block) -> bool {
        self.parallel.is_some() || matches!(block.data, Data::Stored { .. })
    }

    fn has_room(&self, cost: u64) -> bool {
        let budget = &self.walker.budget;
        let total = self.costs.iter().sum::<u64>() + cost;
        let is_useful =
            self.pool.len() <= budget.threads || total < budget.threads as u64 * QUEUE_PER_THREAD;
        self.pool.len() == 0 || (budget.threads > 1 && is_useful && total <= budget.spare())
    }

    /// Joined archives may hold the same paths, and the earlier one must get there first.
    fn must_wait(&self, block: &Block) -> bool {
        self.parallel.is_some()
            && block.opens_archive
            && block.layout != Layout::Stream
            && self.pool.len() > 0
    }

    fn cost_of(&self, block: &Block) -> Result<u64, Error> {
        let Data::Stored { header, body } = &block.data else {
            return Ok(block.memory.max(LEAST_COST));
        };
        // A stream too broken to declare its memory fails again at once when it is decoded.
        let model = Decoder::memory(header, &body[body.len() - header.stored_len..]).unwrap_or(0);
        let cost = (body.len() + header.decoded_len + model) as u64 + block.memory;
        self.walker.budget.allow(cost).map(|()| cost.max(LEAST_COST))
    }

    fn submit(&mut self, mut block: Block, cost: u64) {
        let (bodies, buffers) = (self.walker.bodies.clone(), self.buffers.clone());
        let (parallel, keeps_data) = (self.parallel.clone(), self.keeps_data);
        if let Some(parallel) =
            parallel.as_ref().filter(|_| block.opens_archive && self.pool.len() == 0)
        {
            parallel.next_archive();
        }
        self.costs.push_back(cost);
        // The next block is then read while this one is decoded.
        if cost > LEAST_COST {
            self.pool.start();
        }
        self.pool.submit(move |decoder| {
            let mut buffer = Vec::new();
            if let Data::Stored { header, body } = &mut block.data {
                buffer = buffers.take_at_least(header.decoded_len);
                let stored = &body[body.len() - header.stored_len..];
                let decoded = decoder.decode(header, stored, &mut buffer[..header.decoded_len]);
                bodies.give(std::mem::take(body));
                block.data = match decoded {
                    Ok(()) => Data::Unneeded,
                    Err(error) => Data::Damaged(Some(Error::at(block.info.offset, error))),
                };
            }
            if matches!(block.data, Data::Unneeded) {
                let is_finished =
                    parallel.is_some_and(|parallel| parallel.take(&mut block.members, &buffer));
                if keeps_data && !is_finished {
                    block.data = Data::Decoded(std::mem::take(&mut buffer));
                }
            }
            buffers.give(buffer);
            Event::Block(block)
        });
    }
}
