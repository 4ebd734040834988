//! Fills and codes blocks on the pool, and writes them in order.

use std::collections::VecDeque;
use std::io::Write;

use pleat_codec::{Encoder, Level, Meter};
use pleat_format::Method;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Record, RecordKind};
use pleat_format::section::SectionHeader;

use super::frames::FrameWriter;
use crate::container::parity::Protector;
use crate::model::{BlockInfo, Entry, Error, Observer, Progress, Summary, WriteOptions};
use crate::runtime::{Budget, Buffers, Pool, Reservation, footprint};

/// From this level and this size on, a block takes long enough to show its progress.
const SLOW_LEVEL: Level = Level::new(7).unwrap();
const SLOW_BLOCK: usize = 256 << 10;

/// A block's records and data, ready to be coded.
#[derive(Default)]
pub(crate) struct Filled {
    pub(crate) records: Vec<Record>,
    /// Starts with the block's data, and may be longer.
    pub(crate) buffer: Vec<u8>,
    pub(crate) errors: Vec<Error>,
}

struct Coded {
    catalog: Catalog,
    data: Option<SectionHeader>,
    stored: Vec<u8>,
    errors: Vec<Error>,
}

pub(crate) struct BlockWriter<W> {
    frames: FrameWriter<W>,
    layout: Layout,
    method: Method,
    level: Level,
    pool: Pool<Option<Encoder>, Coded>,
    /// How far each block in the pool has come.
    meters: VecDeque<Meter>,
    _memory: Reservation,
    /// How many blocks may be in flight.
    window: usize,
    pub(crate) inputs: Buffers,
    outputs: Buffers,
    catalog_encoder: Encoder,
    /// The names of the file being written, and its length so far.
    open: (Vec<Entry>, u64),
    progress: Progress,
    summary: Summary,
    has_blocks: bool,
    budget: Budget,
}

impl<W: Write> BlockWriter<W> {
    /// A writer for blocks of at most `largest` bytes.
    pub(crate) fn new(
        out: W,
        layout: Layout,
        options: &WriteOptions,
        budget: &Budget,
        largest: usize,
    ) -> Result<Self, Error> {
        let (method, level) = (options.method, options.level);
        let model = Encoder::memory(method, level, largest) as u64;
        let needed = 2 * largest as u64 + model;
        budget.allow(needed)?;
        let buffers = 2 * footprint(largest as u64 + largest as u64 / 8);
        let per_thread = buffers + footprint(model);
        let for_parity = options.parity.map_or(0, |it| Protector::most_memory(it, largest));
        let shared_memory = budget.spare().saturating_sub(for_parity);
        let threads = (shared_memory / per_thread.max(1)).clamp(1, budget.threads as u64);
        // Blocks that wait for their turn keep the threads busy when one block is slow.
        let spare_memory = shared_memory.saturating_sub(threads * per_thread);
        let waiting = if threads > 1 { (spare_memory / buffers.max(1)).min(threads) } else { 0 };
        let protector =
            options.parity.map(|parity| Protector::new(parity, largest, budget, needed));
        let mut memory = budget.reserve();
        memory.set(threads * per_thread + waiting * buffers + for_parity);
        let mut pool = Pool::new(threads as usize);
        let is_quick = method == Method::Store || (method == Method::Lz && level < SLOW_LEVEL);
        if budget.can_watch && !is_quick && largest >= SLOW_BLOCK {
            pool.start_one();
        }
        Ok(Self {
            _memory: memory,
            meters: VecDeque::new(),
            frames: FrameWriter::new(out, protector),
            layout,
            method,
            level,
            pool,
            window: (threads + waiting) as usize,
            inputs: Buffers::default(),
            outputs: Buffers::default(),
            catalog_encoder: catalog_encoder(method, level),
            open: (Vec::new(), 0),
            progress: Progress { done: 0, total: None },
            summary: Summary::default(),
            has_blocks: false,
            budget: budget.clone(),
        })
    }

    pub(crate) fn get_ref(&self) -> &W {
        &self.frames.out
    }

    pub(crate) fn get_mut(&mut self) -> &mut W {
        &mut self.frames.out
    }

    /// Tells `observer`, from now on, how many bytes of data there will be.
    pub(crate) fn expect(&mut self, total: u64, observer: &mut dyn Observer) {
        self.progress.total = Some(total);
        observer.progress(self.progress);
    }

    /// Has a thread run `fill` and code the result. Earlier blocks are written to make room.
    pub(crate) fn submit(
        &mut self,
        fill: impl FnOnce() -> Filled + Send + 'static,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let (layout, method, level) = (self.layout, self.method, self.level);
        let (inputs, outputs) = (self.inputs.clone(), self.outputs.clone());
        let meter = Meter::default();
        self.meters.push_back(meter.clone());
        self.pool.submit(move |encoder| {
            let Filled { records, mut buffer, errors } = fill();
            let catalog = Catalog { layout, records };
            let data = &mut buffer[..catalog.data_len() as usize];
            let mut stored = outputs.take();
            stored.clear();
            stored.reserve(data.len() + data.len() / 8);
            let encoder = encoder.get_or_insert_with(|| Encoder::new(method, level));
            let data =
                (!data.is_empty()).then(|| encoder.encode_metered(data, &mut stored, &meter));
            inputs.give(buffer);
            Coded { catalog, data, stored, errors }
        });
        self.drain_to(self.window - 1, observer)
    }

    /// Writes every block that has been submitted.
    pub(crate) fn flush(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.drain_to(0, observer)?;
        self.frames.flush()
    }

    pub(crate) fn finish(mut self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.drain_to(0, observer)?;
        // An archive with no block is an empty stream, so an empty tree needs one.
        if !self.has_blocks && self.layout != Layout::Stream {
            let catalog = Catalog { layout: Layout::Tree, records: Vec::new() };
            self.write(catalog, None, Vec::new(), observer)?;
        }
        let (out, archive_bytes) = self.frames.finish()?;
        Ok((out, Summary { archive_bytes, ..self.summary }))
    }

    fn drain_to(&mut self, in_flight: usize, observer: &mut dyn Observer) -> Result<(), Error> {
        self.budget.check_cancelled()?;
        while self.pool.len() > in_flight
            && let Some(Coded { catalog, data, stored, errors }) =
                self.pool.next_with(|| observer.progress(with_meters(self.progress, &self.meters)))
        {
            self.meters.pop_front();
            errors.into_iter().try_for_each(|error| observer.error(error))?;
            if !catalog.records.is_empty() {
                self.write(catalog, data, stored, observer)?;
            }
        }
        Ok(())
    }

    fn write(
        &mut self,
        mut catalog: Catalog,
        data: Option<SectionHeader>,
        mut body: Vec<u8>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        // Only now is it known how much the earlier pieces of a file really held.
        if let Some(Record { kind: RecordKind::File(piece), .. }) = catalog.records.first_mut() {
            piece.resumes_at = piece.resumes_at.map(|_| self.open.1);
        }
        let (mut front, mut stored_catalog) = (Vec::new(), Vec::new());
        self.catalog_encoder.encode(&mut catalog.to_bytes(), &mut stored_catalog).write(&mut front);
        front.extend(stored_catalog);
        data.iter().for_each(|header| header.write(&mut front));
        body.splice(..0, front);

        let offset = self.frames.write_block(&catalog, &mut body)?;
        self.has_blocks = true;
        let (method, data_bytes) =
            (data.map_or(Method::Store, |data| data.method), catalog.data_len());
        observer.block(&BlockInfo { offset, method, data_bytes, stored_bytes: body.len() as u64 });
        self.outputs.give(body);
        self.progress.done += data_bytes;
        observer.progress(with_meters(self.progress, &self.meters));
        self.report_entries(catalog.records, observer);
        Ok(())
    }

    fn report_entries(&mut self, records: Vec<Record>, observer: &mut dyn Observer) {
        let (names, size) = &mut self.open;
        let mut unfinished = false;
        for record in records {
            if let Some(piece) = record.piece() {
                (*size, unfinished) = (piece.end(), piece.unfinished);
            }
            if !record.resumes() {
                names.push(Entry::from_record(record));
            }
            if !unfinished {
                for mut entry in names.drain(..) {
                    entry.set_size(*size);
                    self.summary.report(&entry, observer);
                }
            }
        }
    }
}

fn with_meters(written: Progress, meters: &VecDeque<Meter>) -> Progress {
    let coded = meters.iter().map(|meter| meter.done() as u64).sum::<u64>();
    Progress { done: written.done + coded, ..written }
}

/// Catalogs are always `lz`, so that listing is quick whatever the data's method.
fn catalog_encoder(method: Method, level: Level) -> Encoder {
    Encoder::new(Method::Lz, if method == Method::Cm { Level::BEST } else { level })
}
