//! Finds joined archives from the end of the input, and through their indexes the blocks that can
//! hold some members.

use std::io::Read;
use std::sync::Arc;

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header;
use pleat_format::index::{Index, Row};
use pleat_format::ledger::Totals;
use pleat_format::seal::{Keyring, SealedEnd};

use super::frames::headers_in;
use crate::model::Keys;
use crate::runtime::{Budget, Input};

/// The end-of-message frame is never longer.
const LONGEST_END: u64 = 128;
/// Nor is an index frame or a key frame.
const LONGEST_INDEX: u64 = 2 << 20;

/// One of the archives that the input is made of.
pub(crate) struct Shard {
    /// The offset of its archive header.
    start: u64,
    totals: Totals,
    /// The position of its end-of-message frame.
    end: u64,
    /// The body of its key frame and the key in that, once it has been unlocked.
    seal: Option<(Arc<[u8]>, Keyring)>,
}

/// A block to visit.
pub(super) struct Stop {
    /// Where its archive starts, and where its frame does.
    pub(super) archive: u64,
    pub(super) offset: u64,
    /// What the block must match. An archive of one block need have no index.
    pub(super) row: Option<Row>,
    /// The body of its archive's key frame, if that is encrypted.
    pub(super) key_frame: Option<Arc<[u8]>>,
}

/// The archives of the input, last first. `None` means that it does not consist of archives with
/// intact ends and zeros between them. Moves the input.
pub(crate) fn shards<R: Read>(input: &mut Input<R>) -> Option<Vec<Shard>> {
    let (mut shards, mut rest) = (Vec::new(), input.len()?);
    while rest > 0 || shards.is_empty() {
        let shard = Shard::before(input, rest)?;
        rest = shard.start;
        shards.push(shard);
    }
    Some(shards)
}

/// The blocks that can hold `members`, last first. `None` means that every frame must be walked.
/// Moves the input.
pub(super) fn route<R: Read>(
    input: &mut Input<R>,
    members: &[&[u8]],
    keys: &Keys,
    budget: &Budget,
) -> Option<Vec<Stop>> {
    let mut shards = shards(input)?;
    // If one is encrypted then all must be. A walk through every frame says what is wrong.
    if keys.is_given() || shards.iter().any(Shard::points_at_sealed_end) {
        shards.iter_mut().rev().try_for_each(|shard| shard.unlock(input, keys, budget))?;
    }
    if matches!(&shards[..], [only] if only.totals.last_index == 0) {
        return None;
    }
    let mut stops = Vec::new();
    for shard in shards {
        shard.add_stops(input, members, &mut stops)?;
    }
    stops.is_sorted_by(|a, b| a.offset > b.offset).then_some(stops)
}

/// The bytes from `offset` up to `end`.
fn bytes_between<R: Read>(input: &mut Input<R>, offset: u64, end: u64) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    input.move_to(offset).ok()?;
    input.read_into(&mut bytes, (end - offset) as usize).ok().map(|_| bytes)
}

impl Shard {
    /// The archive that ends at `limit`, or before it with only zeros between.
    fn before<R: Read>(input: &mut Input<R>, limit: u64) -> Option<Self> {
        let (mut last, mut step) = (limit, LONGEST_END);
        let last = loop {
            let start = last.saturating_sub(step);
            match bytes_between(input, start, last)?.iter().rposition(|&byte| byte != 0) {
                Some(at) => break start + at as u64,
                None if start == 0 => return None,
                None => (last, step) = (start, LONGEST_INDEX.min(2 * step)),
            }
        };
        // The frame may itself end in zeros.
        let tail_start = last.saturating_sub(LONGEST_END);
        let tail = bytes_between(input, tail_start, limit.min(last + LONGEST_END))?;
        let (at, header, len) = headers_in(&tail).last()?;
        let (offset, end) = (tail_start + at as u64, header.link.position);
        let mut body = tail.get(at + len..)?.get(..header.body_len as usize)?.to_vec();
        let is_last = header.kind == FrameKind::END && offset + len as u64 + header.body_len > last;
        header.open(&mut body).ok().filter(|()| is_last)?;

        let start = offset.checked_sub(end)?;
        header::check(&bytes_between(input, start, start + header::BYTES.len() as u64)?).ok()?;
        Some(Self { start, totals: Totals::parse(&body).ok()?, end, seal: None })
    }

    fn points_at_sealed_end(&self) -> bool {
        self.totals.last_index > 0 && self.totals == SealedEnd::pointer(self.totals.last_index)
    }

    /// Takes the key of an encrypted archive, and the totals in its sealed end.
    fn unlock<R: Read>(
        &mut self,
        input: &mut Input<R>,
        keys: &Keys,
        budget: &Budget,
    ) -> Option<()> {
        let end = Some(self.totals.last_index).filter(|_| self.points_at_sealed_end())?;
        let key_frame = self.body_at(input, Link::FIRST.position, FrameKind::KEY)?;
        let keyring = Keyring::new([keys.unlock(&key_frame, budget.limit).ok()?]);
        self.seal = Some((key_frame.into(), keyring));
        self.totals = SealedEnd::parse(&self.body_at(input, end, FrameKind::END)?).ok()?.totals;
        Some(())
    }

    /// Whether anything stands between the last block or index and the end, as parity does.
    pub(crate) fn may_have_parity<R: Read>(&self, input: &mut Input<R>) -> bool {
        let last = self.totals.last_index.max(Link::FIRST.position);
        let ends_there = |(header, _): (FrameHeader, u64)| {
            header.kind == FrameKind::END || header.next_link().position == self.end
        };
        !self.header_at(input, last).is_some_and(ends_there)
    }

    fn add_stops<R: Read>(
        &self,
        input: &mut Input<R>,
        members: &[&[u8]],
        stops: &mut Vec<Stop>,
    ) -> Option<()> {
        let stop = |position: u64, row| {
            (position < self.end).then(|| Stop {
                archive: self.start,
                offset: self.start + position,
                row,
                key_frame: self.seal.as_ref().map(|(key_frame, _)| Arc::clone(key_frame)),
            })
        };
        let (mut position, mut blocks) = (self.totals.last_index, 0);
        if position == 0
            && self.seal.is_none()
            && self.header_at(input, Link::FIRST.position)?.0.kind == FrameKind::BLOCK
        {
            stops.push(stop(Link::FIRST.position, None)?);
            blocks = 1;
        }
        while position > 0 {
            let index = Index::parse(&self.body_at(input, position, FrameKind::INDEX)?).ok()?;
            blocks += index.rows.len() as u64;
            for row in index.rows.into_iter().rev() {
                if members.iter().any(|member| row.may_hold(member)) {
                    stops.push(stop(row.position, Some(row))?);
                }
            }
            position = Some(index.earlier).filter(|&earlier| earlier < position)?;
        }
        (blocks == self.totals.blocks).then_some(())
    }

    /// The intact header that belongs at `position`, and the offset of its body.
    fn header_at<R: Read>(
        &self,
        input: &mut Input<R>,
        position: u64,
    ) -> Option<(FrameHeader, u64)> {
        let offset = self.start + Some(position).filter(|&position| position <= self.end)?;
        let bytes = bytes_between(input, offset, offset + FrameHeader::MAX_LEN as u64)?;
        let (header, len) = FrameHeader::parse(&bytes).ok()?;
        (header.link.position == position).then_some((header, offset + len as u64))
    }

    /// The body of the small frame of `kind` at `position`, which is sealed once there is a key.
    fn body_at<R: Read>(
        &self,
        input: &mut Input<R>,
        position: u64,
        kind: FrameKind,
    ) -> Option<Vec<u8>> {
        let outer = if self.seal.is_some() { FrameKind::SEALED } else { kind };
        let fits = |it: &FrameHeader| it.kind == outer && it.body_len <= LONGEST_INDEX;
        let (header, offset) = self.header_at(input, position).filter(|(it, _)| fits(it))?;
        let mut body = bytes_between(input, offset, offset + header.body_len)?;
        header.open(&mut body).ok()?;
        let Some((_, keyring)) = &self.seal else { return Some(body) };
        let (inner, plain) = keyring.open_frame(position, &body).ok()?;
        (inner == kind).then_some(plain)
    }
}
