//! Finds what is left of a source between edits, which is mostly too short to have an anchor.
//!
//! From the end of a match, block and source are searched side by side. The source is indexed twice as
//! fast as the block is scanned, so a search costs about as much as the edit that it gets past.

use std::ops::Range;

use super::compare::{common_end, common_start};
use super::matches::{Match, Source};

const TABLE_BITS: u32 = 14;
/// A search gives up after this many bytes without a match.
const PATIENCE: usize = 1024;
/// These have no common factor, so every match of 20 bytes has a word that both meet.
const INDEX_STRIDE: usize = 4;
const SCAN_STRIDE: usize = 3;
/// The bytes that are indexed at a time, in a loop with no branch.
const BATCH: usize = 64;
/// How far around the expected place the source is indexed from the start.
const BEHIND: usize = 128;
const AHEAD: usize = 512;
const SHORTEST: usize = 40;

/// Adds to `out` short matches in the gaps beside those of `chosen` that are in `source`.
pub fn fill_gaps(data: &[u8], chosen: &[Match], source: Source<'_>, out: &mut Vec<Match>) {
    let mut search = Nearby { data, source, table: Box::new([0; _]), indexed: 0..0 };
    let end_of = |found: &Match| found.offset + found.range.len();
    for (index, found) in chosen.iter().enumerate().filter(|(_, it)| it.source == source.number) {
        let before = chosen[..index].last();
        let gap = found.range.start - before.map_or(0, |before| before.range.end);
        let leads_here = |before: &Match| {
            before.source == found.source && end_of(before).abs_diff(found.offset) < PATIENCE
        };
        if gap > PATIENCE || !before.is_some_and(leads_here) {
            let len = gap.min(PATIENCE).min(found.offset);
            search.run(found.range.start - len..found.range.start, found.offset - len, out);
        }
        let next_start = chosen.get(index + 1).map_or(data.len(), |next| next.range.start);
        search.run(found.range.end..next_start, end_of(found), out);
    }
}

struct Nearby<'a> {
    data: &'a [u8],
    source: Source<'a>,
    /// Offsets in the source, by the hash of the word there. Those of earlier searches stay of use.
    table: Box<[u32; 1 << TABLE_BITS]>,
    /// What has been indexed last.
    indexed: Range<usize>,
}

impl Nearby<'_> {
    /// Searches `gap`, whose start is taken to stand for `offset` in the source.
    fn run(&mut self, gap: Range<usize>, mut offset: usize, out: &mut Vec<Match>) {
        let (mut start, mut at) = (gap.start, gap.start);
        while at + SHORTEST / 2 <= gap.end && at - start < PATIENCE {
            self.index(offset.saturating_sub(BEHIND)..offset + 2 * (at - start) + AHEAD);
            let Some(here) = word(self.data, at) else { return };
            // An edit that keeps the length, as of a date or a pointer, leaves the two in line.
            let (in_line, indexed) = (offset + at - start, self.table[hash(here)] as usize);
            let in_line = self.match_at(start..at, in_line, here);
            let is_longer = |found: &Match| {
                in_line.as_ref().is_none_or(|it| found.range.len() > it.range.len())
            };
            match self.match_at(start..at, indexed, here).filter(is_longer).or(in_line) {
                Some(found) => {
                    (start, at) = (found.range.end, found.range.end);
                    offset = found.offset + found.range.len();
                    out.push(found);
                }
                None => at += SCAN_STRIDE,
            }
        }
    }

    #[inline(always)]
    fn index(&mut self, wanted: Range<usize>) {
        if !(self.indexed.start..=self.indexed.end).contains(&wanted.start) {
            self.indexed = wanted.start..wanted.start;
        }
        while self.indexed.end < wanted.end
            && let Some(batch) = self.source.data.get(self.indexed.end..)
            && let Some(batch) = batch.first_chunk::<{ BATCH + size_of::<u64>() }>()
        {
            for at in (0..BATCH).step_by(INDEX_STRIDE) {
                let word = word(batch, at).unwrap_or_default();
                self.table[hash(word)] = (self.indexed.end + at) as u32;
            }
            self.indexed.end += BATCH;
        }
    }

    /// The match that has the end of `passed`, where the word is `here`, at `offset` in the source.
    #[inline(always)]
    fn match_at(&self, passed: Range<usize>, offset: usize, here: u64) -> Option<Match> {
        let (source, at) = (self.source.data, passed.end);
        word(source, offset).filter(|&there| there == here)?;
        let ahead = common_start(&self.data[at..], &source[offset..]);
        let behind = common_end(&self.data[passed], &source[..offset]);
        let range = at - behind..at + ahead;
        Some(Match { range, source: self.source.number, offset: offset - behind })
            .filter(|found| found.range.len() >= SHORTEST && found.is_worthwhile(self.data))
    }
}

#[inline(always)]
fn word(bytes: &[u8], at: usize) -> Option<u64> {
    bytes.get(at..)?.first_chunk().copied().map(u64::from_le_bytes)
}

#[inline(always)]
fn hash(word: u64) -> usize {
    (word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> (u64::BITS - TABLE_BITS)) as usize
}
