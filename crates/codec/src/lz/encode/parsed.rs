use std::ops::Range;

use super::bytes::{half_word, match_before};
use crate::lz::layout::{FIRST_DISTANCES, MIN_MATCH, REPEATS};

/// The bytes that are parsed at a time. A match may run on past them.
pub(crate) const SEGMENT: usize = 32 << 10;
const LONGEST_ABSORBED: usize = 32;

/// One segment's sequences, by column.
#[derive(Default)]
pub(super) struct Parsed {
    literals: Vec<u32>,
    lengths: Vec<u32>,
    /// Those of the last [`REPEATS`] sequences before the segment, then the segment's own.
    distances: Vec<u32>,
    count: usize,
    /// Where the literals of the first sequence start, which may be before the segment.
    first_literal: usize,
    /// Where the literals start that no sequence has taken yet.
    pub(super) anchor: usize,
    /// The bytes to search for matches. A match may run on past them.
    pub(super) segment: Range<usize>,
}

impl Parsed {
    pub(super) fn start_block(&mut self, longest_segment: usize) {
        let most = longest_segment / MIN_MATCH + 1;
        self.literals.resize(most, 0);
        self.lengths.resize(most, 0);
        self.distances.resize(REPEATS + most, 0);
        self.distances[..REPEATS].copy_from_slice(&FIRST_DISTANCES);
        (self.count, self.anchor, self.segment) = (0, 0, 0..0);
    }

    pub(super) fn start_segment(&mut self, data: &[u8]) {
        self.distances.copy_within(self.count..self.count + REPEATS, 0);
        self.first_literal = self.covered(data).end;
        let start = self.segment.end.max(self.anchor);
        self.segment = start..data.len().min(start + SEGMENT);
        self.forget_sequences();
    }

    pub(super) fn forget_sequences(&mut self) {
        (self.count, self.anchor) = (0, self.first_literal);
    }

    /// The bytes that the segment accounts for. Its last literals are left to the first sequence of
    /// the next, unless they are very many or the last of the block.
    #[inline(always)]
    pub(super) fn covered(&self, data: &[u8]) -> Range<usize> {
        let end = self.segment.end.max(self.anchor);
        self.first_literal..if end == data.len() || end - self.anchor > SEGMENT {
            end
        } else {
            self.anchor
        }
    }

    /// Whether literals follow the last match, as they can only at the end of a chunk.
    pub(super) fn ends_in_literals(&self, data: &[u8]) -> bool {
        self.covered(data).end > self.anchor
    }

    /// Adds the match at `start`, with the literals before it.
    #[inline(always)]
    pub(super) fn push(&mut self, start: usize, length: usize, distance: usize) {
        self.literals[self.count] = (start - self.anchor) as u32;
        self.lengths[self.count] = length as u32;
        self.distances[REPEATS + self.count] = distance as u32;
        self.count += 1;
        self.anchor = start + length;
    }

    /// How much earlier a match at `start` can begin: among the open literals, and on over the
    /// last sequence, which is then taken back.
    #[inline(always)]
    pub(super) fn reach_back(&mut self, data: &[u8], start: usize, distance: usize) -> usize {
        let behind = match_before(data, start, distance, self.anchor);
        behind + self.absorb_last(data, start - behind, distance)
    }

    /// Takes back the last sequence if a match at `start` can begin earlier and cover it too, and
    /// returns how much earlier.
    #[inline(always)]
    fn absorb_last(&mut self, data: &[u8], start: usize, distance: usize) -> usize {
        if start - distance < 4
            || half_word(data, start - 4) != half_word(data, start - distance - 4)
            || start != self.anchor
            || self.count == 0
        {
            return 0;
        }
        let (run, length) =
            (self.literals[self.count - 1] as usize, self.lengths[self.count - 1] as usize);
        let earlier =
            match_before(data, start, distance, start - length.min(LONGEST_ABSORBED) - run);
        if earlier < length {
            return 0;
        }
        self.count -= 1;
        self.anchor -= run + length;
        earlier
    }

    /// The distances that can be repeated next, oldest first.
    #[inline(always)]
    pub(super) fn recent(&self) -> [u32; REPEATS] {
        let mut recent = [0; REPEATS];
        recent.copy_from_slice(&self.distances[self.count..self.count + REPEATS]);
        recent
    }

    #[inline(always)]
    pub(super) fn count(&self) -> usize {
        self.count
    }

    #[inline(always)]
    pub(super) fn literals(&self) -> &[u32] {
        &self.literals[..self.count]
    }

    #[inline(always)]
    pub(super) fn lengths(&self) -> &[u32] {
        &self.lengths[..self.count]
    }

    #[inline(always)]
    pub(super) fn distances_with_history(&self) -> &[u32] {
        &self.distances[..REPEATS + self.count]
    }
}
