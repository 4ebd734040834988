//! Keeps path order, but pulls a file forward to join a similar one: the same file in another
//! version or copy of a tree. Side by side, the later one costs little more than its differences.

use std::cmp::Ordering;

use pleat_format::path;

use super::scattered::Distances;
use super::step::{ItemId, Step};
use crate::fs::scan::Item;
use crate::fs::sys::FileKind;

/// A smaller file saves less than its place in path order is worth to the catalog.
const SMALLEST: u64 = 128;
/// From this size on, the same name and nearly the same size are no accident.
const LARGE: u64 = 16 << 10;

pub(super) fn arrange(items: &[Item], inodes: &[ItemId], distances: &Distances) -> Vec<Step> {
    let worth_moving =
        |id: &ItemId| items[*id].stat.kind == FileKind::File && items[*id].stat.size >= SMALLEST;
    let name_hash = |id: ItemId| crc32fast::hash(path::split(items[id].name()).1);
    let mut files: Vec<(u32, ItemId)> =
        inodes.iter().copied().filter(worth_moving).map(|id| (name_hash(id), id)).collect();
    files.sort_unstable();

    // Each cluster is a chain in path order, which starts where its first file stands anyway.
    let mut next = vec![None; items.len()];
    let mut is_pulled = vec![false; items.len()];
    for namesakes in files.chunk_by_mut(|a, b| a.0 == b.0).filter(|run| run.len() > 1) {
        namesakes.sort_unstable_by(|a, b| from_the_end(items[a.1].name(), items[b.1].name()));
        for mut cluster in clusters(items, namesakes.iter().map(|&(_, id)| id).collect()) {
            cluster.sort_unstable();
            for pair in cluster.windows(2) {
                (next[pair[0]], is_pulled[pair[1]]) = (Some(pair[1]), true);
            }
        }
    }
    let mut parents = parents(items);
    let mut steps = Vec::with_capacity(inodes.len());
    for &first in inodes {
        if is_pulled[first] {
            continue;
        }
        let chain = || std::iter::successors(Some(first), |&id| next[id]);
        // A file's directories are pulled forward with it, so that they are there when it is extracted.
        let will_be_deferred = chain().any(|file| distances.is_far(first, file));
        for file in chain().skip(1).filter(|_| !will_be_deferred) {
            let (start, mut child) = (steps.len(), file);
            while let Some(parent) =
                parents[child].take().filter(|&parent| parent > first && !is_pulled[parent])
            {
                steps.push(Step { item: parent, is_similar: false });
                (is_pulled[parent], child) = (true, parent);
            }
            steps[start..].reverse();
        }
        steps.extend(chain().map(|item| Step { item, is_similar: item != first }));
    }
    steps
}

/// The nearest directory above each item that the same walk has found.
fn parents(items: &[Item]) -> Vec<Option<ItemId>> {
    let mut open: Vec<ItemId> = Vec::new();
    let parent_of = |(id, item): (ItemId, &Item)| {
        while open.pop_if(|last| !path::is_within(item.name(), items[*last].name())).is_some() {}
        let parent = open.last().copied();
        if item.stat.kind == FileKind::Directory {
            open.push(id);
        }
        parent
    };
    items.iter().enumerate().map(parent_of).collect()
}

fn from_the_end(a: &[u8], b: &[u8]) -> Ordering {
    a.iter().rev().cmp(b.iter().rev())
}

/// How many components at the end of two paths are the same.
fn shared_tail(a: &[u8], b: &[u8]) -> usize {
    let components = |path| <[u8]>::rsplit(path, |&byte| byte == b'/');
    components(a).zip(components(b)).take_while(|(a, b)| a == b).count()
}

/// Groups files that are sorted by the ends of their paths. Two neighbours belong together if
/// neither has more of its path in common with its other neighbour, and their sizes are alike.
fn clusters(items: &[Item], sorted: Vec<ItemId>) -> Vec<Vec<ItemId>> {
    let tails: Vec<usize> = sorted
        .windows(2)
        .map(|pair| shared_tail(items[pair[0]].name(), items[pair[1]].name()))
        .collect();
    let mut clusters = vec![vec![sorted[0]]];
    for (index, pair) in sorted.windows(2).enumerate() {
        let around = &tails[index.saturating_sub(1)..tails.len().min(index + 2)];
        let is_closest = around.iter().all(|&other| other <= tails[index]);
        let joins =
            is_closest && alike(items[pair[0]].stat.size, items[pair[1]].stat.size, tails[index]);
        match clusters.last_mut() {
            Some(cluster) if joins => cluster.push(pair[1]),
            _ => clusters.push(vec![pair[1]]),
        }
    }
    clusters
}

/// The more of their paths two files share, the more their sizes may differ.
fn alike(a: u64, b: u64, shared_components: usize) -> bool {
    let (smaller, difference) = (a.min(b), a.abs_diff(b));
    match shared_components {
        0 => false,
        1 if smaller < LARGE => difference == 0,
        1 => difference <= smaller / 16,
        2 => difference <= smaller / 4,
        _ => difference <= smaller,
    }
}
