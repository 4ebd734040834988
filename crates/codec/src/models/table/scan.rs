//! Where the values of separated text and of JSON start and end.
//!
//! Any cut gives a valid table, so a wrong guess here costs size and never correctness.

use crate::masks::differing_bytes;

/// A quote that is not closed within this many bytes is an ordinary byte.
const LONGEST_QUOTED: usize = 16 << 10;
const LONGEST_PREFIX: usize = 255;

/// The first position from `at` on that has one of `wanted`, or else the text's length.
#[inline(always)]
pub(super) fn find<const N: usize>(text: &[u8], mut at: usize, wanted: [u8; N]) -> usize {
    while let Some(block) = text[at..].first_chunk() {
        let others =
            wanted.iter().fold(!0, |mask, &byte| mask & differing_bytes(block, &[byte; 32]));
        if others != !0 {
            return at + others.trailing_ones() as usize;
        }
        at += block.len();
    }
    at + text[at..].iter().take_while(|byte| !wanted.contains(byte)).count()
}

/// The first position from `at` on where `needle`, which has two bytes or more, starts.
pub(super) fn find_bytes(text: &[u8], mut at: usize, needle: &[u8]) -> Option<usize> {
    // The first byte is a quote or a bracket, and so more common than the second.
    while at + needle.len() <= text.len() {
        at = find(text, at + 1, [needle[1]]);
        if text[at - 1..].starts_with(needle) {
            return Some(at - 1);
        }
    }
    None
}

/// The position behind the quote that closes the one at `start`. Within, a quote may be doubled,
/// or stand behind `escape`.
#[inline(always)]
fn quoted_end(text: &[u8], start: usize, escape: u8) -> Option<usize> {
    let (quote, text) = (text[start], &text[..text.len().min(start + LONGEST_QUOTED)]);
    let mut at = start + 1;
    while at < text.len() {
        at = find(text, at, [quote, escape]);
        if *text.get(at)? == quote && text.get(at + 1) != Some(&quote) {
            return Some(at + 1);
        }
        at += 2;
    }
    None
}

/// What follows a value of separated text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Break {
    Separator,
    /// This many bytes end the row.
    Row(usize),
    End,
}

/// What stands between two rows of an SQL `INSERT`.
pub(super) const TUPLE_BREAK: &[u8] = b"),(";

/// Where the value at `start` ends, and what ends it.
#[inline(always)]
pub(super) fn separated_value(text: &[u8], start: usize, separator: u8) -> (usize, Break) {
    let end = find(text, behind_quotes(text, start, separator), [separator, b'\n']);
    let last = if end > start { text[end - 1] } else { 0 };
    match (last, text.get(end)) {
        (_, None) => (end, Break::End),
        (b'\r', Some(b'\n')) => (end - 1, Break::Row(2)),
        (_, Some(b'\n')) => (end, Break::Row(1)),
        (b')', _) if text[end - 1..].starts_with(TUPLE_BREAK) => (end - 1, Break::Row(3)),
        _ => (end, Break::Separator),
    }
}

/// Passes over the quoted part of the value at `start`, if it has one.
#[inline(always)]
fn behind_quotes(text: &[u8], start: usize, separator: u8) -> usize {
    let is_padded = matches!(text.get(start), Some(&byte @ (b' ' | b'(')) if byte != separator);
    let opening = start + usize::from(is_padded);
    let closed = match text.get(opening) {
        Some(b'"') => quoted_end(text, opening, b'"'),
        Some(b'\'') => quoted_end(text, opening, b'\\'),
        _ => return start,
    };
    let ends_value = |byte: &u8| [separator, b'\r', b'\n', b')'].contains(byte);
    closed.filter(|&end| text.get(end).is_some_and(ends_value)).unwrap_or(start)
}

#[inline(always)]
fn is_json_structure(byte: u8) -> bool {
    matches!(byte, b',' | b':' | b'{' | b'}' | b'[' | b']' | b' ' | b'\t' | b'\r' | b'\n')
}

/// The position behind the colon, if a key starts at `at`.
pub(super) fn json_key_end(text: &[u8], at: usize) -> Option<usize> {
    let end = (text.get(at) == Some(&b'"')).then(|| quoted_end(text, at, b'\\'))??;
    let colon = end + usize::from(text.get(end) == Some(&b' '));
    (text.get(colon) == Some(&b':')).then_some(colon + 1)
}

/// Where the value starts that follows the brackets and keys from `start` on, and whether there is
/// a key among those. That is at least a byte further.
pub(super) fn json_value_start(text: &[u8], start: usize) -> (usize, bool) {
    let (mut at, mut has_key) = (start, false);
    while at < text.len() && at - start < LONGEST_PREFIX {
        if is_json_structure(text[at]) {
            at += 1;
        } else if let Some(end) = json_key_end(text, at) {
            (at, has_key) = (end, true);
        } else {
            break;
        }
    }
    (at.clamp(start + 1, start + LONGEST_PREFIX), has_key)
}

/// Where the value at `start` ends, and whether it is a number, word or string that is no key.
#[inline(always)]
pub(super) fn json_value(text: &[u8], start: usize) -> (usize, bool) {
    let (from, is_plain) = match text.get(start) {
        Some(b'"') => {
            let end = quoted_end(text, start, b'\\').unwrap_or(start);
            (end, !matches!(text.get(end), Some(b':' | b' ')))
        }
        first => (start, first.is_some_and(|&byte| !is_json_structure(byte))),
    };
    (find(text, from, [b',', b'}', b']', b'\n', b'\r']), is_plain)
}
