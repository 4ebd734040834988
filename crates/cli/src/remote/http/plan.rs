//! Which ranges to ask for when a byte is needed: by the reader's forecast, or else by a guess.

use std::ops::Range;
use std::sync::Mutex;

use pleat_archive::{Forecast, Prefetcher};

use super::lock;

/// What is fetched of a place about which nothing is known. An archive's index is seldom longer.
pub(super) const FIRST_GUESS: u64 = 64 << 10;
/// Each guess that goes on from the one before is this many times as long.
const GROWTH: u64 = 4;
/// Ranges that are no further apart are joined, since a request costs more than these bytes.
const NEAR: u64 = 16 << 10;

#[derive(Debug)]
pub(super) struct SharedPlan(pub(super) Mutex<Plan>);

impl Prefetcher for SharedPlan {
    fn expect(&self, forecast: Forecast) {
        lock(&self.0).follow(forecast);
    }
}

#[derive(Debug)]
pub(super) struct Plan {
    size: u64,
    /// The most that one request asks for.
    longest: u64,
    forecast: Forecast,
    last_guess: Range<u64>,
}

/// Those of `ranges` from the one that holds `offset` on, if one does.
fn from_offset(ranges: &[Range<u64>], offset: u64) -> Option<&[Range<u64>]> {
    let rest = &ranges[ranges.partition_point(|range| range.end <= offset)..];
    rest.first()?.contains(&offset).then_some(rest)
}

impl Plan {
    pub(super) fn new(size: u64, longest: u64) -> Self {
        Self { size, longest, forecast: Forecast::default(), last_guess: 0..FIRST_GUESS }
    }

    fn follow(&mut self, mut forecast: Forecast) {
        forecast.reads.dedup_by(|next, before| {
            let is_near = next.start <= before.end + NEAR;
            before.end = if is_near { next.end } else { before.end };
            is_near
        });
        self.forecast = forecast;
    }

    /// The ranges that will be needed from `offset` on, of which the first holds it. If that byte is
    /// at hand, there are none unless the forecast is sure of them.
    pub(super) fn upcoming(
        &mut self,
        offset: u64,
        is_at_hand: bool,
    ) -> impl Iterator<Item = Range<u64>> {
        let is_known = |ranges| from_offset(ranges, offset).is_some();
        let is_guessed =
            !is_at_hand && !is_known(&self.forecast.reads) && !is_known(&self.forecast.blocks);
        if is_guessed {
            self.guess(offset);
        }
        let Self { size, longest, ref forecast, ref last_guess } = *self;
        let ranges = match from_offset(&forecast.reads, offset) {
            Some(reads) => reads,
            None if is_at_hand => &[],
            None => from_offset(&forecast.blocks, offset)
                .map_or(std::slice::from_ref(last_guess), |blocks| &blocks[..1]),
        };
        ranges.iter().flat_map(move |range| {
            // The cuts stay in their places as the reader moves on.
            let first = range.start + offset.saturating_sub(range.start) / longest * longest;
            let end = range.end.min(size);
            (first..end).step_by(longest as usize).map(move |start| start..end.min(start + longest))
        })
    }

    fn guess(&mut self, offset: u64) {
        let Range { start, end } = self.last_guess;
        self.last_guess = if offset == end {
            offset..offset + (GROWTH * (end - start)).min(self.longest)
        } else {
            // Ends and indexes are found by reading backwards.
            let start = offset.saturating_sub(FIRST_GUESS / 2);
            let start = start.min(self.size.saturating_sub(FIRST_GUESS));
            start..start + FIRST_GUESS
        };
        // A reader that has gone on for so long is taken to want all the rest.
        if offset == end && end - start >= self.longest {
            self.forecast.reads = Vec::from_iter(Some(offset..self.size));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const K: u64 = 1 << 10;

    fn upcoming(plan: &mut Plan, offset: u64, is_at_hand: bool) -> Vec<(u64, u64)> {
        let ranges = plan.upcoming(offset * K, is_at_hand).take(3);
        ranges.map(|range| (range.start / K, range.end / K)).collect()
    }

    #[test]
    fn a_forecast_is_joined_and_cut_and_its_blocks_are_fetched_only_when_needed() {
        let mut plan = Plan::new(9000 * K, 1000 * K);
        plan.follow(Forecast {
            reads: vec![0..5 * K, 10 * K..15 * K, 100 * K..1200 * K],
            blocks: vec![2000 * K..3500 * K, 3500 * K..9999 * K],
        });
        assert_eq!(upcoming(&mut plan, 7, true), [(0, 15), (100, 1100), (1100, 1200)]);
        assert_eq!(upcoming(&mut plan, 1150, false), [(1100, 1200)]);
        assert_eq!(upcoming(&mut plan, 2000, true), []);
        assert_eq!(upcoming(&mut plan, 2000, false), [(2000, 3000), (3000, 3500)]);
        assert_eq!(upcoming(&mut plan, 8600, false), [(8500, 9000)]);
    }

    #[test]
    fn guesses_grow_for_as_long_as_reads_follow_each_other() {
        let mut plan = Plan::new(9000 * K, 1000 * K);
        assert_eq!(upcoming(&mut plan, 8999, false), [(8936, 9000)]);
        assert_eq!(upcoming(&mut plan, 100, false), [(68, 132)]);
        assert_eq!(upcoming(&mut plan, 132, false), [(132, 388)]);
        assert_eq!(upcoming(&mut plan, 388, false), [(388, 1388)]);
        assert_eq!(upcoming(&mut plan, 1388, false), [(1388, 2388), (2388, 3388), (3388, 4388)]);
    }
}
