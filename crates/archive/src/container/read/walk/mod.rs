//! A pleat archive as a source: each block with its selected members, and each fault in its place.

mod blocks;
mod small_frames;

use std::collections::VecDeque;
use std::io::Read;
use std::mem;

use pleat_codec::Decoder;
use pleat_format::frame::{FrameKind, Link};

use super::consistency::Consistency;
use super::forecast::forecast;
use super::frames::{Found, Frame, Frames};
use super::index::{self, Stop};
use super::members::Members;
use super::reach::Reachable;
use crate::container::seal::{Guard, Verdict};
use crate::model::{
    Category, Cause, Corruption, Error, Event, Feature, FormatError, Progress, ReadOptions,
    Selection, SnapshotFault, Source,
};
use crate::runtime::{Budget, Input, Reservation};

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
    /// The offset of the archive that holds the last block visited.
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
