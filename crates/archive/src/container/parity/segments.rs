//! What a repair must know of a file of snapshots. Its segments are joined archives, but each must
//! come back at its own address, and what an unfinished update has left between them stays.

use std::io::{Read, Seek};

use pleat_format::frame::FrameKind;
use pleat_format::ledger::Totals;
use pleat_format::snapshot::Commit;

use super::input::DamagedInput;
use super::scan::{Find, Scan, Sighting};
use crate::model::{Cause, Error};

/// A committed segment, and how far its last intact frame has moved in the input.
#[derive(Clone, Copy)]
pub(super) struct Landmark {
    pub(super) commit: Commit,
    /// The frame's offset less its address. It wraps.
    pub(super) shift: u64,
}

/// The committed segments, for a plan that passes them in order.
pub(super) struct Landmarks {
    ahead: std::vec::IntoIter<Landmark>,
    /// That of the one that was passed last.
    pub(super) shift: u64,
    /// The address behind it, if that is known without rebuilding it.
    end: Option<u64>,
}

impl Landmarks {
    /// `None` unless the input, which starts at the address `base`, is a file of snapshots.
    pub(super) fn of<R: Read + Seek>(
        input: &mut DamagedInput<R>,
        scan: &mut Scan,
        base: u64,
    ) -> Result<Option<Self>, Error> {
        let ahead =
            |scan: &Scan| Vec::from_iter(scan.finds.iter().filter_map(landmark)).into_iter();
        Ok(drop_unfinished(input, scan)?.then(|| Self {
            ahead: ahead(scan),
            shift: base.wrapping_neg(),
            end: Some(base),
        }))
    }

    /// Goes on to the segment that `find` starts, and returns it with the shift of what lies before it.
    /// `None` means that a segment is missing.
    pub(super) fn pass(&mut self, find: &Find) -> Option<(u64, Landmark)> {
        let next =
            self.ahead.next().filter(|it| self.end.is_none_or(|end| end == it.commit.previous))?;
        self.end = match find {
            Find::Whole { range, .. } => {
                Some(next.commit.origin.saturating_add(range.end - range.start))
            }
            Find::Run(_) => None,
        };
        Some((std::mem::replace(&mut self.shift, next.shift), next))
    }
}

/// The segment that `find` ends, if it does.
fn landmark(find: &Find) -> Option<Landmark> {
    let (totals, start) = match find {
        Find::Whole { range, totals, .. } => (*totals, range.start),
        Find::Run(run) => (
            run.table.as_ref()?.totals,
            run.last.offset.wrapping_sub(run.last.header.link.position),
        ),
    };
    let commit = Commit::of(totals?)?;
    Some(Landmark { commit, shift: start.wrapping_sub(commit.origin) })
}

/// In a file of snapshots, leaves only the finds of the committed segments. Returns whether it is one.
fn drop_unfinished<R: Read + Seek>(
    input: &mut DamagedInput<R>,
    scan: &mut Scan,
) -> Result<bool, Error> {
    let Some(last) = scan.finds.iter().rfind(|find| landmark(find).is_some()) else {
        return Ok(false);
    };
    let end = match last {
        Find::Whole { range, .. } => range.end,
        Find::Run(run) => run.last.end(),
    };
    // A segment that has its end is damaged, and not unfinished.
    let is_commit = |frame: &&Sighting| {
        let body =
            (frame.offset >= end && frame.header.kind == FrameKind::END).then(|| frame.body(input));
        body.flatten().and_then(|body| Commit::of(Totals::parse(&body).ok()?)).is_some()
    };
    if let Some(frame) = scan.sightings.iter().find(is_commit) {
        return Err(Error::at(end, Cause::Unprotected(frame.end() - end)));
    }
    // Each segment is checked against its address, so these frames need no check of their own.
    scan.sightings.clear();

    // Going backwards: what the latest segment follows, and whether its first group is still to come.
    let (mut previous, mut is_inside) = (u64::MAX, false);
    scan.finds.reverse();
    scan.finds.retain(|find| {
        let table = match find {
            Find::Run(run) if run.table.is_none() => return false,
            Find::Run(run) => run.table.as_ref(),
            Find::Whole { .. } => None,
        };
        let commit = landmark(find).map(|it| it.commit).filter(|commit| commit.origin < previous);
        let is_kept = is_inside || commit.is_some();
        previous = commit.map_or(previous, |commit| commit.previous);
        is_inside = is_kept && table.is_some_and(|table| table.start > 0);
        is_kept
    });
    scan.finds.reverse();
    Ok(true)
}
