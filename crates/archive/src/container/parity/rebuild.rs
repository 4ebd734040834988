//! Writes the original bytes: each group from its shards, and the frames behind it anew.

use std::cell::Cell;
use std::collections::HashMap;
use std::io::{Read, Seek, Write};
use std::ops::Range;

use pleat_format::frame::{FrameHeader, Link};
use pleat_format::header;
use pleat_format::parity::Recovery;

use super::code;
use super::input::{DamagedInput, STEP};
use super::plan::{Group, Part, Plan, identity};
use super::protect::{memory, sums_of, write_parity};
use crate::model::{Action, Cause, Corruption, Error, Observer, Progress};
use crate::runtime::Budget;

pub(crate) fn rebuild<R: Read + Seek>(
    input: &mut DamagedInput<R>,
    plan: &Plan,
    budget: &Budget,
    mut out: impl Write,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let done = Cell::new(0);
    let total = Some(input.len);
    let mut write = |bytes: &[u8]| {
        budget.check_cancelled()?;
        done.set(done.get() + bytes.len() as u64);
        observer.progress(Progress { done: done.get(), total });
        out.write_all(bytes).map_err(Action::Write.failed())
    };
    let mut rebuilt = HashMap::new();
    let mut count = |header: &FrameHeader| *rebuilt.entry(identity(header)).or_default() += 1;
    let (mut link, mut data) = (Link::FIRST, Vec::new());
    for part in &plan.parts {
        match part {
            Part::Copy(range) => copy(input, range, &mut write)?,
            Part::Unfinished { next, shift } => {
                let address = plan.base + done.get();
                let start = address.wrapping_add(*shift).min(input.len);
                let len = match next {
                    None => Some(input.len - start),
                    Some(next) if next.previous != address => None,
                    Some(next) => next.origin.checked_sub(address).filter(|&len| len <= input.len),
                };
                let end = start + len.ok_or(Error::at(start, Corruption::SegmentOrder))?;
                for offset in (start..end).step_by(STEP) {
                    // What is missing of it means nothing, but must keep its room.
                    let mut bytes = input.get_before(offset, end, STEP).to_vec();
                    bytes.resize(STEP.min((end - offset) as usize), 0);
                    write(&bytes)?;
                }
            }
            Part::Rebuild(group @ Group { table, .. }) => {
                // The recovery shards that are read, and the data shards that they give.
                let decoding = 2 * (group.lost().len() * table.geometry().shard_len) as u64;
                budget.allow(memory(table.parity, table.len) + decoding)?;
                gather(input, group, &mut data, budget.threads)?;
                let mut frames = &data[..table.len];
                if table.start == 0 {
                    frames = frames.strip_prefix(&header::BYTES).ok_or(Corruption::Parity)?;
                    link = Link::FIRST;
                }
                link = follow(frames, link, &mut count)
                    .filter(|link| link.position == table.start + table.len as u64)
                    .ok_or(Corruption::Parity)?;
                write(&data[..table.len])?;
                write_parity(table, &data, &mut link, budget.threads, |header, body| {
                    count(header);
                    write(&header.to_bytes()).and_then(|()| write(body))
                })?;
            }
        }
    }
    plan.check_nothing_is_dropped(rebuilt)?;
    out.flush().map_err(Action::Write.failed())
}

/// Copies an intact archive. Its frames are checked again, since a sector may have failed by now.
fn copy<R: Read + Seek>(
    input: &mut DamagedInput<R>,
    range: &Range<u64>,
    mut write: impl FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    write(&header::BYTES)?;
    let mut offset = range.start + header::BYTES.len() as u64;
    while offset < range.end {
        let bytes = input.get(offset, FrameHeader::MAX_LEN);
        let (frame, len) = FrameHeader::parse(bytes).map_err(|_| Cause::Changed)?;
        write(&bytes[..len])?;
        let (start, mut sum) = (offset + len as u64, crc32fast::Hasher::new());
        offset = start + frame.body_len;
        for at in (start..offset).step_by(STEP) {
            let bytes = input.get_before(at, offset, STEP);
            sum.update(bytes);
            write(bytes)?;
        }
        if sum.finalize() != frame.body_checksum {
            return Err(Cause::Changed.into());
        }
    }
    Ok(())
}

/// Fills `data` with all of the group's data shards.
fn gather<R: Read + Seek>(
    input: &mut DamagedInput<R>,
    group: &Group,
    data: &mut Vec<u8>,
    threads: usize,
) -> Result<(), Error> {
    let Group { table, offsets, recovery_frames } = group;
    let geometry = table.geometry();
    data.clear();
    data.reserve_exact(geometry.padded_len());
    data.resize(geometry.padded_len(), 0);
    for (shard, offset) in data[..table.len].chunks_mut(geometry.shard_len).zip(offsets) {
        let found = offset.map_or(&[][..], |offset| input.get(offset, shard.len()));
        shard[..found.len()].copy_from_slice(found);
    }
    let lost = group.lost();
    if !lost.is_empty() {
        let recovery = recovery_frames[..lost.len()].iter().map(|found| {
            let body = found.frame.body(input)?;
            let shard = Recovery::parse(&body).ok()?.shard.to_vec();
            (shard.len() == geometry.shard_len).then_some((found.index as usize, shard))
        });
        let recovery = recovery.collect::<Option<Vec<_>>>().ok_or(Cause::Changed)?;
        code::decode(geometry, data, &lost, &recovery, threads);
    }
    if sums_of(data, geometry.shard_len, threads) != table.sums {
        return Err(Corruption::Parity.into());
    }
    Ok(())
}

/// The link behind `frames`, if they are whole and intact and start at `link`.
fn follow(mut frames: &[u8], mut link: Link, mut each: impl FnMut(&FrameHeader)) -> Option<Link> {
    while !frames.is_empty() {
        let (header, len) = FrameHeader::parse(frames).ok()?;
        let stored = frames.split_off(..len + header.body_len as usize)?;
        if header.link != link || crc32fast::hash(&stored[len..]) != header.body_checksum {
            return None;
        }
        each(&header);
        link = header.next_link();
    }
    Some(link)
}
