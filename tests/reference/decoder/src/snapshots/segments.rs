//! Sections 15.1, 15.2 and 15.8: the frames of the committed segments, by address.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::commits::Commit;
use super::root::Root;
use super::{OPENING, PADDING, PAGE, ROOT, decode_body};
use crate::blocks::Block;
use crate::catalog::{Catalog, Kind, Layout};
use crate::conventions::{Cap, Fields, Limit, Refusal, Result, require};
use crate::encryption::{KEY, Key, Run, SEALED_BLOCK, SEALED_FRAME, SPARE_KEY};
use crate::entries::{check_lone_record, groups};
use crate::frames::{ARCHIVE_HEADER, BLOCK, END, FIRST_SKIPPABLE, Frame, Frames, Header};
use crate::parity::{RECOVERY, TABLE};
use crate::references::History;

const ORDER: &str = "15.2, 15.8: a frame of this kind cannot stand here";

pub(super) struct Segments {
    /// Each with the run of its segment, if that is encrypted.
    blocks: BTreeMap<u64, (Frame, Option<Run>)>,
    pages: BTreeMap<u64, (Frame, Option<Run>)>,
    decoded: BTreeMap<u64, Rc<Block>>,
    /// The blocks that have been decoded, as sources.
    pub(super) history: History,
}

impl Segments {
    /// `commits` has the latest first, as its root opens the others. The roots have the latest last.
    pub(super) fn read(
        bytes: &[u8],
        commits: &[Commit],
        keys: &[Key],
        cap: &mut Cap,
    ) -> Result<(Self, Vec<Root>)> {
        let (blocks, pages, decoded) = Default::default();
        let mut segments = Self { blocks, pages, decoded, history: History::of_any_reach() };
        let (mut roots, mut is_encrypted) = (Vec::<Root>::new(), second_frame_is_encrypted(bytes));
        for commit in commits {
            let mut frames = frames_of(bytes, commit)?;
            let number = take_opening(&mut frames)?;
            let is_sealed = frames.first().is_some_and(|frame| frame.kind == KEY);
            is_encrypted |= is_sealed && roots.is_empty();
            require(is_sealed == is_encrypted, "15.8: not all segments are encrypted")?;
            let mut run = None;
            if is_sealed {
                let given =
                    roots.iter().flat_map(|root| &root.keys).find(|it| it.0 == commit.origin);
                let own = given
                    .map_or_else(|| Run::of_key_frame(&frames[0].body, keys), |it| Ok(it.1))?;
                (frames, run) = (unseal(frames, own)?, Some(own));
            }
            let frame = segments.add(commit.origin, frames, run)?;
            require(frame.position == commit.root, "15.3: the root is elsewhere")?;
            let root = Root::read(&decode_body(&frame.body, cap)?, commit)?;
            require(root.number == number, "15.4: the opening frame has another number")?;
            require(
                roots.last().is_none_or(|later| later.number > number),
                "15.4: numbers must rise",
            )?;
            require(is_sealed || root.keys.is_empty(), "15.4: keys, but no encryption")?;
            roots.push(root);
        }
        if !is_encrypted && !keys.is_empty() {
            return Err(Refusal::NotEncrypted);
        }
        roots.reverse();
        Ok((segments, roots))
    }

    /// Takes what stands between the opening frame and the commit, and gives the root.
    fn add(&mut self, origin: u64, mut frames: Vec<Frame>, run: Option<Run>) -> Result<Frame> {
        frames.retain(|frame| frame.kind < FIRST_SKIPPABLE);
        let root =
            frames.pop().filter(|frame| frame.kind == ROOT).ok_or(Refusal::Corrupt(ORDER))?;
        for frame in frames {
            let frames = match (frame.kind, run) {
                (BLOCK, None) | (SEALED_BLOCK, Some(_)) => &mut self.blocks,
                (PAGE, None) | (SEALED_FRAME, Some(_)) => &mut self.pages,
                _ => return Err(Refusal::Corrupt(ORDER)),
            };
            frames.insert(origin + frame.position, (frame, run));
        }
        Ok(root)
    }

    pub(super) fn page(&self, address: u64, cap: &mut Cap) -> Result<Vec<u8>> {
        match self.pages.get(&address) {
            Some((frame, Some(run))) => decode_body(&open(run, frame, PAGE)?.body, cap),
            Some((frame, None)) => decode_body(&frame.body, cap),
            None => Err(Refusal::Corrupt("15.4: no page is there")),
        }
    }

    pub(super) fn block(&mut self, address: u64, cap: &mut Cap) -> Result<Rc<Block>> {
        if !self.decoded.contains_key(&address) {
            let block = match self.blocks.get(&address) {
                Some((frame, Some(run))) => run.open_block(frame, cap)?,
                Some((frame, None)) => Block::read(&frame.body, cap)?,
                None => return Err(Refusal::Corrupt("15.2, 15.5: no block is there")),
            };
            check_catalog(&block.catalog, address)?;
            self.history.add_block(address, &block);
            self.decoded.insert(address, block.into());
        }
        Ok(Rc::clone(&self.decoded[&address]))
    }
}

fn second_frame_is_encrypted(bytes: &[u8]) -> bool {
    let second = || {
        let mut input = Fields::new(bytes.get(ARCHIVE_HEADER.len()..)?);
        let first = Header::read(&mut input).ok()?;
        input.take(first.body_length).ok()?;
        Header::read(&mut input).ok()
    };
    second().is_some_and(|header| (KEY..=SEALED_FRAME).contains(&header.kind))
}

/// Those of one segment, without its commit.
fn frames_of(bytes: &[u8], commit: &Commit) -> Result<Vec<Frame>> {
    // The file goes on to the commit, so a segment is neither foreign nor cut short.
    let inside = |refusal| match refusal {
        Refusal::Foreign | Refusal::Truncated => Refusal::Corrupt("15.2: a segment is not whole"),
        other => other,
    };
    let mut input =
        Frames::open(&bytes[commit.origin as usize..commit.end as usize]).map_err(inside)?;
    let mut frames = Vec::new();
    loop {
        match input.read().map_err(inside)? {
            Frame { kind: END, .. } => break,
            frame => frames.push(frame),
        }
    }
    require(input.rest().is_empty(), ORDER)?;
    Ok(frames)
}

/// Gives the number that it holds.
fn take_opening(frames: &mut Vec<Frame>) -> Result<u64> {
    require(frames.first().is_some_and(|frame| frame.kind == OPENING), ORDER)?;
    let opening = frames.remove(0);
    let mut body = Fields::new(&opening.body);
    let number = body.number()?;
    body.finish().map(|()| number)
}

/// From the frames of 15.8, the key frame first, to those of 15.2. Only the root is opened.
fn unseal(frames: Vec<Frame>, run: Run) -> Result<Vec<Frame>> {
    let is_filler = |frame: &Frame| matches!(frame.kind, TABLE | RECOVERY | PADDING);
    let mut frames = frames.into_iter();
    let mut next = || frames.next().ok_or(Refusal::Corrupt(ORDER));
    let (key_frame, mut kept) = (next()?, Vec::new());
    require(key_frame.body.starts_with(&run.identity), "15.8: a root gives another run's key")?;
    loop {
        match next()? {
            Frame { kind: SPARE_KEY, body, .. } => {
                break require(body == key_frame.body, "14.2: the spare key differs")?;
            }
            frame if is_filler(&frame) => {}
            frame if matches!(frame.kind, SEALED_BLOCK | SEALED_FRAME) => kept.push(frame),
            _ => return Err(Refusal::Corrupt(ORDER)),
        }
    }
    kept.push(open(&run, &next()?, ROOT)?);
    require(frames.all(|frame| is_filler(&frame)), ORDER)?;
    Ok(kept)
}

fn open(run: &Run, frame: &Frame, inner_kind: u8) -> Result<Frame> {
    require(frame.kind == SEALED_FRAME, ORDER)?;
    let inner = run.open_frame(frame)?;
    require(inner.kind == inner_kind, ORDER).map(|()| inner)
}

/// The rules that a block's own catalog shows (15.2).
fn check_catalog(catalog: &Catalog, address: u64) -> Result<()> {
    groups(&catalog.records)?;
    for (number, record) in catalog.records.iter().enumerate() {
        let is_stray =
            matches!(record.kind, Kind::Continuation { .. }) && (number > 0 || record.replaces);
        require(!is_stray, "15.2: a stray continuation")?;
        let start = if let Kind::Continuation { offset } = record.kind { offset } else { 0 };
        let holes = record.holes.iter().map(|hole| hole.length);
        Limit::FILE.check(holes.fold(start + record.data_length, u64::saturating_add))?;
        let looks_back = record.references.iter().all(|it| it.source.position < address);
        require(looks_back, "15.2: a source is not below its block")?;
    }
    if catalog.layout == Layout::Tree { Ok(()) } else { check_lone_record(catalog) }
}
