//! Finds committed segments by their ends.

use std::io::Read;

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header;
use pleat_format::ledger::Totals;
use pleat_format::snapshot::Commit;

use crate::container::read::frames::headers_in;
use crate::model::{Corruption, Error};
use crate::runtime::Input;

/// A search reads this much at first, which holds any end-of-message frame, and then ever more.
const FIRST_STEP: u64 = 256;
const LARGEST_STEP: u64 = 1 << 20;

/// A segment whose end is intact.
#[derive(Clone, Copy)]
pub(super) struct Segment {
    pub(super) commit: Commit,
    /// The address behind it.
    pub(super) end: u64,
}

/// What a search has passed on its way back to a segment's end.
#[derive(Default)]
pub(crate) struct Passed {
    /// Ends that are intact and out of place. They may be of later snapshots.
    pub(crate) faults: Vec<Error>,
    /// The origin of the last segment that has no end.
    pub(super) origin: Option<u64>,
}

/// Whether `input`, which stands at its start and is left there, is a file of snapshots.
pub(crate) fn holds_snapshots<R: Read>(input: &mut Input<R>) -> Result<bool, Error> {
    let start = input.peek(header::BYTES.len() + FrameHeader::MAX_LEN)?;
    let first = start.get(header::BYTES.len()..).and_then(|it| FrameHeader::parse(it).ok());
    // A later version of the format is for the walk to refuse.
    if matches!(header::check(start), Err(pleat_format::Error::TooNew(_))) {
        return Ok(false);
    }
    match (first, input.len()) {
        (Some((first, _)), _) if first.link == Link::FIRST => Ok(first.kind == FrameKind::OPENING),
        (_, None) => Ok(false),
        // The start is damaged, and the other end can tell.
        (_, Some(len)) => {
            let last = segment_before(input, len, &mut Passed::default());
            input.move_to(0).and(last).map(|last| last.is_some())
        }
    }
}

/// Up to `len` bytes at `address`.
pub(super) fn bytes_at<R: Read>(
    input: &mut Input<R>,
    address: u64,
    len: u64,
) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    input.move_to(address)?;
    input.read_into(&mut bytes, len as usize).map(|_| bytes)
}

/// The last segment that ends at or before `limit`.
pub(super) fn segment_before<R: Read>(
    input: &mut Input<R>,
    limit: u64,
    passed: &mut Passed,
) -> Result<Option<Segment>, Error> {
    // Frames that start before `searched` are still to be looked at.
    let (mut searched, mut step) = (limit, FIRST_STEP);
    while searched > 0 {
        let start = searched.saturating_sub(step);
        let bytes = bytes_at(input, start, limit.min(searched.saturating_add(FIRST_STEP)) - start)?;
        let frames: Vec<_> = headers_in(&bytes).collect();
        for (at, frame, len) in frames.into_iter().rev() {
            let address = start + at as u64;
            if address >= searched {
                continue;
            }
            let origin = address.checked_sub(frame.link.position);
            match commit_of(&frame, &bytes[at + len..]) {
                Some(commit)
                    if origin == Some(commit.origin) && commit.previous <= commit.origin =>
                {
                    return Ok(Some(Segment {
                        commit,
                        end: address + len as u64 + frame.body_len,
                    }));
                }
                Some(_) => passed.faults.push(Error::at(address, Corruption::SegmentOrder)),
                None => {}
            }
            // An unfinished segment may be long, and any of its frames tells where it starts.
            if let Some(origin) = origin
                && bytes_at(input, origin, header::BYTES.len() as u64)? == header::BYTES
            {
                searched = origin;
                passed.origin.get_or_insert(origin);
            }
        }
        (searched, step) = (searched.min(start), LARGEST_STEP.min(4 * step));
    }
    Ok(None)
}

/// `rest` follows the frame's header.
fn commit_of(frame: &FrameHeader, rest: &[u8]) -> Option<Commit> {
    let body = rest.get(..frame.body_len as usize).filter(|_| frame.kind == FrameKind::END);
    let mut body = body?.to_vec();
    frame.open(&mut body).ok()?;
    Commit::of(Totals::parse(&body).ok()?)
}
