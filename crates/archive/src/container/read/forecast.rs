//! Works out from the indexes which parts of the input a walk will read.

use std::io::Read;
use std::ops::Range;

use super::index::{self, Stop};
use crate::model::{Forecast, Keys};
use crate::runtime::{Budget, Input};

/// A frame's header, and each of the first steps by which a walk looks for the end of a catalog.
const FRONTS: [u64; 3] = [5 << 10, 17 << 10, 65 << 10];
/// A catalog is seldom more than this share of its block.
const CATALOG_SHARE: u64 = 16;

/// The forecast for a walk that follows `route`, or else visits every block. `skips` says that it
/// seeks past data that it does not need. Moves the input.
pub(super) fn forecast<R: Read>(
    input: &mut Input<R>,
    route: Option<&[Stop]>,
    wants_data: bool,
    skips: bool,
    (keys, budget): (&Keys, &Budget),
) -> Forecast {
    let everything = 0..input.len().unwrap_or(0);
    if !skips {
        return Forecast { reads: vec![everything], blocks: Vec::new() };
    }
    // Every block can hold something under the empty path.
    let stops = index::route(input, &[b""], keys, budget).unwrap_or_default();
    let starts = || stops.iter().rev().map(|stop| stop.offset);
    let ends = starts().skip(1).chain([everything.end]);
    let blocks: Vec<_> = starts().zip(ends).map(|(start, end)| start..end).collect();

    let is_visited = |block: &&Range<u64>| {
        route.is_none_or(|route| route.binary_search_by(|it| block.start.cmp(&it.offset)).is_ok())
    };
    let part_read = |block: &Range<u64>| match wants_data && route.is_some() {
        true => block.clone(),
        false => front_of(block),
    };
    let reads = blocks.iter().filter(is_visited).map(part_read).collect();
    Forecast { reads, blocks: if wants_data { blocks } else { Vec::new() } }
}

fn front_of(block: &Range<u64>) -> Range<u64> {
    let likely = (block.end - block.start) / CATALOG_SHARE;
    let len = FRONTS.into_iter().rfind(|&len| len <= likely).unwrap_or(FRONTS[0]);
    block.start..block.end.min(block.start + len)
}
