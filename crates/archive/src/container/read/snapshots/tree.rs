//! The entries of one snapshot, put together from the records that it chooses.

use std::collections::{HashMap, HashSet};
use std::mem;

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Record, RecordKind, groups};
use pleat_format::reference::SourceBlock;
use pleat_format::snapshot::{Choice, Page};

use super::node::{Node, RecordId, StoredName, StoredPiece};
use crate::model::{Corruption, Error, Metadata, PathFault};
use crate::runtime::{Budget, Reservation};

pub(crate) struct Tree {
    pub(crate) layout: Layout,
    /// In the order in which they are stored.
    pub(crate) nodes: Vec<Node>,
    /// The pages that are intact, each with its address.
    pub(crate) pages: Vec<(u64, Page)>,
    /// Why entries may be missing.
    pub(crate) faults: Vec<Error>,
    /// The addresses of the blocks that are known to be damaged.
    pub(crate) damaged: HashSet<u64>,
    memory: Reservation,
}

impl Tree {
    pub(crate) fn empty(layout: Layout, budget: &Budget) -> Self {
        let (nodes, pages, faults, damaged) = Default::default();
        Self { layout, nodes, pages, faults, damaged, memory: budget.reserve() }
    }

    pub(crate) fn names(&self) -> impl Iterator<Item = (&Node, &StoredName)> {
        self.nodes.iter().flat_map(|node| node.names.iter().map(move |name| (node, name)))
    }

    /// The number of entries, and the sizes of the regular files added up.
    pub(crate) fn totals(&self) -> (u64, u64) {
        let sizes = self.nodes.iter().map(Node::content_bytes);
        (self.names().count() as u64, sizes.fold(0, u64::saturating_add))
    }

    /// Whether `node` is whole, and needs no block that is known to be damaged.
    pub(crate) fn is_sound(&self, node: &Node) -> bool {
        node.is_whole()
            && (self.damaged.is_empty() || !node.blocks().any(|it| self.damaged.contains(&it)))
    }

    /// Whether a snapshot with these entries can have `layout`.
    pub(crate) fn fits(&self, layout: Layout) -> bool {
        match (layout, &self.nodes[..]) {
            (Layout::Tree, _) => true,
            (_, [only]) if only.names.len() > 1 || only.pieces.is_empty() => false,
            (Layout::File, [_]) => true,
            (Layout::Stream, [only]) => {
                only.path().is_empty() && only.names[0].record.metadata == Metadata::default()
            }
            _ => false,
        }
    }

    /// The tree, unless anything is wrong with it.
    pub(crate) fn intact(self) -> Result<Self, Error> {
        self.faults.first().cloned().map_or(Ok(self), Err)
    }
}

/// Why a block does not follow the one before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Gap {
    None,
    /// The blocks between have nothing that is wanted.
    Skipped,
    /// Damage has been reported.
    Lost,
}

pub(crate) struct TreeBuilder {
    pub(super) tree: Tree,
    /// The stored path of the last node, if its last piece is still to come.
    open: Option<Vec<u8>>,
    gap: Gap,
}

impl TreeBuilder {
    pub(crate) fn new(layout: Layout, budget: &Budget) -> Self {
        Self { tree: Tree::empty(layout, budget), open: None, gap: Gap::None }
    }

    /// The node that goes on in the next block.
    pub(super) fn open_node(&self) -> Option<&Node> {
        self.open.as_ref().and(self.tree.nodes.last())
    }

    pub(super) fn note_gap(&mut self, gap: Gap) {
        self.gap = self.gap.max(gap);
        self.open.take_if(|_| gap == Gap::Skipped);
    }

    /// Counts `bytes` that the tree holds, in some structure of their own.
    pub(super) fn count_memory(&self, bytes: usize) -> Result<(), Error> {
        self.tree.memory.add(bytes)
    }

    /// Adds the records of `block` that `choice` has, or all.
    pub(crate) fn add(
        &mut self,
        block: SourceBlock,
        Catalog { records, .. }: Catalog,
        choice: Option<&Choice>,
    ) -> Result<(), Error> {
        let is_chosen = |index: u32| choice.is_none_or(|choice| choice.has(index));
        let (mut open, gap) = (self.open.take(), mem::replace(&mut self.gap, Gap::None));
        let groups: Vec<_> = groups(&records).map(|it| it.start as u32..it.end as u32).collect();
        let (mut records, mut end) = (records.into_iter(), 0);
        for group in groups {
            let start = end;
            end += records.as_slice()[0].piece().map_or(0, |piece| piece.own_len());
            if !group.clone().any(is_chosen) {
                records.nth(group.len() - 1);
                continue;
            }
            let mut node = node_of(block, start, group.zip(&mut records));
            let piece = node.pieces.first().map(|stored| &stored.piece);
            let resumes_at = piece.and_then(|piece| piece.resumes_at);
            let path = piece.is_some_and(|piece| piece.unfinished).then(|| node.path().to_vec());
            self.count_node(&node)?;
            if let Some(start) = resumes_at
                && let Some(last) = self.tree.nodes.last_mut()
                && (start == last.size() || (gap == Gap::Lost && start > last.size()))
                && open.take_if(|path| path == node.path()).is_some()
            {
                last.pieces.append(&mut node.pieces);
            } else if resumes_at.is_none() || gap == Gap::Lost {
                node.retain(|name| is_chosen(name.id.index));
                self.tree.nodes.push(node);
            } else {
                let fault = Error::at(block.position, Corruption::Continuation);
                self.tree.faults.extend((gap == Gap::None).then_some(fault));
                continue;
            }
            self.open = path;
        }
        if open.is_some() && gap == Gap::None {
            self.tree.faults.push(Error::at(block.position, Corruption::Continuation));
        }
        Ok(())
    }

    fn count_node(&self, node: &Node) -> Result<(), Error> {
        for StoredPiece { piece, .. } in &node.pieces {
            self.count_memory(size_of_val(&piece.holes[..]) + size_of_val(piece.references()))?;
        }
        node.names.iter().try_for_each(|StoredName { record, .. }| {
            let target = match &record.kind {
                RecordKind::HardLink(target) | RecordKind::Symlink(target) => target.len(),
                _ => 0,
            };
            self.tree.memory.add_described(record.path.len() + target, &record.metadata)
        })
    }

    /// Ends the tree. With `replaces`, an entry takes the place of any earlier one with its path.
    pub(crate) fn finish(mut self, replaces: bool) -> Tree {
        if self.open.is_some() && self.gap == Gap::None {
            self.tree.faults.push(Corruption::Continuation.into());
        }
        if replaces || self.tree.nodes.iter().any(|node| node.names[0].is_link()) {
            settle_paths(&mut self.tree, replaces);
        }
        self.tree
    }
}

/// The node of one group, whose own data starts at `start` in `block`.
fn node_of(block: SourceBlock, start: usize, group: impl Iterator<Item = (u32, Record)>) -> Node {
    let mut node = Node { names: Vec::with_capacity(1), pieces: Vec::new() };
    for (index, mut record) in group {
        let id = RecordId { block: block.position, index };
        if let Some(piece) = record.piece_mut().map(mem::take) {
            node.pieces = vec![StoredPiece { id, block, start, piece }];
            record.kind = RecordKind::Twin;
        }
        record.replaces = false;
        node.names.push(StoredName { id, record, needs: None });
    }
    node
}

/// Moves each hard link that stands apart into its target's node, and drops what is replaced.
fn settle_paths(tree: &mut Tree, replaces: bool) {
    // For each path so far, its record, and the record of the inode that it means.
    let mut places: HashMap<Vec<u8>, (RecordId, RecordId)> = HashMap::new();
    let mut links: HashMap<RecordId, Vec<StoredName>> = HashMap::new();
    let mut replaced = HashSet::new();
    for node in &mut tree.nodes {
        let (mut inode, mut target) = (RecordId::default(), None);
        if let StoredName { record: Record { kind: RecordKind::HardLink(path), .. }, .. } =
            &node.names[0]
        {
            let Some(&found) = places.get(path).filter(|_| path != node.path()) else {
                tree.faults.push(Error::about(node.path(), PathFault::LinkTarget));
                node.names.clear();
                continue;
            };
            (target, inode) = (Some(found.0), found.1);
        }
        for name in &node.names {
            inode = if name.is_link() { inode } else { name.id };
            let earlier = places.insert(name.record.path.clone(), (name.id, inode));
            replaced.extend(earlier.filter(|_| replaces).map(|(id, _)| id));
        }
        if let Some(link) = node.names.pop_if(|_| target.is_some()) {
            links.entry(inode).or_default().push(StoredName { needs: target, ..link });
        }
    }
    tree.nodes.retain_mut(|node| {
        let mut waiting = Vec::new();
        for name in mem::take(&mut node.names) {
            if !name.is_link() {
                node.names.append(&mut waiting);
                waiting = links.remove(&name.id).unwrap_or_default();
            }
            node.names.push(name);
        }
        node.names.append(&mut waiting);
        node.retain(|name| !replaced.contains(&name.id))
    });
}
