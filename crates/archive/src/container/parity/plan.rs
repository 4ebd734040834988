//! Decides whether what is left of the input is enough, and that nothing in it would be dropped
//! that belongs to another archive.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek};
use std::ops::Range;

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::parity::{FULL_GROUP, Geometry, Table};
use pleat_format::snapshot::Commit;

use super::input::DamagedInput;
use super::locate::locate;
use super::scan::{Find, RecoveryFrame, Run, Scan, Sighting};
use super::segments::Landmarks;
use crate::model::{Cause, Error};

pub(crate) struct Group {
    pub(crate) table: Table,
    /// Where each data shard is, unless it is lost.
    pub(crate) offsets: Vec<Option<u64>>,
    /// One frame for each recovery shard that is left.
    pub(crate) recovery_frames: Vec<RecoveryFrame>,
}

impl Group {
    /// The indices of the data shards that were not found.
    pub(crate) fn lost(&self) -> Vec<usize> {
        (0..self.offsets.len()).filter(|&index| self.offsets[index].is_none()).collect()
    }
}

pub(crate) enum Part {
    /// An intact archive.
    Copy(Range<u64>),
    Rebuild(Group),
    /// What lies in front of a segment of snapshots, or behind the last. It is `shift` from its address.
    Unfinished {
        next: Option<Commit>,
        shift: u64,
    },
}

#[derive(Default)]
pub(crate) struct Plan {
    pub(crate) parts: Vec<Part>,
    /// The address at which the input starts, which is 0 unless it is the tail of a file of snapshots.
    pub(crate) base: u64,
    /// Whether a reader would meet damage.
    pub(crate) is_needed: bool,
    /// Where data follows the last archive that is neither zeros nor part of it.
    pub(crate) trailing_data: Option<u64>,
    /// The damaged archives, from the first to the last of their pieces that were found.
    extents: Vec<Range<u64>>,
    sightings: Vec<Sighting>,
}

/// What the groups that are beyond repair have lost, and the repair data that they have left.
#[derive(Default)]
struct Shortfall {
    missing: u64,
    available: u64,
}

impl Plan {
    pub(crate) fn new<R: Read + Seek>(
        input: &mut DamagedInput<R>,
        scan: Scan,
        base: u64,
    ) -> Result<Self, Error> {
        let has_parity = scan.finds.iter().any(|find| match find {
            Find::Whole { has_parity, .. } => *has_parity,
            Find::Run(_) => true,
        });
        let plan = Self::arrange(input, scan, base);
        if !has_parity && !plan.as_ref().is_ok_and(|plan| !plan.is_needed) {
            return Err(Cause::NoParity.into());
        }
        plan
    }

    fn arrange<R: Read + Seek>(
        input: &mut DamagedInput<R>,
        mut scan: Scan,
        base: u64,
    ) -> Result<Self, Error> {
        let mut landmarks = Landmarks::of(input, &mut scan, base)?;
        let mut plan = Self { sightings: scan.sightings, base, ..Self::default() };
        let (mut shortfall, mut ids) = (Shortfall::default(), HashSet::new());
        // The end of the latest part in the input, and whether that is the end of its archive.
        let (mut end, mut is_closed) = (0, false);
        // The least position of the next group, if the latest archive needs one.
        let mut next_start = None;
        for find in scan.finds {
            if let Some(landmarks) = landmarks.as_mut().filter(|_| next_start.is_none()) {
                let (shift, next) = landmarks.pass(&find).ok_or(unprotected(end..find.start()))?;
                plan.parts.push(Part::Unfinished { next: Some(next.commit), shift });
                plan.is_needed |= next.shift != base.wrapping_neg();
            }
            match find {
                Find::Whole { range, .. } if next_start.is_some() => {
                    return Err(unprotected(end..range.start));
                }
                Find::Whole { range, .. } => {
                    plan.is_needed |= landmarks.is_none()
                        && ((end == 0 && range.start > 0) || !input.is_zeros(end, range.start));
                    (end, is_closed) = (range.end, true);
                    plan.parts.push(Part::Copy(range));
                }
                Find::Run(run) => {
                    let Run { id, table: Some(table), recovery_frames, first, last, .. } = *run
                    else {
                        continue;
                    };
                    let region = end..first.offset;
                    let least = next_start.unwrap_or(0);
                    if !(least..least + FULL_GROUP as u64).contains(&table.start) {
                        return Err(unprotected(region));
                    }
                    let group_end = table.start + table.len as u64;
                    let recovery_len = table.geometry().recovery_len() as u64;
                    next_start = table.totals.is_none().then_some(group_end + recovery_len);
                    let likely_end = (first.header.link.position.checked_sub(group_end))
                        .and_then(|distance| first.offset.checked_sub(distance));
                    let recovery_frames = usable(recovery_frames, table.geometry());
                    let offsets =
                        locate(input, &table, region.clone(), likely_end, recovery_frames.len());
                    let earliest = offsets.iter().flatten().min().copied();
                    // Parity frames alone do not tell a second, equal archive from an echo.
                    if !ids.insert(id) && earliest.is_none() {
                        return Err(unprotected(end..last.end()));
                    }
                    (end, is_closed) = (last.end(), last.header.kind == FrameKind::END);
                    match plan.extents.last_mut().filter(|_| table.start > 0) {
                        Some(extent) => extent.end = end,
                        None => plan.extents.push(earliest.unwrap_or(first.offset)..end),
                    }
                    let room = region.end - region.start;
                    plan.add(Group { table, offsets, recovery_frames }, room, &mut shortfall);
                }
            }
        }
        if let Shortfall { missing: missing @ 1.., available } = shortfall {
            return Err(Cause::BeyondRepair { missing, available }.into());
        }
        if next_start.is_some() || plan.parts.is_empty() {
            return Err(unprotected(end..input.len));
        }
        if let Some(landmarks) = landmarks {
            plan.parts.push(Part::Unfinished { next: None, shift: landmarks.shift });
            return Ok(plan);
        }
        if plan.extents.is_empty() {
            plan.check_nothing_is_dropped(HashMap::new())?;
        }
        plan.trailing_data = (is_closed && !input.is_zeros(end, input.len)).then_some(end);
        Ok(plan)
    }

    /// `room` is the length of the stretch in which the group's data was sought.
    fn add(&mut self, group: Group, room: u64, shortfall: &mut Shortfall) {
        let geometry = group.table.geometry();
        let lost = group.lost().len();
        // One shard found can stand for many equal ones, but a group must not outgrow its input.
        let absent = (group.table.len as u64).saturating_sub(room);
        let missing = ((lost * geometry.shard_len) as u64).max(absent);
        let available = (group.recovery_frames.len() * geometry.shard_len) as u64;
        if missing > available {
            shortfall.missing += missing;
            shortfall.available += available;
        }
        self.is_needed = true;
        self.parts.push(Part::Rebuild(group));
    }

    /// Checks the frames that were seen against those that were `rebuilt`, which are counted by
    /// [`identity`]. Others are noise within a damaged archive, but anywhere else, or if they
    /// open or end an archive, they are all that is left of one that has no parity.
    pub(crate) fn check_nothing_is_dropped(
        &self,
        mut rebuilt: HashMap<u32, u64>,
    ) -> Result<(), Error> {
        let may_be_noise = |Sighting { offset, header, .. }: &&Sighting| {
            let extent = self.extents.get(self.extents.partition_point(|it| it.end <= *offset));
            extent.is_some_and(|extent| extent.contains(offset))
                && header.link != Link::FIRST
                && header.kind != FrameKind::END
        };
        let mut is_surplus = |frame: &&Sighting| {
            let count = rebuilt.entry(identity(&frame.header)).or_default();
            std::mem::replace(count, count.saturating_sub(1)) == 0
        };
        let (noise, others): (Vec<_>, Vec<_>) = self.sightings.iter().partition(may_be_noise);
        noise.iter().for_each(|frame| _ = is_surplus(frame));
        let surplus: Vec<_> = others.into_iter().filter(is_surplus).collect();
        match (surplus.first(), surplus.last()) {
            (Some(first), Some(last)) => Err(unprotected(first.offset..last.end())),
            _ => Ok(()),
        }
    }
}

fn usable(mut recovery_frames: Vec<RecoveryFrame>, geometry: Geometry) -> Vec<RecoveryFrame> {
    recovery_frames.retain(|frame| {
        frame.index < geometry.recovery_shards as u64 && frame.shard_len == geometry.shard_len
    });
    recovery_frames.sort_by_key(|frame| frame.index);
    recovery_frames.dedup_by_key(|frame| frame.index);
    recovery_frames
}

/// The header's checksum, which covers its body and all the frames before it.
pub(crate) fn identity(header: &FrameHeader) -> u32 {
    header.next_link().previous
}

fn unprotected(range: Range<u64>) -> Error {
    Error::at(range.start, Cause::Unprotected(range.end.saturating_sub(range.start)))
}
