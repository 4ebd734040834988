//! Finds a group's data shards, wherever cuts and insertions have moved them.
//!
//! A window slides until it shows a shard that has not been found yet. The shards after that one
//! are then tried in their places, so only damaged stretches are searched byte by byte. Where the
//! data repeats itself, that can follow an echo of some shards straight past others. So if it finds
//! too few, every window is tried.

use std::collections::HashMap;
use std::io::{Read, Seek};
use std::ops::Range;

use pleat_format::parity::{ShardSums, Table};

use super::input::{DamagedInput, STEP};
use super::rolling::Rolling;

/// Flags for each shard in the filter that spares most windows a look-up.
const FILTER_SLACK: usize = 32;

struct Search {
    shard_len: usize,
    offsets: Vec<Option<u64>>,
    /// The shards not found yet. Equal shards are all found at once.
    wanted: HashMap<ShardSums, Vec<usize>>,
    filter: Vec<bool>,
}

impl Search {
    fn new(table: &Table, whole_shards: usize) -> Self {
        let mut search = Self {
            shard_len: table.geometry().shard_len,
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

    /// Goes through `region` once. Behind each find, the shards that follow it in `order` are tried.
    fn sweep<R: Read + Seek>(
        &mut self,
        input: &mut DamagedInput<R>,
        region: &Range<u64>,
        order: &[ShardSums],
    ) {
        let (shard_len, rolling) = (self.shard_len, Rolling::new(self.shard_len));
        let mut offset = region.start;
        while !self.wanted.is_empty() {
            let bytes = input.get_before(offset, region.end, shard_len + shard_len.max(STEP));
            if bytes.len() < shard_len {
                break;
            }
            let Some((at, sums)) = rolling.find(bytes, |sums| self.wants(sums)) else {
                offset += (bytes.len() - shard_len + 1) as u64;
                continue;
            };
            offset += at as u64;
            let next = self.note(sums, offset).map_or(order.len(), |index| index + 1);
            for &sums in order.iter().skip(next) {
                let following = offset + shard_len as u64;
                if ShardSums::of(input.get_before(following, region.end, shard_len)) != sums {
                    break;
                }
                self.note(sums, following);
                offset = following;
            }
            // In repetitive data the match may be out of step, and the next shard may start inside it.
            offset += 1;
        }
    }
}

/// The offset of each data shard that is intact in `region`, or of all but `recovery_frames` of them. The
/// parity frames put the end of the group at `likely_end`.
pub(super) fn locate<R: Read + Seek>(
    input: &mut DamagedInput<R>,
    table: &Table,
    region: Range<u64>,
    likely_end: Option<u64>,
    recovery_frames: usize,
) -> Vec<Option<u64>> {
    let shard_len = table.geometry().shard_len;
    let (whole_shards, rest) = (table.len / shard_len, table.len % shard_len);
    let mut search = Search::new(table, whole_shards);
    search.sweep(input, &region, &table.sums[..whole_shards]);
    if search.offsets.iter().filter(|offset| offset.is_none()).count() > recovery_frames {
        search.sweep(input, &region, &[]);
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
            let mut shard = input.get(at, rest).to_vec();
            shard.resize(shard_len, 0);
            ShardSums::of(&shard) == table.sums[whole_shards]
        });
    }
    offsets
}
