//! The steps that the `fastest` and `greedy` parsers share on their way through a segment.

use super::estimate::Estimate;
use crate::lz::encode::bytes::{MARGIN, alike_before, match_length, word};
use crate::lz::encode::parsed::Parsed;
use crate::lz::layout::REPEATS;

/// These parsers take no match that has fewer bytes from the position where it was found.
const SHORTEST: usize = 4;

/// A parser's place in a segment.
pub(super) struct Scan {
    /// The next position to search.
    pub(super) position: usize,
    /// The first position that is not to be searched.
    limit: usize,
    /// The distance of the last match.
    pub(super) latest: usize,
    /// [`Estimate::head_start`] until the segment's first match, and then zero.
    head_start: usize,
}

impl Scan {
    #[inline(always)]
    pub(super) fn new(data: &[u8], estimate: Estimate, parsed: &Parsed) -> Self {
        Self {
            // The distances that a block starts with go up to `REPEATS`, and must stay inside it.
            position: parsed.segment.start.max(REPEATS),
            limit: parsed.segment.end.min(data.len().saturating_sub(MARGIN)),
            latest: parsed.recent()[REPEATS - 1] as usize,
            head_start: estimate.head_start,
        }
    }

    #[inline(always)]
    pub(super) fn has_more(&self) -> bool {
        self.position < self.limit
    }

    /// The bits in which `next_word`, which is at the next position, differs from the word at the
    /// latest distance before it.
    #[inline(always)]
    pub(super) fn unlike_latest(&self, data: &[u8], next_word: u64) -> u64 {
        word(data, self.position + 1 - self.latest) ^ next_word
    }

    /// Moves past the `searched` positions that had no match, and one more for every `patience`
    /// literals in a row, so that data without matches takes little time.
    #[inline(always)]
    pub(super) fn skip(&mut self, searched: usize, patience: usize, parsed: &Parsed) {
        let run = self.position - parsed.anchor + self.head_start;
        self.position += searched + run / patience;
    }

    /// Extends the candidate at `start` in both directions. If that makes a match whose length
    /// `is_worth_it`, adds it to `parsed`, moves past it and returns true.
    #[inline(always)]
    pub(super) fn take(
        &mut self,
        data: &[u8],
        (start, distance): (usize, usize),
        parsed: &mut Parsed,
        is_worth_it: impl FnOnce(usize) -> bool,
    ) -> bool {
        // A slot may hold a position from just past `start`, entered at the end of the last
        // segment. Its distance has then wrapped round.
        let Some(source) = start.checked_sub(distance) else { return false };
        let ahead = match_length(data, source, start);
        if ahead < SHORTEST {
            return false;
        }
        let alike = alike_before(data, start, distance);
        let mut behind = alike.min(start - parsed.anchor);
        // Only if the whole word before it is alike can the match start earlier still, or cover
        // the match before it.
        if alike == size_of::<u64>() {
            behind = parsed.reach_back(data, start, distance);
        } else if !is_worth_it(ahead + behind) {
            return false;
        }
        parsed.push(start - behind, behind + ahead, distance);
        (self.head_start, self.latest, self.position) = (0, distance, parsed.anchor);
        true
    }
}
