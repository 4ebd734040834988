//! Uses the index to go straight to the blocks that can hold some members.

use std::io::Read;

use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::index::{Index, Row};
use pleat_format::ledger::Totals;
use pleat_format::{header, sync};

use super::input::Input;

/// The end-of-message frame is never longer.
const LONGEST_END: u64 = 128;
/// Nor is an index frame.
const LONGEST_INDEX: u64 = 2 << 20;

/// The rows of the blocks that can hold `members`, last first. `None` means that every frame must
/// be walked: the input is not exactly one archive with an intact index. Moves the input.
pub(super) fn rows_for<R: Read>(input: &mut Input<R>, members: &[&[u8]]) -> Option<Vec<Row>> {
    let len = input.len()?;
    header::check(input.peek(header::BYTES.len()).ok()?).ok()?;
    let tail_start = len.saturating_sub(LONGEST_END);
    input.seek(tail_start).ok()?;
    let tail = input.peek(LONGEST_END as usize).ok()?;
    let markers: Vec<usize> =
        (0..tail.len()).filter(|&at| tail[at..].starts_with(&sync::MARKER)).collect();
    let end = markers
        .iter()
        .rev()
        .find_map(|&at| body_at(input, tail_start + at as u64, FrameKind::END))?;
    let totals = Totals::parse(&end).ok().filter(|_| input.offset() == len)?;

    let (mut rows, mut blocks) = (Vec::new(), 0);
    let mut position = Some(totals.last_index).filter(|&position| position > 0)?;
    while position > 0 {
        let index = Index::parse(&body_at(input, position, FrameKind::INDEX)?).ok()?;
        blocks += index.rows.len() as u64;
        rows.extend(
            index
                .rows
                .into_iter()
                .rev()
                .filter(|row| members.iter().any(|member| row.may_hold(member))),
        );
        position = Some(index.earlier).filter(|&earlier| earlier < position)?;
    }
    (blocks == totals.blocks && rows.is_sorted_by(|a, b| a.position > b.position)).then_some(rows)
}

/// The body of the frame at `offset`, if that is an intact `kind` of frame in its right position.
fn body_at<R: Read>(input: &mut Input<R>, offset: u64, kind: FrameKind) -> Option<Vec<u8>> {
    input.seek(offset).ok()?;
    let (header, len) = FrameHeader::parse(input.peek(FrameHeader::MAX_LEN).ok()?).ok()?;
    if header.kind != kind || header.link.position != offset || header.body_len > LONGEST_INDEX {
        return None;
    }
    input.consume(len);
    let mut body = Vec::new();
    input.read_into(&mut body, header.body_len as usize).ok()?;
    header.open(&mut body).ok().map(|()| body)
}
