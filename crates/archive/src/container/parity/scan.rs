//! One pass over the input that finds its intact archives and, in the rest, the parity frames.

use std::io::{Read, Seek};
use std::ops::Range;

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::ledger::Totals;
use pleat_format::parity::{GroupId, LONGEST_BODY, Parity, Recovery, Table};
use pleat_format::{header, sync};

use super::input::{DamagedInput, STEP};
use crate::model::{Error, Observer, Progress};
use crate::runtime::Budget;

/// What is kept about a frame from here to the end of a repair, at most.
const MEMORY_PER_FRAME: u64 = 256;
/// How far back a parity frame looks for its run, so that the scan stays linear.
const MOST_MISPLACED: usize = 64;

/// An intact frame header, and where it was found.
#[derive(Clone, Copy)]
pub(crate) struct Sighting {
    pub(crate) offset: u64,
    pub(crate) header: FrameHeader,
    header_len: u8,
}

/// An intact recovery frame.
pub(crate) struct RecoveryFrame {
    pub(crate) frame: Sighting,
    pub(crate) index: u64,
    pub(crate) shard_len: usize,
}

/// What is left of the parity frames of one group.
pub(crate) struct Run {
    pub(crate) id: GroupId,
    pub(crate) table: Option<Table>,
    pub(crate) recovery_frames: Vec<RecoveryFrame>,
    /// The first and the last intact frame. That is the end-of-message frame if one follows.
    pub(crate) first: Sighting,
    pub(crate) last: Sighting,
    /// Whether a frame of another kind has come since.
    is_interrupted: bool,
}

pub(crate) enum Find {
    /// An archive whose frames are all intact.
    Whole {
        range: Range<u64>,
        has_parity: bool,
        totals: Option<Totals>,
    },
    Run(Box<Run>),
}

impl Find {
    /// Where the first of its intact frames is.
    pub(super) fn start(&self) -> u64 {
        match self {
            Self::Whole { range, .. } => range.start,
            Self::Run(run) => run.first.offset,
        }
    }
}

/// An archive that is intact so far, and how much had been found before it.
struct Chain {
    start: u64,
    link: Link,
    finds: usize,
    sightings: usize,
    has_parity: bool,
}

#[derive(Default)]
pub(crate) struct Scan {
    pub(crate) finds: Vec<Find>,
    /// The frames outside the whole archives, with or without their bodies.
    pub(crate) sightings: Vec<Sighting>,
    chain: Option<Chain>,
}

impl Sighting {
    /// The first intact frame header from `offset` on.
    pub(crate) fn next<R: Read + Seek>(
        input: &mut DamagedInput<R>,
        mut offset: u64,
    ) -> Option<Self> {
        loop {
            let bytes = input.get(offset, STEP);
            match FrameHeader::find(bytes) {
                Some((at, header, len)) => {
                    return Some(Self {
                        offset: offset + at as u64,
                        header,
                        header_len: len as u8,
                    });
                }
                None if bytes.len() < STEP => return None,
                None => offset += (STEP - FrameHeader::MAX_LEN) as u64,
            }
        }
    }

    fn body_offset(&self) -> u64 {
        self.offset + u64::from(self.header_len)
    }

    pub(crate) fn end(&self) -> u64 {
        self.body_offset() + self.header.body_len
    }

    /// Stops at the next frame, so that false lengths cannot have the input read over and over.
    fn has_intact_body<R: Read + Seek>(&self, input: &mut DamagedInput<R>) -> bool {
        let mut sum = crc32fast::Hasher::new();
        self.end() <= input.len
            && (self.body_offset()..self.end()).step_by(STEP).all(|offset| {
                let bytes = input.get_before(offset, self.end(), STEP + sync::MARKER.len());
                let is_clean = sync::find_unescaped(bytes).is_none_or(|at| at >= STEP);
                is_clean && {
                    sum.update(&bytes[..bytes.len().min(STEP)]);
                    true
                }
            })
            && sum.finalize() == self.header.body_checksum
    }

    /// The checked body of a parity or END frame, without its escapes.
    pub(crate) fn body<R: Read + Seek>(&self, input: &mut DamagedInput<R>) -> Option<Vec<u8>> {
        let len = Some(self.header.body_len).filter(|&len| len <= LONGEST_BODY)?;
        let mut body = input.get(self.body_offset(), len as usize).to_vec();
        self.header.open(&mut body).ok().map(|()| body)
    }
}

/// The share of repair data of the archive that `source` ends with, by its last table.
pub(crate) fn parity_at_end(source: impl Read + Seek) -> Result<Option<Parity>, Error> {
    let mut input = DamagedInput::new(source)?;
    let (mut offset, mut parity) = (input.len.saturating_sub(LONGEST_BODY), None);
    while let Some(frame) = Sighting::next(&mut input, offset) {
        let body = (frame.header.kind == FrameKind::PARITY_TABLE).then(|| frame.body(&mut input));
        parity =
            body.flatten().and_then(|body| Table::parse(&body).ok()).map(|it| it.parity).or(parity);
        offset = frame.offset + 1;
    }
    Ok(parity)
}

impl Run {
    /// Whether `frame` is one of this run's, and not of an equal archive joined to this one.
    fn goes_on_with(&self, id: GroupId, frame: &Sighting) -> bool {
        let starts_over = frame.header.link.position <= self.last.header.link.position;
        let group_len = self.table.as_ref().map_or(0, |table| table.len as u64);
        let has_room_for_group = frame.offset - self.last.end() >= group_len / 2;
        id == self.id && !(has_room_for_group && (starts_over || self.is_interrupted))
    }
}

impl Scan {
    pub(crate) fn of<R: Read + Seek>(
        input: &mut DamagedInput<R>,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let (mut scan, mut offset) = (Self::default(), 0);
        while let Some(frame) = Sighting::next(input, offset) {
            budget.check_cancelled()?;
            let is_intact = frame.has_intact_body(input);
            offset = if is_intact { frame.end() } else { frame.offset + 1 };
            scan.follow_chain(input, &frame, is_intact);
            scan.sightings.push(frame);
            budget.allow(scan.sightings.len() as u64 * MEMORY_PER_FRAME)?;
            match frame.header.kind {
                FrameKind::PARITY_TABLE | FrameKind::RECOVERY if !is_intact => {}
                FrameKind::PARITY_TABLE | FrameKind::RECOVERY => {
                    frame.body(input).and_then(|body| scan.add_parity(frame, &body));
                }
                _ => scan.add_other(input, frame, is_intact),
            }
            observer.progress(Progress { done: offset, total: Some(input.len) });
        }
        Ok(scan)
    }

    fn follow_chain<R: Read + Seek>(
        &mut self,
        input: &mut DamagedInput<R>,
        Sighting { offset, header, .. }: &Sighting,
        is_intact: bool,
    ) {
        let start = offset.checked_sub(header.link.position);
        if let Some(start) = start.filter(|_| header.link == Link::FIRST)
            && input.get(start, header::BYTES.len()) == header::BYTES
        {
            let (finds, sightings) = (self.finds.len(), self.sightings.len());
            self.chain =
                Some(Chain { start, link: Link::FIRST, finds, sightings, has_parity: false });
        }
        self.chain.take_if(|it| !is_intact || it.link != header.link || Some(it.start) != start);
        if let Some(chain) = &mut self.chain {
            chain.link = header.next_link();
            chain.has_parity |= header.kind == FrameKind::PARITY_TABLE;
        }
    }

    /// `None` means that the body is not valid.
    fn add_parity(&mut self, frame: Sighting, body: &[u8]) -> Option<()> {
        if frame.header.kind == FrameKind::PARITY_TABLE {
            let table = Table::parse(body).ok()?;
            self.run_for(GroupId::of(body), frame)?.table.get_or_insert(table);
        } else {
            let Recovery { group, index, shard } = Recovery::parse(body).ok()?;
            self.run_for(group, frame)?.recovery_frames.push(RecoveryFrame {
                frame,
                index,
                shard_len: shard.len(),
            });
        }
        Some(())
    }

    fn latest_run(&mut self) -> Option<&mut Run> {
        match self.finds.last_mut()? {
            Find::Run(run) => Some(run),
            Find::Whole { .. } => None,
        }
    }

    /// Runs without a table that lie within the run of `id` are bytes that came from elsewhere.
    fn forget_misplaced(&mut self, id: GroupId) {
        let is_stray =
            |find: &&Find| matches!(find, Find::Run(it) if it.id != id && it.table.is_none());
        let strays = self.finds.iter().rev().take(MOST_MISPLACED).take_while(is_stray).count();
        let kept = self.finds.len() - strays;
        if matches!(self.finds[..kept].last(), Some(Find::Run(run)) if run.id == id) {
            self.finds.truncate(kept);
        }
    }

    fn run_for(&mut self, id: GroupId, frame: Sighting) -> Option<&mut Run> {
        let opens_archive = self.chain.as_ref().is_some_and(|it| it.finds == self.finds.len());
        if !opens_archive {
            self.forget_misplaced(id);
        }
        if opens_archive || !self.latest_run().is_some_and(|run| run.goes_on_with(id, &frame)) {
            let (first, last, recovery_frames) = (frame, frame, Vec::new());
            let run = Run { id, table: None, recovery_frames, first, last, is_interrupted: false };
            self.finds.push(Find::Run(Box::new(run)));
        }
        let run = self.latest_run()?;
        (run.last, run.is_interrupted) = (frame, false);
        Some(run)
    }

    fn add_other<R: Read + Seek>(
        &mut self,
        input: &mut DamagedInput<R>,
        frame: Sighting,
        is_intact: bool,
    ) {
        let is_end = is_intact && frame.header.kind == FrameKind::END;
        if let Some(Chain { start, finds, sightings, has_parity, .. }) =
            self.chain.take_if(|_| is_end)
        {
            self.finds.truncate(finds);
            self.sightings.truncate(sightings);
            let totals = frame.body(input).and_then(|body| Totals::parse(&body).ok());
            self.finds.push(Find::Whole { range: start..frame.end(), has_parity, totals });
        } else if let Some(run) = self.latest_run() {
            let follows = frame.header.link.position > run.last.header.link.position;
            if is_end && follows && !run.is_interrupted {
                run.last = frame;
            }
            run.is_interrupted = true;
        }
    }
}
