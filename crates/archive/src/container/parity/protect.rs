//! Keeps a copy of the group being written, and makes the frames that follow it.

use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::ledger::Totals;
use pleat_format::parity::{FULL_GROUP, Geometry, GroupId, Parity, Recovery, ShardSums, Table};

use super::{code, sectors};
use crate::model::Error;
use crate::runtime::{Budget, for_each_run};

/// Shards whose sums are worth a thread.
const SUMS_GRAIN: usize = 256;

pub(crate) struct Protector {
    parity: Parity,
    budget: Budget,
    /// What the rest of the writer needs of the budget.
    reserved: u64,
    group: Vec<u8>,
    /// Whether each group must be able to lose two sectors, whatever share that takes.
    covers_sectors: bool,
}

/// What it takes to hold a group of `len` bytes and to code it.
pub(super) fn memory(parity: Parity, len: usize) -> u64 {
    len as u64 * (100 + u64::from(parity.percent())) / 100 + code::MEMORY
}

impl Protector {
    /// A protector of blocks of at most `largest` bytes.
    pub(crate) fn new(parity: Parity, largest: usize, budget: &Budget, reserved: u64) -> Self {
        if budget.threads > 1 {
            code::prepare();
        }
        // Twice a block leaves room for its catalog, the index and the last shard's zeros.
        let capacity = budget.spare().min((FULL_GROUP + 2 * largest.max(1 << 20)) as u64);
        // Room that has not been used takes no memory.
        let group = Vec::with_capacity(capacity as usize);
        Self { parity, budget: budget.clone(), reserved, group, covers_sectors: false }
    }

    pub(crate) fn cover_sectors(&mut self) {
        self.covers_sectors = true;
    }

    /// The padding that a group which ends at `position` needs to survive two lost sectors. Only the
    /// first group can be too short.
    pub(crate) fn padding(position: u64) -> usize {
        (sectors::LEAST_GROUP as u64).saturating_sub(position) as usize
    }

    /// The most memory that parity takes with blocks of `largest` bytes.
    pub(crate) fn most_memory(parity: Parity, largest: usize) -> u64 {
        memory(parity, FULL_GROUP + largest)
    }

    /// Takes note of bytes that go to the output.
    pub(crate) fn add(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.budget.allow(self.reserved + memory(self.parity, self.group.len() + bytes.len()))?;
        self.group.extend_from_slice(bytes);
        Ok(())
    }

    pub(crate) fn is_full(&self) -> bool {
        self.group.len() >= FULL_GROUP
    }

    /// Ends the group at `link`. See [`write_parity`].
    pub(crate) fn close(
        &mut self,
        link: &mut Link,
        totals: Option<Totals>,
        emit: impl FnMut(&FrameHeader, &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (parity, len, threads) = (self.parity, self.group.len(), self.budget.threads);
        let start = link.position - len as u64;
        let parity = if self.covers_sectors { sectors::enough(parity, start, len) } else { parity };
        let geometry = Geometry::new(parity, start, len);
        self.add(&vec![0; geometry.padded_len() - len])?;
        let sums = sums_of(&self.group, geometry.shard_len, threads);
        write_parity(
            &Table { parity, start, len, totals, sums },
            &self.group,
            link,
            threads,
            emit,
        )?;
        self.group.clear();
        Ok(())
    }
}

pub(super) fn sums_of(data: &[u8], shard_len: usize, threads: usize) -> Vec<ShardSums> {
    let mut shards: Vec<_> = data.chunks(shard_len).map(|it| (it, ShardSums::default())).collect();
    for_each_run(threads, &mut shards, SUMS_GRAIN, |run| {
        run.iter_mut().for_each(|(shard, sums)| *sums = ShardSums::of(shard));
    });
    shards.into_iter().map(|(_, sums)| sums).collect()
}

/// Gives `emit` the frames that follow the data shards in `data`: tables, recovery shards and,
/// after the last group, the end-of-message frame. `link` moves past them.
pub(super) fn write_parity(
    table: &Table,
    data: &[u8],
    link: &mut Link,
    threads: usize,
    mut emit: impl FnMut(&FrameHeader, &[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut put = |kind, mut body| {
        let header = FrameHeader::for_body(kind, *link, &mut body);
        *link = header.next_link();
        emit(&header, &body)
    };
    let (geometry, body) = (table.geometry(), table.to_bytes());
    let group = GroupId::of(&body);
    put(FrameKind::PARITY_TABLE, body.clone())?;
    let recovery = code::encode(geometry, data, threads);
    for (index, shard) in recovery.chunks(geometry.shard_len).enumerate() {
        put(FrameKind::RECOVERY, Recovery { group, index: index as u64, shard }.to_bytes())?;
        if geometry.has_table_after(index + 1) {
            put(FrameKind::PARITY_TABLE, body.clone())?;
        }
    }
    table.totals.map_or(Ok(()), |totals| put(FrameKind::END, totals.to_bytes()))
}
