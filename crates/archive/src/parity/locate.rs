//! Finds a group's data shards, wherever cuts and insertions have moved them.
//!
//! A window slides until it shows a shard that has not been found yet. The shards after that one
//! are then tried in their places, so only damaged stretches are searched byte by byte.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::ops::Range;

use pleat_format::parity::{ShardSums, Table};

use super::rolling::Rolling;
use super::window::{STEP, Window};

/// Flags for each shard in the filter that spares most windows a look-up.
const FILTER_SLACK: usize = 32;

struct Search {
    offsets: Vec<Option<u64>>,
    /// The shards not found yet. Equal shards are all found at once.
    wanted: HashMap<ShardSums, Vec<usize>>,
    filter: Vec<bool>,
}

impl Search {
    fn new(table: &Table, whole_shards: usize) -> Self {
        let mut search = Self {
            offsets: vec![None; table.sums.len()],
            wanted: HashMap::new(),
            filter: vec![false; (whole_shards * FILTER_SLACK).next_power_of_two()],
        };
        for (index, &sums) in table.sums[..whole_shards].iter().enumerate() {
            search.wanted.entry(sums).or_default().push(index);
            let slot = search.slot(sums);
            search.filter[slot] = true;
        }
        search
    }

    fn slot(&self, ShardSums([first, second]): ShardSums) -> usize {
        (first ^ second.rotate_left(16)) as usize & (self.filter.len() - 1)
    }

    fn wants(&self, sums: ShardSums) -> bool {
        self.filter[self.slot(sums)] && self.wanted.contains_key(&sums)
    }

    /// Returns the last of the shards that this is the first sight of.
    fn note(&mut self, sums: ShardSums, offset: u64) -> Option<usize> {
        let indices = self.wanted.remove(&sums)?;
        indices.iter().for_each(|&index| self.offsets[index] = Some(offset));
        indices.last().copied()
    }
}

/// The offset of each data shard that is intact in `region`. The parity frames put the end of the
/// group at `likely_end`.
pub(super) fn locate<R: Read + Seek>(
    window: &mut Window<R>,
    table: &Table,
    region: Range<u64>,
    likely_end: Option<u64>,
) -> Vec<Option<u64>> {
    let shard_len = table.geometry().shard_len;
    let (whole_shards, rest) = (table.len / shard_len, table.len % shard_len);
    let (mut search, rolling) = (Search::new(table, whole_shards), Rolling::new(shard_len));
    let mut offset = region.start;
    while !search.wanted.is_empty() {
        let bytes = window.get_before(offset, region.end, shard_len + shard_len.max(STEP));
        if bytes.len() < shard_len {
            break;
        }
        let Some((at, sums)) = rolling.find(bytes, |sums| search.wants(sums)) else {
            offset += (bytes.len() - shard_len + 1) as u64;
            continue;
        };
        offset += at as u64;
        let next = search.note(sums, offset).map_or(whole_shards, |index| index + 1);
        for &sums in &table.sums[next..whole_shards] {
            let following = offset + shard_len as u64;
            if ShardSums::of(window.get_before(following, region.end, shard_len)) != sums {
                break;
            }
            search.note(sums, following);
            offset = following;
        }
        // In repetitive data the match may be out of step, and the next shard may start inside it.
        offset += 1;
    }

    let mut offsets = search.offsets;
    if rest > 0 {
        // A short last shard has no window of its own, so it is tried beside its neighbours.
        let after_previous = match whole_shards.checked_sub(1) {
            Some(previous) => offsets[previous].map(|offset| offset + shard_len as u64),
            None => Some(region.start),
        };
        let before_parity = likely_end.and_then(|end| end.checked_sub(rest as u64));
        offsets[whole_shards] = [after_previous, before_parity].into_iter().flatten().find(|&at| {
            let mut shard = window.get(at, rest).to_vec();
            shard.resize(shard_len, 0);
            ShardSums::of(&shard) == table.sums[whole_shards]
        });
    }
    offsets
}
