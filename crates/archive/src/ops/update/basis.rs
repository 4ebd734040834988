//! Chooses the earlier data that new files are compared with.

use std::collections::{HashMap, HashSet};

use crate::container::read::snapshots::{Node, RecordId, Tree};
use crate::container::write::Basis;

/// From this size on, a file with the size of a stored one may well be a copy of it.
const TELLING_SIZE: u64 = 32 << 10;
/// Deleted files are looked through only if they are at most this many times as large as the new ones.
const MOST_DELETED: u64 = 16;

/// A regular file that is about to be stored.
pub(super) struct Newcomer<'a> {
    pub(super) path: &'a [u8],
    pub(super) inode: Option<u64>,
    pub(super) size: u64,
}

/// Each newcomer's last version is the dying file with its path, or else with its inode, or else any
/// file of its size. One that has none may be any of the other dying files, moved and changed.
pub(super) fn of(last: &Tree, dying: &HashSet<RecordId>, newcomers: &[Newcomer<'_>]) -> Basis {
    let mut basis = Basis::default();
    if newcomers.is_empty() {
        return basis;
    }
    let (mut by_path, mut by_inode, mut by_size) = (HashMap::new(), HashMap::new(), HashMap::new());
    for (index, node) in last.nodes.iter().enumerate().filter(|(_, node)| node.size() > 0) {
        for name in node.names.iter().filter(|name| dying.contains(&name.id)) {
            by_path.insert(&name.record.path[..], index);
            by_inode.extend(name.record.stamp.map(|stamp| (stamp.inode, index)));
        }
        by_size.extend(Some((node.size(), index)).filter(|_| node.size() >= TELLING_SIZE));
    }
    let (mut chosen, mut unexplained) = (HashSet::new(), 0_u64);
    for Newcomer { path, inode, size } in newcomers {
        let same_path = by_path.get(path);
        // An inode's number is used again, and equal sizes can be chance.
        unexplained = unexplained.saturating_add(if same_path.is_none() { *size } else { 0 });
        if let Some(&index) =
            same_path.or_else(|| by_inode.get(inode.as_ref()?)).or(by_size.get(size))
        {
            basis.expect(path, last.nodes[index].extents());
            chosen.insert(index);
        }
    }
    let deleted: HashSet<usize> =
        by_path.into_values().filter(|index| !chosen.contains(index)).collect();
    let sizes = deleted.iter().map(|&index| last.nodes[index].size());
    let new_bytes = newcomers.iter().map(|it| it.size).fold(0, u64::saturating_add);
    if unexplained > 0 && sizes.fold(0, u64::saturating_add) / MOST_DELETED <= new_bytes {
        chosen.extend(deleted);
    }
    let nodes = chosen.into_iter().map(|index| &last.nodes[index]);
    nodes.for_each(|node: &Node| basis.add_node(node));
    basis
}
