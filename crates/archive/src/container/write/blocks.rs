//! Has blocks filled and coded on the pool, and writes them in order.

use std::collections::VecDeque;
use std::io::Write;
use std::sync::Arc;

use pleat_codec::{Encoder, Level, Meter, Settings};
use pleat_format::Method;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::Record;
use pleat_format::reference::SourceBlock;
use pleat_format::seal::{BlockKeys, Keyring};
use pleat_format::section::SectionHeader;
use pleat_format::snapshot::Choice;

use super::coding::{Coded, Coding, Filled, Tools};
use super::cut::{CATALOG_BUDGET, catalog_cost};
use super::frames::FrameWriter;
use super::references::{Basis, Limits, Matcher};
use super::report::Report;
use super::segment::{SegmentEnd, SegmentStart};
use crate::container::parity::Protector;
use crate::container::read::snapshots::{Tree, TreeBuilder};
use crate::container::read::{DataForm, Place, Window};
use crate::model::{BlockInfo, Cause, Error, Limit, Observer, Reach, Summary, WriteOptions};
use crate::runtime::{Budget, Buffers, Pool, Reservation, footprint};

/// From this level and this size on, a block takes long enough to show its progress.
const SLOW_LEVEL: Level = Level::new(7).unwrap();
const SLOW_BLOCK: usize = 256 << 10;

pub(crate) struct BlockWriter<W> {
    frames: FrameWriter<W>,
    coding: Coding,
    options: WriteOptions,
    pool: Pool<Tools, Coded>,
    /// How far each block in the pool has come.
    meters: VecDeque<Meter>,
    _memory: Reservation,
    /// How many blocks may be in flight.
    most_in_flight: usize,
    submitted: u64,
    /// Those of references, if there may be any.
    limits: Option<Limits>,
    /// The coded data that references can reach, unless the output can be read back.
    window: Window,
    catalog_encoder: Encoder,
    report: Report,
    has_blocks: bool,
    /// In a segment of snapshots, its origin and the entries that have been written.
    segment: Option<(u64, TreeBuilder)>,
    budget: Budget,
}

impl<W: Write> BlockWriter<W> {
    /// A writer for blocks of at most `largest` bytes, and for `total` bytes if that is known.
    pub(crate) fn new(
        out: W,
        layout: Layout,
        options: &WriteOptions,
        budget: &Budget,
        sizes: (usize, Option<u64>),
    ) -> Result<Self, Error> {
        Self::start(out, layout, options, budget, sizes, None)
    }

    /// As [`Self::new`], or for a `segment` of snapshots, which gets references only after [`Self::prime`].
    pub(crate) fn start(
        out: W,
        layout: Layout,
        options: &WriteOptions,
        budget: &Budget,
        (largest, total): (usize, Option<u64>),
        segment: Option<SegmentStart>,
    ) -> Result<Self, Error> {
        let (method, level) = (options.method, options.level);
        let settings = Settings { compatible: options.compatible };
        let model = Encoder::memory(method, level, largest) as u64;
        let needed = 2 * largest as u64 + model;
        budget.allow(needed)?;
        let buffers = 2 * footprint(largest as u64 + largest as u64 / 8);
        let per_thread = buffers + footprint(model);
        let for_parity = options.parity.map_or(0, |it| Protector::most_memory(it, largest));
        let earlier_len = segment.map_or(0, |segment| segment.earlier_len);
        let limits =
            Limits::new(options, (largest as u64, needed + for_parity, total), earlier_len, budget);
        let set_aside = for_parity + limits.as_ref().map_or(0, |limits| limits.memory);
        let shared_memory = budget.spare().saturating_sub(set_aside);
        let threads = (shared_memory / per_thread.max(1)).clamp(1, budget.threads as u64);
        // Blocks that wait for their turn keep the threads busy when one block is slow.
        let spare_memory = shared_memory.saturating_sub(threads * per_thread);
        let waiting = if threads > 1 { (spare_memory / buffers.max(1)).min(threads) } else { 0 };
        let protector =
            options.parity.map(|parity| Protector::new(parity, largest, budget, needed));
        let mut memory = budget.reserve();
        memory.set(threads * per_thread + waiting * buffers + set_aside);
        let mut pool = Pool::new(threads as usize);
        let is_quick = method == Method::Store || (method == Method::Lz && level < SLOW_LEVEL);
        if budget.can_watch && !is_quick && largest >= SLOW_BLOCK {
            pool.start_one();
        }
        let mut frames = FrameWriter::new(out, protector);
        let mut coding = Coding::new(layout, method, level, settings);
        if options.compatible {
            options.refuse_encryption("an archive for the first release")?;
        }
        segment.iter().try_for_each(|segment| frames.open_segment(segment.number))?;
        if let Some(encryption) = &options.encryption {
            budget.note_secrets();
            coding.run = Some(frames.start_run(encryption)?);
        }
        Ok(Self {
            _memory: memory,
            meters: VecDeque::new(),
            frames,
            coding,
            options: options.clone(),
            pool,
            most_in_flight: (threads + waiting) as usize,
            submitted: 0,
            window: Window::new(limits.as_ref().map_or(0, |limits| limits.window)),
            limits,
            catalog_encoder: catalog_encoder(method, level, (earlier_len > 0).then_some(layout)),
            report: Report::new(total),
            has_blocks: false,
            segment: segment.map(|segment| (segment.origin, TreeBuilder::new(layout, budget))),
            budget: budget.clone(),
        })
    }

    /// Spare buffers for the data of blocks.
    pub(crate) fn inputs(&self) -> &Buffers {
        &self.coding.inputs
    }

    pub(crate) fn get_ref(&self) -> &W {
        &self.frames.out
    }

    pub(crate) fn get_mut(&mut self) -> &mut W {
        &mut self.frames.out
    }

    /// Has a thread run `fill` and code the result. Earlier blocks are written to make room.
    /// `is_last` says that no other block is expected, so that a lone one pays nothing for references.
    pub(crate) fn submit(
        &mut self,
        fill: impl FnOnce() -> Filled + Send + 'static,
        is_last: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let number = self.submitted;
        self.submitted += 1;
        if number == 0 {
            observer.progress(self.report.progress(&self.meters));
            if let Some(limits) =
                self.limits.as_ref().filter(|_| !is_last && self.segment.is_none())
            {
                self.frames.write_reach(limits.reach)?;
                let matcher = Matcher::new(limits, 0, self.inputs().clone(), &self.budget);
                self.coding.matcher = Some(Arc::new(matcher));
            }
        }
        let (coding, meter) = (self.coding.clone(), Meter::default());
        self.meters.push_back(meter.clone());
        self.pool.submit(move |tools| coding.code(number, fill(), tools, &meter));
        self.drain_to(self.most_in_flight - 1, observer)
    }

    /// Writes every block that has been submitted.
    pub(crate) fn flush(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.drain_to(0, observer)?;
        self.frames.flush()
    }

    pub(crate) fn finish(mut self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.drain_to(0, observer)?;
        // An archive with no block is an empty stream, so an empty tree needs one.
        if !self.has_blocks && self.coding.layout != Layout::Stream {
            let catalog = Catalog { layout: Layout::Tree, records: Vec::new() };
            let (number, stored, errors) = (self.submitted, Vec::new(), Vec::new());
            self.write(
                Coded { number, catalog, data: None, stored, errors, matched: None },
                None,
                observer,
            )?;
        }
        let (out, archive_bytes) = self.frames.finish()?;
        Ok((out, Summary { archive_bytes, ..self.report.summary }))
    }

    fn drain_to(&mut self, in_flight: usize, observer: &mut dyn Observer) -> Result<(), Error> {
        self.budget.check_cancelled()?;
        while self.pool.len() > in_flight
            && let Some(mut coded) =
                self.pool.next_with(|| observer.progress(self.report.progress(&self.meters)))
        {
            self.meters.pop_front();
            coded.errors.drain(..).try_for_each(|error| observer.error(error))?;
            if !coded.catalog.records.is_empty() {
                self.write(coded, None, observer)?;
            }
        }
        Ok(())
    }

    /// Returns the block's address. Of its records, a snapshot gets those in `choice`, or all.
    fn write(
        &mut self,
        coded: Coded,
        choice: Option<&Choice>,
        observer: &mut dyn Observer,
    ) -> Result<u64, Error> {
        let Coded { number, mut catalog, data, stored: mut body, matched, .. } = coded;
        let is_unread = |record: &&Record| record.piece().is_some_and(|it| it.has_unread_bytes);
        if let Some(lost) =
            catalog.records.iter().find(is_unread).filter(|_| self.options.compatible)
        {
            return Err(Error::about(&lost.path, Cause::Unread));
        }
        // Only now is it known how much the earlier pieces of a file really held.
        if let Some(piece) = catalog.records.first_mut().and_then(Record::piece_mut) {
            piece.resumes_at = piece.resumes_at.map(|_| self.report.open_len);
        }
        matched.iter().for_each(|matched| matched.name_sources(&mut catalog.records));
        let block = matched.as_ref().and_then(|matched| matched.block.as_ref());
        let place = block.and(data.as_ref()).map(|form| self.keep(form, &body)).transpose()?;
        let data = data.map(|form| form.header);

        let (mut front, mut stored_catalog) = (Vec::new(), Vec::new());
        self.catalog_encoder
            .encode(&checked_bytes(&catalog)?, &mut stored_catalog)
            .write(&mut front);
        front.extend(stored_catalog);
        data.iter().for_each(|header| header.write(&mut front));

        let offset = self.origin() + self.frames.write_block(&catalog, number, front, &mut body)?;
        block.inspect(|block| block.note_written(offset, place.flatten()));
        self.has_blocks = true;
        let models = data.as_ref().map(|data| data.models).unwrap_or_default();
        let (method, checksum) = data.map_or((Method::Store, 0), |it| (it.method, it.checksum));
        let (data_bytes, stored_bytes) = (catalog.data_len(), body.len() as u64);
        observer.block(&BlockInfo { offset, method, models, data_bytes, stored_bytes, checksum });
        self.coding.outputs.give(body);
        if let Some((_, written)) = &mut self.segment {
            let block = SourceBlock { position: offset, data_len: data_bytes as usize, checksum };
            written.add(block, catalog.clone(), choice)?;
        }
        self.report.add(catalog, observer);
        observer.progress(self.report.progress(&self.meters));
        Ok(offset)
    }

    fn origin(&self) -> u64 {
        self.segment.as_ref().map_or(0, |(origin, _)| *origin)
    }

    fn own_keys(&self) -> Option<BlockKeys> {
        let keyring = self.coding.run.clone().map(|run| Keyring::new([run]));
        keyring.map(|keyring| BlockKeys { keyring, origin: self.origin() })
    }

    /// Where a block's coded data can be had again. Only a long reach is worth failing for.
    fn keep(&mut self, form: &DataForm, stored: &[u8]) -> Result<Option<Place>, Error> {
        if let Some(output) = self.options.output.clone() {
            return Ok(Some(Place::Input(output, self.own_keys())));
        }
        match self.window.keep(stored) {
            Err(error) if self.options.reach == Reach::Anywhere => Err(error),
            kept => Ok(kept.ok().map(|excerpt| Place::Window(form.clone(), excerpt))),
        }
    }
}

/// What only a segment of snapshots has, in the order in which it is called.
impl<W: Write> BlockWriter<W> {
    /// Writes a block whose data is coded already, and returns its address.
    pub(crate) fn copy(
        &mut self,
        catalog: Catalog,
        choice: &Choice,
        section: Option<(SectionHeader, Vec<u8>)>,
    ) -> Result<u64, Error> {
        self.budget.check_cancelled()?;
        let (header, stored) = section.map_or((None, Vec::new()), |it| (Some(it.0), it.1));
        let coded = self.coding.seal(self.submitted, catalog, header, stored);
        self.submitted += 1;
        self.write(coded, Some(choice), &mut ())
    }

    /// Lets the blocks that follow refer to `basis`. `keys_for` gives what opens a block of an earlier
    /// segment. Returns the addresses of the blocks that cannot be read, each with why.
    pub(crate) fn prime(
        &mut self,
        basis: Basis,
        mut keys_for: impl FnMut(u64) -> Result<Option<BlockKeys>, Error>,
    ) -> Result<Vec<(u64, Error)>, Error> {
        let (Some(limits), Some(output)) = (&self.limits, &self.options.output) else {
            return Ok(Vec::new());
        };
        let mut matcher = Matcher::new(limits, self.submitted, self.inputs().clone(), &self.budget);
        let place_of = |address| {
            let keys = if address < self.origin() { keys_for(address)? } else { self.own_keys() };
            Ok(Place::Input(Arc::clone(output) as _, keys))
        };
        let damaged = matcher.prime(basis, place_of, self.most_in_flight, &self.budget)?;
        self.coding.matcher = Some(Arc::new(matcher));
        Ok(damaged)
    }

    /// Writes the last block, and returns the entries of all.
    pub(crate) fn end_blocks(
        mut self,
        observer: &mut dyn Observer,
    ) -> Result<(SegmentEnd<W>, Tree), Error> {
        self.drain_to(0, observer)?;
        let (_, written) = self.segment.expect("only a segment ends in this way");
        let end = SegmentEnd { frames: self.frames, encoder: self.catalog_encoder };
        Ok((end, written.finish(false).intact()?))
    }
}

/// A sink keeps all the names of one file in one block, and they may be more than a reader accepts.
fn checked_bytes(catalog: &Catalog) -> Result<Vec<u8>, Error> {
    let bytes = catalog.to_bytes();
    if catalog.records.iter().map(catalog_cost).sum::<usize>() > 2 * CATALOG_BUDGET {
        Limit::Catalog.check(bytes.len() as u64)?;
        Catalog::parse(&bytes)?;
    }
    Ok(bytes)
}

/// Catalogs are always `lz`, so that listing is quick whatever the data's method.
/// `update` is the layout of a snapshot that builds on earlier ones.
fn catalog_encoder(method: Method, level: Level, update: Option<Layout>) -> Encoder {
    // Catalogs are most of what an update adds. Names gain more from a search than references do.
    const FOR_NAMES: Level = Level::new(8).unwrap();
    const FOR_REFERENCES: Level = Level::new(7).unwrap();
    let level = match (method, update) {
        (Method::Cm, _) => Level::BEST,
        (_, Some(Layout::Tree)) => level.max(FOR_NAMES),
        (_, Some(_)) => level.max(FOR_REFERENCES),
        _ => level,
    };
    Encoder::new(Method::Lz, level).with_settings(Settings { compatible: true })
}
