//! All the matches of a segment that may lie on its cheapest path.

use std::ops::Range;

use super::finder::{Candidates, Finder, Match};
use super::rows::RowShape;
use crate::lz::layout::MIN_MATCH;

/// After this many positions without a real match, some are passed over.
const PATIENCE: usize = 512;

pub(super) struct Matches {
    finder: Finder,
    /// The matches of each position, by rising length, end at its entry in `ends`.
    matches: Vec<Match>,
    ends: Vec<u32>,
}

impl Matches {
    pub(super) fn new(tables: &[RowShape]) -> Self {
        Self { finder: Finder::new(tables), matches: Vec::new(), ends: Vec::new() }
    }

    pub(super) fn start(&mut self, len: usize) {
        self.finder.start(len);
    }

    /// Searches a segment. Positions within a match that is long `enough` get none.
    #[inline(always)]
    pub(super) fn find(&mut self, data: &[u8], Range { start, end }: Range<usize>, enough: usize) {
        let Self { finder, matches, ends } = self;
        matches.clear();
        ends.clear();
        let limit = end.min(Finder::limit(data));
        // The next position's candidates are prefetched while this one's are compared.
        let (mut current, mut next) = (&mut Candidates::new(), &mut Candidates::new());
        let (mut position, mut last_success, mut is_gathered) = (start, start, false);
        while position < limit {
            if !is_gathered {
                finder.search(data, position, current);
            }
            let stride = 1 + (position - last_success) / PATIENCE;
            is_gathered = position + stride < limit;
            if is_gathered {
                finder.pass_over(position + stride);
                finder.search(data, position + stride, next);
            }
            let (first, mut longest) = (matches.len(), 0);
            current.verify(data, position, MIN_MATCH - 1, enough, |found| {
                // A shorter match is of use only if it is nearer.
                while matches.len() > first
                    && matches.pop_if(|last| last.distance >= found.distance).is_some()
                {
                }
                matches.push(found);
                longest = found.length as usize;
            });
            std::mem::swap(&mut current, &mut next);
            if longest >= enough {
                (position, is_gathered) = (position + longest.max(stride + 1), false);
            } else {
                position += stride;
            }
            if longest > MIN_MATCH {
                last_success = position;
            }
            ends.resize(position.min(end) - start, matches.len() as u32);
        }
        ends.resize(end - start, matches.len() as u32);
    }

    /// Whether all matches are as short as those that noise has by chance.
    pub(super) fn are_all_short(&self) -> bool {
        self.matches.iter().all(|found| found.length as usize <= MIN_MATCH + 1)
    }

    /// The matches at `index` in the segment, by rising length.
    #[inline(always)]
    pub(super) fn at(&self, index: usize) -> &[Match] {
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.matches[start as usize..self.ends[index] as usize]
    }
}
