//! Decodes a source's batches on all threads, and hands them on in order.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::mem;
use std::sync::Arc;

use pleat_codec::{Decoder, Meter};

use super::budget::{Budget, Reservation};
use super::buffers::footprint;
use super::pool::Pool;
use crate::model::{
    Batch, BlockInfo, Data, Error, Event, Observer, ParallelSink, Progress, Source, is_stream,
};

/// Batches may queue up to this many bytes for each thread, to keep it busy behind a slow one.
const QUEUE_PER_THREAD: u64 = 16 << 20;
/// One more than there are threads may wait, unless all come to this much for each thread.
const MOST_PER_THREAD: u64 = 64 << 20;
/// What a small batch is counted as in that queue, so that only a few wait for each thread.
const LEAST_WEIGHT: u64 = 4 << 20;
/// A decoder's own tables and scratch space.
const DECODER_MEMORY: u64 = 1 << 20;

/// What the pipeline remembers of an event that is in the pool.
struct Slot {
    /// The memory that it really takes, and its share of the queue.
    memory: u64,
    weight: u64,
    /// How far the source had read when it gave the event.
    input_end: u64,
    /// For a block that is being decoded.
    meter: Option<(Meter, BlockInfo)>,
}

pub(super) struct Pipeline<S> {
    pub(super) source: S,
    budget: Budget,
    pool: Pool<Decoder, Event>,
    slots: VecDeque<Slot>,
    in_flight: Reservation,
    /// A batch that must wait for room.
    waiting: Option<(Batch, Slot)>,
    /// The memory of the batch read last, as a guess at the next one's.
    latest_memory: u64,
    has_ended: bool,
    parallel: Option<Arc<dyn ParallelSink>>,
    keeps_data: bool,
    /// How much of the input has been handed on.
    done: u64,
}

impl<S: Source> Pipeline<S> {
    /// Without `keeps_data`, a batch's bytes are checked and dropped.
    pub(super) fn new(
        source: S,
        keeps_data: bool,
        parallel: Option<Arc<dyn ParallelSink>>,
        budget: &Budget,
    ) -> Self {
        Self {
            source,
            budget: budget.clone(),
            pool: Pool::new(budget.threads),
            slots: VecDeque::new(),
            in_flight: budget.reserve(),
            waiting: None,
            latest_memory: 0,
            has_ended: false,
            parallel,
            keeps_data,
            done: 0,
        }
    }

    /// The next event, whose data is no longer [`Data::Coded`]. `observer` hears only of progress.
    pub(super) fn next(&mut self, observer: &mut dyn Observer) -> Option<Event> {
        if let Err(error) = self.budget.check_cancelled() {
            return Some(Event::Fatal(error));
        }
        self.fill();
        let total = self.source.progress().total;
        let event = self.pool.next_with(|| {
            let done = self.done + self.slots.iter().map(Slot::input_decoded).sum::<u64>();
            observer.progress(Progress { done, total });
        })?;
        self.done = self.slots.pop_front()?.input_end;
        self.count_memory();
        if matches!(event, Event::Batch(_)) {
            let done = self.done + self.slots.iter().map(Slot::input_decoded).sum::<u64>();
            observer.progress(Progress { done, total });
        }
        Some(event)
    }

    fn fill(&mut self) {
        loop {
            match self.waiting.take() {
                Some((batch, slot)) if self.has_room(&slot) && !self.must_wait(&batch) => {
                    self.submit(batch, slot);
                }
                Some(waiting) => return self.waiting = Some(waiting),
                None if self.has_ended || !self.may_read_on() => return,
                None => self.read(),
            }
        }
    }

    fn read(&mut self) {
        let Some(mut event) = self.source.next() else { return self.has_ended = true };
        let input_end = self.source.progress().done;
        let mut slot = Slot { memory: 0, weight: QUEUE_PER_THREAD, input_end, meter: None };
        if let Event::Batch(batch) = event {
            event = match self.weigh(&batch, &mut slot) {
                Ok(true) => return self.waiting = Some((batch, slot)),
                Ok(false) => Event::Batch(batch),
                Err(error) => Event::Fatal(error),
            };
        }
        self.has_ended = matches!(event, Event::Fatal(_));
        self.pool.push(event);
        self.slots.push_back(slot);
        self.count_memory();
    }

    /// Fills in what `batch` takes, and returns whether it has work for a thread.
    fn weigh(&mut self, batch: &Batch, slot: &mut Slot) -> Result<bool, Error> {
        let (sizes, decoder) = match &batch.data {
            Data::Coded(coded) => (coded.buffer_sizes(), DECODER_MEMORY),
            Data::Ready(bytes) => ([(**bytes).as_ref().len() as u64, 0, 0, 0], 0),
            Data::Unneeded => ([0; 4], 0),
        };
        let needed = batch.memory + sizes.iter().sum::<u64>();
        slot.memory = batch.memory + sizes.map(footprint).iter().sum::<u64>() + decoder;
        self.latest_memory = slot.memory;
        let is_coded = matches!(batch.data, Data::Coded(_));
        if is_coded {
            self.budget.allow(needed)?;
            slot.meter = batch.block.map(|block| (Meter::default(), block));
        }
        let has_work = is_coded || self.parallel.is_some();
        slot.weight = needed.max(if has_work { LEAST_WEIGHT } else { QUEUE_PER_THREAD });
        Ok(has_work)
    }

    fn count_memory(&mut self) {
        self.in_flight.set(self.slots.iter().map(|slot| slot.memory).sum());
    }

    fn may_read_on(&self) -> bool {
        self.has_room(&Slot { memory: self.latest_memory, weight: 0, input_end: 0, meter: None })
    }

    fn has_room(&self, slot: &Slot) -> bool {
        let threads = self.budget.threads;
        let queued = self.slots.iter().map(|slot| slot.weight).sum::<u64>() + slot.weight;
        let is_useful = match self.slots.len().cmp(&threads) {
            Ordering::Less => true,
            Ordering::Equal => queued < threads as u64 * MOST_PER_THREAD,
            Ordering::Greater => queued < threads as u64 * QUEUE_PER_THREAD,
        };
        self.slots.is_empty() || (threads > 1 && is_useful && slot.memory <= self.budget.spare())
    }

    /// Joined archives may hold the same paths, and the earlier one must get there first.
    fn must_wait(&self, batch: &Batch) -> bool {
        let is_stream = || batch.members.first().is_some_and(|first| is_stream(&first.names));
        self.parallel.is_some() && batch.opens_archive && !self.slots.is_empty() && !is_stream()
    }

    fn submit(&mut self, mut batch: Batch, slot: Slot) {
        let (parallel, keeps_data) = (self.parallel.clone(), self.keeps_data);
        if let Some(parallel) = parallel.as_ref().filter(|_| self.slots.is_empty())
            && batch.opens_archive
        {
            parallel.next_archive();
        }
        // The next batch is then read while this one is decoded.
        if slot.weight > LEAST_WEIGHT {
            self.pool.start();
        }
        if self.budget.can_watch && matches!(&batch.data, Data::Coded(coded) if coded.is_slow()) {
            self.pool.start_one();
        }
        let meter = slot.meter.as_ref().map(|(meter, _)| meter.clone()).unwrap_or_default();
        self.slots.push_back(slot);
        self.count_memory();
        self.pool.submit(move |decoder| {
            let Batch { members, data, errors, .. } = &mut batch;
            let bytes = match mem::replace(data, Data::Unneeded) {
                Data::Unneeded => None,
                Data::Ready(bytes) => Some(bytes),
                Data::Coded(coded) => {
                    let (bytes, failures) = coded.decode(members, decoder, &meter);
                    errors.extend(failures);
                    Some(bytes)
                }
            };
            let parallel = parallel.filter(|_| !members.iter().any(|member| member.is_lost));
            let slice = bytes.as_deref().map_or(&[][..], AsRef::as_ref);
            let is_finished = parallel.is_some_and(|it| it.take(members, slice));
            *data =
                bytes.filter(|_| keeps_data && !is_finished).map_or(Data::Unneeded, Data::Ready);
            Event::Batch(batch)
        });
    }
}

impl Slot {
    /// The share of its block's stored bytes that has been decoded.
    fn input_decoded(&self) -> u64 {
        let Some((meter, block)) = &self.meter else { return 0 };
        (meter.done() as u64 * block.stored_bytes / block.data_bytes.max(1)).min(block.stored_bytes)
    }
}
