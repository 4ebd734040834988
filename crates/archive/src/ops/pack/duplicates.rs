//! Finds equal files that will not meet in one block's buffer.
//!
//! Only files of one size are candidates. They are told apart by a digest of their first bytes,
//! and only then by BLAKE3 digests of all of them, so most files are read once.

use std::collections::HashMap;

use blake3::{Hash, Hasher};

use super::step::{ItemId, Step};
use crate::container::write::CATALOG_BUDGET;
use crate::fs::DirCache;
use crate::fs::scan::Item;
use crate::fs::source::OpenFile;
use crate::fs::sys::FileKind;
use crate::runtime::{Budget, for_each_run};

/// Below this size, too many unrelated files have the same size for a look at each to pay.
const SMALLEST: u64 = 8 << 10;
/// How many bytes each round looks at, and how many files a thread takes at a time. Disk images
/// start with zeros, and differ soon after.
const ROUNDS: [(u64, usize); 3] = [(1 << 10, 64), (256 << 10, 1), (u64::MAX, 1)];
const READ_SIZE: usize = 256 << 10;

/// The other files that are equal to a stored one.
pub(super) struct Duplicates {
    pub(super) others: Vec<ItemId>,
    /// A digest for each block's worth of bytes, which the stored bytes must match.
    pub(super) digests: Vec<Hash>,
}

struct Candidate {
    item: ItemId,
    /// The place in the order of packing, and that of the first of the similar files.
    step: usize,
    cluster: usize,
    size: u64,
    /// Empty until read, and if the file cannot be read.
    digests: Vec<Hash>,
}

impl Candidate {
    fn key(&self) -> (u64, impl Iterator<Item = &[u8; 32]>) {
        (self.size, self.digests.iter().map(Hash::as_bytes))
    }
}

/// `cost_of` gives what an item takes in a catalog.
pub(super) fn find(
    items: &[Item],
    steps: &[Step],
    capacity: usize,
    cost_of: impl Fn(ItemId) -> usize,
    budget: &Budget,
) -> HashMap<ItemId, Duplicates> {
    let mut candidates = Vec::new();
    let mut cluster = 0;
    for (index, step) in steps.iter().enumerate() {
        cluster = if step.is_similar { cluster } else { index };
        let stat = &items[step.item].stat;
        if stat.kind == FileKind::File && stat.size >= SMALLEST && !stat.may_have_holes() {
            candidates.push(Candidate {
                item: step.item,
                step: index,
                cluster,
                size: stat.size,
                digests: Vec::new(),
            });
        }
    }
    keep_alike(&mut candidates, capacity);
    for (most, grain) in ROUNDS {
        for_each_run(budget.threads, &mut candidates, grain, |run| {
            let mut dirs = DirCache::default();
            for candidate in run.iter_mut().take_while(|_| budget.check_cancelled().is_ok()) {
                let len = most.min(candidate.size);
                // A look at most of a file would only have to be taken again.
                if most != u64::MAX && len > candidate.size / 8 {
                    continue;
                }
                candidate.digests =
                    digests(&items[candidate.item], len, capacity, &mut dirs).unwrap_or_default();
            }
        });
        candidates.retain(|candidate| !candidate.digests.is_empty());
        keep_alike(&mut candidates, capacity);
    }

    let mut found = HashMap::new();
    for equal in candidates.chunk_by(are_alike) {
        // All names stand in one catalog, so a huge group is stored once per catalog.
        let mut cost = 0;
        let fits = |_: &Candidate, next: &Candidate| {
            cost += cost_of(next.item);
            cost < CATALOG_BUDGET || std::mem::take(&mut cost) == 0
        };
        for group in equal.chunk_by(fits).filter(|group| group.len() > 1) {
            let others = group[1..].iter().map(|other| other.item).collect();
            found.insert(group[0].item, Duplicates { others, digests: group[0].digests.clone() });
        }
    }
    found
}

fn are_alike(a: &Candidate, b: &Candidate) -> bool {
    a.size == b.size && a.digests == b.digests
}

/// Sorts alike candidates together, and drops those that have no match or will meet it anyway.
fn keep_alike(candidates: &mut Vec<Candidate>, capacity: usize) {
    candidates.sort_unstable_by(|a, b| {
        let (key_a, key_b) = (a.key(), b.key());
        key_a.0.cmp(&key_b.0).then_with(|| key_a.1.cmp(key_b.1)).then(a.step.cmp(&b.step))
    });
    let mut verdicts = Vec::with_capacity(candidates.len());
    for alike in candidates.chunk_by(are_alike) {
        let will_meet = alike.iter().all(|other| other.cluster == alike[0].cluster)
            && alike[0].size.saturating_mul(alike.len() as u64) <= capacity as u64 / 16;
        verdicts.extend(std::iter::repeat_n(alike.len() > 1 && !will_meet, alike.len()));
    }
    let mut verdicts = verdicts.into_iter();
    candidates.retain(|_| verdicts.next() == Some(true));
}

/// A digest of each `piece` of the first `len` bytes.
fn digests(item: &Item, len: u64, piece: usize, dirs: &mut DirCache) -> Option<Vec<Hash>> {
    let file = OpenFile::as_scanned(item, dirs).ok()?;
    let mut buffer = vec![0; len.min(READ_SIZE as u64) as usize];
    let digest_from = |start: u64| {
        let (end, mut hasher) = (len.min(start + piece as u64), Hasher::new());
        let copied = file.copy(std::iter::once(start..end), &mut buffer, |_, bytes| {
            hasher.update(bytes);
            Ok(())
        });
        (copied.ok()?.ok()? == end).then(|| hasher.finalize())
    };
    (0..len).step_by(piece).map(digest_from).collect()
}
