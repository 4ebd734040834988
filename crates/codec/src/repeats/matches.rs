//! Turns hits into matches, and chooses among them.

use std::ops::Range;

use super::anchors::KEY_LEN;
use super::compare::{common_end, common_start};
use super::{Hit, Search};
use crate::masks::differing_bytes;

/// A block that has an anchor this often will have its coder find the later ones for less than
/// references cost. Taking them all out would also leave gaps in the block for every later copy of it
/// to fill from elsewhere.
const COMMON: usize = 3;
/// The shortest match that is taken from a common hit, and from any other.
const SHORTEST_COMMON: usize = 512;
const SHORTEST: usize = 64;
/// Two hits in line promise what lies between them, up to this many anchors' worth.
const LONGEST_SPAN: usize = 32;

/// Bytes that are the same in the block and in a source.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Match {
    /// Their range in the block.
    pub range: Range<usize>,
    /// The source's [`Source::number`].
    pub source: usize,
    /// Where they start in the source.
    pub offset: usize,
}

impl Match {
    /// The part that lies in `range`.
    pub fn within(&self, range: Range<usize>) -> Self {
        let range = self.range.start.max(range.start)..self.range.end.min(range.end);
        Self { offset: self.offset + range.start - self.range.start, range, ..*self }
    }

    /// Takes this match for a guess, and adds the parts of it that are true of `source` to `out`.
    pub fn confirm(&self, data: &[u8], source: Source<'_>, out: &mut Vec<Self>) {
        let (new, old) =
            (&data[self.range.clone()], &source.data[self.offset..][..self.range.len()]);
        let (mut at, mut end) = (0, 0);
        while at < new.len() {
            let ahead = common_start(&new[at..], &old[at..]);
            if ahead >= KEY_LEN {
                let start = at - common_end(&new[end..at], &old[end..at]);
                end = at + ahead;
                let found = self.within(self.range.start + start..self.range.start + end);
                out.push(Self { source: source.number, ..found });
            }
            at += ahead + KEY_LEN;
        }
    }

    /// Whether its bytes in `data` would cost more than a reference to them. Runs cost next to nothing.
    pub fn is_worthwhile(&self, data: &[u8]) -> bool {
        const CHANGES: usize = 24;
        let bytes = &data[self.range.clone()];
        if !(KEY_LEN..SHORTEST_COMMON).contains(&bytes.len()) {
            return bytes.len() >= KEY_LEN;
        }
        let ((these, _), (next, rest)) = (bytes.as_chunks(), bytes[1..].as_chunks::<KEY_LEN>());
        let mut changes = 0;
        for (these, next) in these.iter().zip(next) {
            changes += differing_bytes(these, next).count_ones() as usize;
            if changes >= CHANGES {
                return true;
            }
        }
        let last = &bytes[bytes.len() - rest.len() - 1..];
        changes + last.windows(2).filter(|pair| pair[0] != pair[1]).count() >= CHANGES
    }
}

/// An earlier block.
#[derive(Debug, Clone, Copy)]
pub struct Source<'a> {
    /// Its own data.
    pub data: &'a [u8],
    /// The address of that data.
    pub address: u64,
    /// Any number that tells it from the other sources.
    pub number: usize,
}

/// A block's hits in one source, in order.
#[derive(Debug, Clone)]
pub struct Leads {
    /// Each with whether it is common.
    hits: Vec<(Hit, bool)>,
    /// About how many bytes of the source the block repeats.
    pub promise: usize,
}

impl Search {
    /// Weighs `hits`, of which the table has kept one in `thinning`.
    pub fn weigh(&self, hits: impl IntoIterator<Item = Hit>, thinning: usize) -> Leads {
        let mut hits: Vec<_> = hits.into_iter().map(|hit| (hit, false)).collect();
        let mut order: Vec<_> =
            hits.iter().zip(0..).map(|(it, index)| (it.0.address, index)).collect();
        order.sort_unstable();
        for same in order.chunk_by(|a, b| a.0 == b.0).filter(|same| same.len() >= COMMON) {
            same.iter().for_each(|&(_, index): &(u64, usize)| hits[index].1 = true);
        }
        let rare = || hits.iter().filter(|(_, is_common)| !is_common).map(|(hit, _)| hit);
        let in_line = rare().zip(rare().skip(1)).filter_map(|(first, second)| {
            let span = second.at - first.at;
            (second.address.wrapping_sub(first.address) == span as u64).then_some(span)
        });
        let longest = LONGEST_SPAN * self.spacing() * thinning;
        Leads { promise: in_line.map(|span| span.min(longest)).sum(), hits }
    }
}

impl Leads {
    /// Compares `data` with `source` around each hit, and adds the matches to `out`.
    pub fn follow(&self, data: &[u8], source: Source<'_>, out: &mut Vec<Match>) {
        // The latest match. The next may take over from it but goes no further back, so that no byte is
        // compared more than a few times.
        let mut latest = 0..0;
        for &(Hit { at, address }, is_common) in &self.hits {
            if at + KEY_LEN <= latest.end {
                continue;
            }
            let offset = (address - source.address) as usize;
            let ahead = common_start(&data[at..], &source.data[offset..]);
            let behind = common_end(&data[latest.start.min(at)..at], &source.data[..offset]);
            if ahead + behind >= if is_common { SHORTEST_COMMON } else { SHORTEST } {
                let range = at - behind..at + ahead;
                latest = latest.end.max(range.start)..range.end;
                out.push(Match { range, source: source.number, offset: offset - behind });
            }
        }
    }
}

/// The fewest of `matches` that cover all that they can, in order and cut so that none overlap.
pub fn choose(data: &[u8], matches: &mut [Match]) -> Vec<Match> {
    matches.sort_by_key(|found| found.range.start);
    let (mut matches, mut chosen, mut end) = (matches.iter().peekable(), Vec::new(), 0);
    while let Some(mut best) = matches.next() {
        let start = best.range.start.max(end);
        while let Some(other) = matches.next_if(|other| other.range.start <= start) {
            best = std::cmp::max_by_key(other, best, |found| found.range.end);
        }
        let rest = (best.range.end > start).then(|| best.within(start..data.len()));
        if let Some(rest) = rest.filter(|rest| rest.is_worthwhile(data)) {
            end = rest.range.end;
            chosen.push(rest);
        }
    }
    chosen
}
