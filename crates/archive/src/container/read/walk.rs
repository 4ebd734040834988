//! A pleat archive as a source: each block with its selected members, and each fault in its place.

use std::collections::VecDeque;
use std::io::Read;
use std::mem;

use pleat_codec::Decoder;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::{FrameKind, Link};
use pleat_format::index::Row;
use pleat_format::reference::DeclaredReach;
use pleat_format::seal::BlockKeys;
use pleat_format::sync;

use super::coded::{CodedData, DataForm};
use super::consistency::Consistency;
use super::expand::BlockJob;
use super::forecast::forecast;
use super::frames::{Found, Frame, Frames};
use super::front::{Front, check_len};
use super::index::{self, Stop};
use super::members::Members;
use super::reach::Reachable;
use crate::container::seal::{Guard, Verdict};
use crate::model::{
    Batch, BlockInfo, Category, Cause, Corruption, Data, Entry, EntryKind, Error, Event, Feature,
    FormatError, Member, Metadata, Method, Progress, ReadOptions, Selection, SnapshotFault, Source,
};
use crate::runtime::{Budget, Input, Reservation};

/// How much of a body is read at first in the hope that it holds the catalog.
const CATALOG_GUESS: usize = 4 << 10;

pub(crate) struct Walker<R> {
    frames: Frames<R>,
    members: Members,
    /// Of the archive being read, which may be one of several joined.
    consistency: Consistency,
    reachable: Reachable,
    guard: Guard,
    events: VecDeque<Event>,
    /// The blocks still to visit, last first, if the indexes are being followed.
    route: Option<Vec<Stop>>,
    /// The one that comes next.
    destination: Option<Stop>,
    /// Where the archive of the one before starts.
    archive: u64,
    /// The offset of the last block that was read, or 0.
    latest_block: u64,
    wants_data: bool,
    /// Whether bodies are sought past when their data is not needed.
    skips: bool,
    lone_only: bool,
    max_output: u64,
    budget: Budget,
    names_memory: Reservation,
    decoder: Decoder,
    is_done: bool,
}

/// A block's front, and the verdict on its body if all of that has been read.
type Reading = (Result<Front, Error>, Option<Result<(), Error>>);

impl<R: Read> Walker<R> {
    pub(crate) fn new(
        mut input: Input<R>,
        options: &ReadOptions,
        wants_data: bool,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let selection = Selection::new(options)?;
        let mut route = None;
        if let (Some(members), Some(_)) = (selection.literal_members(), input.len()) {
            route = index::route(&mut input, &members, &options.keys, budget);
            input.move_to(0)?;
        }
        let skips = input.len().is_some() && (!wants_data || selection.is_narrow());
        if let (Some(prefetcher), Some(_)) = (&options.prefetcher, input.len()) {
            prefetcher.expect(forecast(
                &mut input,
                route.as_deref(),
                wants_data,
                skips,
                (&options.keys, budget),
            ));
            input.move_to(0)?;
        }
        Ok(Self {
            skips,
            reachable: Reachable::new(route.is_some(), wants_data && input.len().is_none(), budget),
            guard: Guard::new(&options.keys, options.checks_locked_frames && wants_data, budget),
            frames: Frames::new(input),
            members: Members::new(selection),
            consistency: Consistency::default(),
            events: VecDeque::new(),
            route,
            destination: None,
            archive: 0,
            latest_block: 0,
            wants_data,
            lone_only: options.lone_only,
            max_output: options.max_output.unwrap_or(u64::MAX),
            budget: budget.clone(),
            names_memory: budget.reserve(),
            decoder: Decoder::default(),
            is_done: false,
        })
    }

    pub(crate) fn input(&self) -> &Input<R> {
        &self.frames.input
    }

    pub(crate) fn into_input(self) -> Input<R> {
        self.frames.input
    }

    /// The bytes that the selected files hold so far.
    pub(crate) fn output(&self) -> u64 {
        self.members.output
    }

    /// Reads one frame, and returns false if there is none.
    fn step(&mut self) -> Result<bool, Error> {
        if let Some(route) = self.route.as_mut().filter(|_| !self.members.wants_next_block()) {
            // Not the input's offset: a forged length can take that past blocks that are wanted.
            let latest = self.latest_block;
            self.destination = std::iter::from_fn(|| route.pop()).find(|stop| stop.offset > latest);
            let Some(stop) = &self.destination else { return Ok(false) };
            let (archive, offset, key_frame) = (stop.archive, stop.offset, stop.key_frame.clone());
            if mem::replace(&mut self.archive, archive) != archive {
                self.end_archive();
            }
            if let Some(key_frame) = key_frame.filter(|_| self.guard.keyring().is_none()) {
                self.guard.unlock(&key_frame)?;
            }
            self.frames.jump(offset)?;
        }
        let frame = match self.frames.next()? {
            None => return Ok(false),
            Some(Found::Frame(frame)) => frame,
            Some(Found::Damage(error)) => return Ok(self.report(Event::Fault(error))),
            Some(Found::Warning(warning)) => return Ok(self.report(Event::Warning(warning))),
        };
        if frame.header.link == Link::FIRST {
            self.end_archive();
        } else if !frame.is_chained {
            self.note_gap();
        }
        let kind = frame.header.kind;
        if self.destination.is_some() && !kind.is_block() {
            return Err(Error::at(frame.offset, Corruption::Index));
        }
        if kind.is_sealed() {
            self.recover_key()?;
        }
        match self.guard.admit(&frame.header)? {
            Verdict::Read => self.read_frame(&frame)?,
            Verdict::CheckOnly => self.read_small(&frame, |_, _, _| Ok(()))?,
            Verdict::Refuse(fault) => {
                self.fault(&frame, fault.into());
                self.note_gap();
                self.read_small(&frame, |_, _, _| Ok(()))?;
            }
        }
        if kind == FrameKind::END {
            self.end_archive();
        }
        Ok(true)
    }

    fn read_frame(&mut self, frame: &Frame) -> Result<(), Error> {
        match frame.header.kind {
            FrameKind::BLOCK | FrameKind::SEALED_BLOCK => self.read_block(frame),
            FrameKind::INDEX => self.read_small(frame, Self::check_index),
            FrameKind::END => self.read_small(frame, Self::check_end),
            FrameKind::REACH => self.read_small(frame, Self::declare_reach),
            FrameKind::KEY => self.read_key(frame),
            FrameKind::SPARE_KEY if self.guard.has_lost_start() => self.read_key(frame),
            FrameKind::SPARE_KEY => {
                self.read_small(frame, |it, _, body| Ok(it.guard.check_spare(body)?))
            }
            FrameKind::SEALED => self.read_small(frame, Self::open_sealed),
            FrameKind::OPENING if frame.offset == Link::FIRST.position => {
                Err(SnapshotFault::NotSequential.into())
            }
            FrameKind::OPENING | FrameKind::PAGE | FrameKind::ROOT => {
                Err(Error::at(frame.offset, Corruption::SegmentOrder))
            }
            kind if kind.is_skippable() && self.skips => self.frames.skip_body(frame),
            kind if kind.is_skippable() => self.read_small(frame, |_, _, _| Ok(())),
            FrameKind(kind) => Err(FormatError::TooNew(Feature::FrameKind(kind)).into()),
        }
    }

    fn read_key(&mut self, frame: &Frame) -> Result<(), Error> {
        let mut body = Vec::new();
        match self.finish_body(frame, &mut body)? {
            Ok(()) => self.guard.unlock(&body)?,
            Err(error) => {
                self.fault(frame, error);
                self.guard.note_loss();
            }
        }
        Ok(())
    }

    /// If damage has cost the key frame that a sealed frame needs, takes the spare one.
    fn recover_key(&mut self) -> Result<(), Error> {
        if let Some(run) = self.frames.peek_run()?.filter(|&run| self.guard.may_have_lost(run))
            && let Some(key_frame) = self.frames.find_spare_key(run, &self.budget)?
        {
            // Whatever came before is another archive, whose end is lost.
            if self.consistency.has_blocks() {
                self.end_archive();
                self.note_gap();
            }
            self.guard.unlock(&key_frame)?;
        }
        Ok(())
    }

    fn open_sealed(&mut self, frame: &Frame, body: &[u8]) -> Result<(), FormatError> {
        let opened = self.guard.open_frame(frame.header.link.position, body);
        match opened.inspect_err(|_| self.note_unread(frame))? {
            (FrameKind::INDEX, plain) => self.check_index(frame, &plain),
            (FrameKind::END, plain) => self.check_totals(&plain),
            (FrameKind::REACH, plain) => self.declare_reach(frame, &plain),
            (kind, _) if kind.is_skippable() => Ok(()),
            (FrameKind(kind), _) => Err(FormatError::TooNew(Feature::FrameKind(kind))),
        }
    }

    fn report(&mut self, event: Event) -> bool {
        self.events.push_back(event);
        true
    }

    fn fault(&mut self, frame: &Frame, error: Error) {
        let located = error.offset().is_some() || error.path().is_some();
        let error = if located { error } else { Error::at(frame.offset, error.cause().clone()) };
        self.events.push_back(Event::Fault(error));
    }

    fn end_archive(&mut self) {
        self.members.end_archive();
        self.consistency = Consistency::default();
        self.reachable.end_archive();
        self.guard.end_archive();
    }

    fn note_gap(&mut self) {
        self.consistency.note_gap();
        // A route leaves gaps on purpose.
        if self.route.is_none() {
            self.guard.note_loss();
            self.reachable.note_loss(!self.consistency.has_blocks());
        }
    }

    /// Reads the rest of a body, checks it and unescapes it. The inner error is damage.
    fn finish_body(
        &mut self,
        frame: &Frame,
        body: &mut Vec<u8>,
    ) -> Result<Result<(), Error>, Error> {
        self.budget.allow(frame.header.body_len)?;
        let complete = self.frames.read_body(frame, body, usize::MAX)?;
        let intact = frame.header.open(body);
        Ok(complete.and(intact.map_err(Error::from)))
    }

    fn read_small(
        &mut self,
        frame: &Frame,
        check: fn(&mut Self, &Frame, &[u8]) -> Result<(), FormatError>,
    ) -> Result<(), Error> {
        let mut body = Vec::new();
        let intact = self.finish_body(frame, &mut body)?;
        if intact.is_err() {
            self.note_unread(frame);
        }
        match intact.and_then(|()| Ok(check(self, frame, &body)?)) {
            Err(error) if ends_reading(&error) => return Err(error),
            Err(error) => self.fault(frame, error),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Makes up for a small frame that cannot be read. What a sealed one held shows by its place.
    fn note_unread(&mut self, frame: &Frame) {
        let has_blocks = self.consistency.has_blocks();
        match (frame.header.kind, has_blocks) {
            (FrameKind::INDEX, _) | (FrameKind::SEALED, true) => {
                self.consistency.pass_index(frame.header.link.position);
            }
            (FrameKind::REACH | FrameKind::SEALED, _) => self.reachable.note_loss(!has_blocks),
            _ => {}
        }
        if frame.header.kind.is_sealed() {
            self.guard.note_loss();
        }
    }

    fn declare_reach(&mut self, frame: &Frame, body: &[u8]) -> Result<(), FormatError> {
        let is_late = self.consistency.has_blocks() || self.reachable.is_declared();
        if is_late && frame.is_chained {
            return Err(Corruption::ReachOrder.into());
        }
        self.reachable.declare(DeclaredReach::parse(body)?);
        Ok(())
    }

    fn check_index(&mut self, frame: &Frame, body: &[u8]) -> Result<(), FormatError> {
        let unseen = self.consistency.check_index(frame.header.link.position, body)?;
        // A route skips blocks on purpose.
        for Row { lowest, highest, .. } in unseen.into_iter().filter(|_| self.route.is_none()) {
            self.events.push_back(Event::Fault(Cause::LostBlock { lowest, highest }.into()));
        }
        Ok(())
    }

    fn check_end(&mut self, _: &Frame, body: &[u8]) -> Result<(), FormatError> {
        match self.guard.check_end(body) {
            Some(checked) => Ok(checked?),
            None => self.check_totals(body),
        }
    }

    fn check_totals(&mut self, body: &[u8]) -> Result<(), FormatError> {
        self.consistency.check_end(body, self.members.end_archive())?;
        if self.consistency.is_empty() && self.guard.has_accepted() {
            self.add_empty_stream();
        }
        Ok(())
    }

    /// An archive with no block reads as if it had one with an empty stream.
    fn add_empty_stream(&mut self) {
        let (layout, stream) =
            (Layout::Stream, Entry::new("", EntryKind::File, Metadata::default()));
        let members = self.members.take(
            (0, Catalog { layout, records: vec![stream.into_record()] }),
            true,
            &mut Vec::new(),
        );
        self.events.push_back(Event::Batch(Batch {
            block: None,
            keys: None,
            opens_archive: true,
            layout,
            members,
            memory: 0,
            data: Data::Unneeded,
            errors: Vec::new(),
        }));
    }

    /// What opens the block in `frame` and its sources, if the archive is encrypted.
    fn block_keys(&self, frame: &Frame) -> Option<BlockKeys> {
        let origin = frame.offset.wrapping_sub(frame.header.link.position);
        self.guard.keyring().map(|keyring| BlockKeys { keyring: keyring.clone(), origin })
    }

    fn parse_front(&mut self, frame: &Frame, body: &[u8]) -> Result<Option<Front>, Error> {
        match self.block_keys(frame) {
            Some(keys) => {
                Front::read_sealed((frame.offset, body), &keys, &mut self.decoder, &self.budget)
            }
            None => Front::read(body, &mut self.decoder, &self.budget),
        }
    }

    /// Reads a block's front from as little of its body as will do.
    fn read_front(&mut self, frame: &Frame, body: &mut Vec<u8>) -> Result<Reading, Error> {
        let mut complete = Ok(());
        let mut len = CATALOG_GUESS;
        while self.skips && complete.is_ok() && len < frame.header.body_len as usize {
            complete = self.frames.read_body(frame, body, len)?;
            let mut start = body.clone();
            sync::unescape(&mut start);
            match self.parse_front(frame, &start) {
                Ok(Some(front)) if complete.is_ok() => return Ok((Ok(front), None)),
                Ok(None) => len *= 4,
                _ => break,
            }
        }
        let intact = match complete {
            Ok(()) => self.finish_body(frame, body)?,
            Err(error) => {
                sync::unescape(body);
                Err(error)
            }
        };
        // The catalog has its own checksum, so it can name the files of a damaged block.
        let front = self.parse_front(frame, body);
        Ok((front.and_then(|front| front.ok_or(Corruption::Overrun.into())), Some(intact)))
    }

    fn read_block(&mut self, frame: &Frame) -> Result<(), Error> {
        self.latest_block = frame.offset;
        let mut body = self.reachable.bodies.take();
        body.clear();
        let (front, intact) = self.read_front(frame, &mut body)?;
        let front = match (front, &intact) {
            (Ok(front), _) => front,
            (Err(error), Some(Ok(()))) if ends_reading(&error) => return Err(error),
            (Err(error), _) => {
                self.note_gap();
                self.fault(frame, intact.and_then(Result::err).unwrap_or(error));
                return Ok(());
            }
        };
        let Front { catalog, memory, data, data_key, body_len } = front;
        let (opens_archive, is_chained) =
            (!self.consistency.has_blocks(), !self.consistency.follows_gap());
        self.admit(frame, &catalog)?;
        let info = BlockInfo {
            offset: frame.offset,
            method: data.as_ref().map_or(Method::Store, |data| data.method),
            models: data.as_ref().map(|data| data.models).unwrap_or_default(),
            data_bytes: catalog.data_len(),
            stored_bytes: frame.header.body_len,
            checksum: data.as_ref().map_or(0, |data| data.checksum),
        };

        let (layout, mut faults) = (catalog.layout, Vec::new());
        let mut members = self.members.take((frame.offset, catalog), is_chained, &mut faults);
        faults.extend(self.reachable.locate(frame, &mut members).err().map(Error::from));
        faults.into_iter().for_each(|error| self.fault(frame, error));
        self.names_memory.resize(self.members.names.memory())?;
        if self.members.output > self.max_output {
            return Err(Cause::OutputLimit(self.max_output).into());
        }

        let needs_own = self.wants_data && members.iter().any(Member::needs_own_data);
        let intact = match intact {
            None if !needs_own => Ok(self.frames.skip_body(frame)?),
            None => self.finish_body(frame, &mut body)?.and_then(|()| check_len(&body, body_len)),
            Some(intact) => intact.and_then(|()| check_len(&body, body_len)),
        };
        let form = data.filter(|_| intact.is_ok()).map(|header| DataForm { header, key: data_key });
        if let Err(error) = intact {
            self.fault(frame, error);
            self.reachable.note_loss(false);
            members.iter_mut().filter(|_| needs_own).for_each(Member::lose_own_data);
        }
        let data = self.data_for(frame, form, body, &members)?;
        self.events.push_back(Event::Batch(Batch {
            block: Some(info),
            keys: self.block_keys(frame),
            opens_archive,
            layout,
            members,
            memory,
            data,
            errors: Vec::new(),
        }));
        Ok(())
    }

    /// What must be decoded for `members`. `form` is that of the block's data, if it is intact.
    fn data_for(
        &mut self,
        frame: &Frame,
        form: Option<DataForm>,
        mut body: Vec<u8>,
        members: &[Member],
    ) -> Result<Data, Error> {
        let keys = self.block_keys(frame);
        let Self { reachable, frames, wants_data, .. } = self;
        let (offset, bodies) = (frame.offset, reachable.bodies.clone());
        // The sources are fetched first, since adding this block may put them out of reach.
        let mut job = match wants_data {
            true => reachable.job((offset, keys.as_ref()), members, &mut frames.input)?,
            false => BlockJob::default(),
        };
        if let Some(form) = form {
            reachable.add(frame, &form, &body)?;
            if *wants_data && members.iter().any(Member::needs_own_data) {
                let (body, bodies) = (mem::take(&mut body), bodies.clone());
                reachable.add_own(&mut job, CodedData { offset, form, body, bodies });
            }
        }
        bodies.give(body);
        Ok(if job.len() > 0 { Data::Coded(Box::new(job)) } else { Data::Unneeded })
    }

    /// Checks a block against those before it and against the index, and counts it.
    fn admit(&mut self, frame: &Frame, catalog: &Catalog) -> Result<(), Error> {
        let position = frame.header.link.position;
        let row = self.destination.take().and_then(|stop| stop.row);
        if self.lone_only && catalog.layout == Layout::Tree {
            return Err(Cause::NotLone.into());
        }
        if row.is_some_and(|row| row != Row::new(position, catalog)) {
            return Err(Error::at(frame.offset, Corruption::Index));
        }
        self.consistency.check_layout(catalog).map_err(|fault| Error::at(frame.offset, fault))?;
        if let Err(fault) = self.consistency.add_block(position, catalog) {
            self.fault(frame, fault.into());
        }
        Ok(())
    }
}

impl<R: Read> Source for Walker<R> {
    fn next(&mut self) -> Option<Event> {
        while self.events.is_empty() && !self.is_done {
            let ended = match self.step() {
                Ok(true) => continue,
                ended => ended.and_then(|_| self.guard.conclude()),
            };
            match ended {
                Ok(()) => self.events.extend(self.members.selection.conclude()),
                Err(error) => self.events.push_back(Event::Fatal(error)),
            }
            self.is_done = true;
        }
        self.events.pop_front()
    }

    fn progress(&self) -> Progress {
        Progress { done: self.frames.input.offset(), total: self.frames.input.len() }
    }
}

/// Whether an intact block that fails in this way means that the rest would too.
fn ends_reading(error: &Error) -> bool {
    error.cause().category() == Category::TooNew
        || matches!(error.cause(), Cause::MemoryLimit { .. })
}
