//! The encoder's choice of segments. The format does not depend on it.

use super::segments::{Content, Segment};

/// Bytes that are judged together.
const PIECE: usize = 8 << 10;
/// The longest stride that is tried.
const MAX_STRIDE: usize = 256;
/// In text, at most one byte in this many is a control code.
const CONTROL_SHARE: usize = 24;

// A stride is scored by how many bytes equal the byte one stride before. To beat a rival, it must
// also get one in this many of the bytes that the rival misses.
/// A longer stride against a shorter one.
const LONGER_STRIDE: usize = 8;
/// A stride against that of the piece before.
const NEW_STRIDE: usize = 40;
/// A stride against chance.
const RECORD_GAIN: usize = 4;

/// Cuts `data` into pieces, and joins neighbours of equal content.
#[inline(always)]
pub(super) fn survey(data: &[u8]) -> Vec<Segment> {
    let mut segments: Vec<Segment> = Vec::new();
    for piece in data.chunks(PIECE) {
        let content = classify(piece, segments.last().map(|last| last.content));
        match segments.last_mut() {
            Some(last) if last.content == content => last.len += piece.len(),
            _ => segments.push(Segment { content, len: piece.len() }),
        }
    }
    segments
}

#[inline(always)]
fn classify(piece: &[u8], before: Option<Content>) -> Content {
    let len = piece.len();
    let mut counts = [0_usize; 256];
    piece.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let controls: usize = counts[..9].iter().chain(&counts[14..27]).sum();
    let printable: usize = counts[32..].iter().sum();
    if controls * CONTROL_SHARE <= len && printable * 2 > len && counts[0xFF] * 32 < len {
        return Content::Text;
    }
    // How many bytes would equal the one at any distance if their order meant nothing.
    let by_chance = counts.iter().map(|count| count * count).sum::<usize>() / len;
    let mut repeats = [0; MAX_STRIDE + 1];
    let (mut stride, mut best) = (1, 0);
    for (distance, count) in repeats.iter_mut().enumerate().take(len / 4).skip(2) {
        *count = count_repeats(piece, distance);
        if *count > best + (len - best) / LONGER_STRIDE || best == 0 {
            (stride, best) = (distance, *count);
        }
    }
    if let Some(Content::Records(old)) = before
        && repeats[old] + (len - best) / NEW_STRIDE >= best
    {
        stride = old;
    }
    if best > by_chance + (len - by_chance) / RECORD_GAIN {
        Content::Records(stride)
    } else if by_chance * 256 < len + len / 8 && count_repeats(piece, 1) < len / 64 {
        Content::Noise
    } else {
        Content::Binary
    }
}

/// How many bytes equal the one `distance` before them.
#[inline(always)]
fn count_repeats(piece: &[u8], distance: usize) -> usize {
    let mut count = 0;
    let (late, early) = (piece[distance..].as_chunks::<128>().0, piece.as_chunks::<128>().0);
    for (late, early) in late.iter().zip(early) {
        let mut equal = 0_u8;
        for index in 0..late.len() {
            equal = equal.wrapping_add(u8::from(late[index] == early[index]));
        }
        count += usize::from(equal);
    }
    count
}
