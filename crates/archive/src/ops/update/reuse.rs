//! Copies blocks into a new file without decoding them.
//!
//! A copy gets a new catalog. That has the entries whose data is all in copied blocks, and nameless
//! files in place of the rest, whose bytes only references can still reach.

use std::collections::{BTreeMap, HashMap, HashSet};
use std::io::{Read, Write};
use std::ops::Range;

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::limits;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::reference::SourceBlock;
use pleat_format::snapshot::Choice;

use crate::container::read::snapshots::{Extent, Log, Node, RecordId, Stored};
use crate::container::write::BlockWriter;
use crate::model::{Error, Metadata};

/// A block is copied if less than one in this many of its bytes is unused.
const MOST_UNUSED: usize = 20;
/// A block of less than this share of the usual length compresses better together with others.
const LEAST_SHARE: usize = 4;

pub(super) struct Reuse {
    /// The old addresses of the blocks that are worth copying, unless all are.
    worthwhile: Option<HashSet<u64>>,
    /// The new addresses of those that have been.
    moved: HashMap<u64, u64>,
}

/// A piece or a name that goes into a copy's catalog: its node, and the number of its piece.
type Item<'a> = (&'a Node, usize);

impl Reuse {
    pub(super) fn all() -> Self {
        Self { worthwhile: None, moved: HashMap::new() }
    }

    pub(super) fn none() -> Self {
        Self { worthwhile: Some(HashSet::new()), ..Self::all() }
    }

    /// For the blocks of which `snapshots` use nearly all.
    pub(super) fn mostly_used<R: Read>(
        log: &mut Log<R>,
        snapshots: &[Stored],
        usual_len: usize,
    ) -> Result<Self, Error> {
        let least_len = usual_len / LEAST_SHARE;
        let (mut used, mut seen) =
            (HashMap::<SourceBlock, Vec<Range<usize>>>::new(), HashSet::new());
        for stored in snapshots {
            let tree = log.tree(stored, None)?.intact()?;
            let pieces =
                tree.nodes.iter().flat_map(|node| &node.pieces).filter(|it| seen.insert(it.id));
            for stretch in
                pieces.flat_map(|it| it.stretches()).filter(|it| it.source.data_len >= least_len)
            {
                used.entry(stretch.source).or_default().push(stretch.origin());
            }
            used.values_mut().for_each(merge);
        }
        used.retain(|block, ranges| {
            block.data_len - ranges.iter().map(Range::len).sum::<usize>()
                < block.data_len / MOST_UNUSED
        });
        Ok(Self {
            worthwhile: Some(used.into_keys().map(|block| block.position).collect()),
            ..Self::all()
        })
    }

    fn is_due(&self, address: u64) -> bool {
        // An empty stream has no block, and so the address 0.
        address > 0
            && !self.moved.contains_key(&address)
            && self.worthwhile.as_ref().is_none_or(|it| it.contains(&address))
    }

    /// Where the bytes of `node` are in the new file, as far as they have been copied.
    pub(super) fn moved_extents(&self, node: &Node) -> Vec<Extent> {
        let moved = |extent: Extent| {
            let position = *self.moved.get(&extent.source.position)?;
            Some(Extent { source: SourceBlock { position, ..extent.source }, ..extent })
        };
        node.extents().into_iter().filter_map(moved).collect()
    }

    /// Copies the blocks that `nodes` are the first to use, and leaves the nodes that have not gone
    /// with them.
    pub(super) fn copy<R: Read>(
        &mut self,
        log: &mut Log<R>,
        nodes: &mut Vec<Node>,
        blocks: &mut BlockWriter<impl Write>,
    ) -> Result<(), Error> {
        let stretches =
            nodes.iter().flat_map(Node::stretches).filter(|it| self.is_due(it.source.position));
        let data: HashMap<u64, SourceBlock> =
            stretches.map(|it| (it.source.position, it.source)).collect();
        let can_go = |node: &&Node| {
            items_of(node).all(|(id, _)| self.is_due(id.block))
                && node.stretches().all(|it| {
                    data.contains_key(&it.source.position)
                        || self.moved.contains_key(&it.source.position)
                })
        };
        let mut going: Vec<&Node> = nodes.iter().filter(can_go).collect();
        let mut catalogs = by_block(&going);
        // With fewer files, a catalog may name more sources than their length allows.
        while let Some((&address, _)) =
            catalogs.iter().find(|(address, items)| is_over_limit(items, data.get(address)))
        {
            going.retain(|node| {
                !node
                    .pieces
                    .iter()
                    .any(|it| it.id.block == address && it.piece.references.is_some())
            });
            catalogs = by_block(&going);
        }
        data.keys().for_each(|&address| _ = catalogs.entry(address).or_default());

        for (address, items) in catalogs {
            let block = data.get(&address);
            let stored = block
                .map(|&block| log.coded(address)?.checked_against(block)?.into_stored())
                .transpose()?;
            let (catalog, choice) =
                self.catalog(items.into_values(), block.map_or(0, |block| block.data_len));
            self.moved.insert(address, blocks.copy(catalog, &choice, stored)?);
        }
        let gone: HashSet<RecordId> = going.iter().map(|node| node.names[0].id).collect();
        nodes.retain(|node| !gone.contains(&node.names[0].id));
        Ok(())
    }

    /// A copy's catalog, and which of its records are no fillers.
    fn catalog<'a>(
        &self,
        items: impl Iterator<Item = Item<'a>>,
        data_len: usize,
    ) -> (Catalog, Choice) {
        let filler = |len| {
            let piece = Piece { data_len: len, ..Piece::default() };
            (len > 0).then(|| Record::new(Vec::new(), RecordKind::File(piece), Metadata::default()))
        };
        let (mut records, mut choice, mut end) = (Vec::new(), Choice::new(0), 0);
        for (node, number) in items {
            let names = &node.names[..if number == 0 { node.names.len() } else { 1 }];
            let mut group: Vec<_> = names.iter().map(|name| name.record.clone()).collect();
            if let Some(stored) = node.pieces.get(number) {
                let mut piece = stored.piece.clone();
                for reference in piece.references.iter_mut().flat_map(|it| &mut it.list) {
                    reference.source.position = self.moved[&reference.source.position];
                }
                if data_len > 0 {
                    records.extend(filler(stored.start - end));
                    end = stored.start + piece.own_len();
                }
                group[0].kind = RecordKind::File(piece);
            }
            if number > 0 {
                group[0].metadata.attributes.clear();
            }
            (records.len()..records.len() + group.len())
                .for_each(|place| choice.push(place as u32));
            records.append(&mut group);
        }
        records.extend(filler(data_len - end));
        (Catalog { layout: Layout::Tree, records }, choice)
    }
}

/// The places that a node takes in catalogs.
fn items_of(node: &Node) -> impl Iterator<Item = (RecordId, Item<'_>)> {
    let name = node.pieces.is_empty().then_some(node.names[0].id);
    node.pieces
        .iter()
        .map(|it| it.id)
        .chain(name)
        .enumerate()
        .map(move |(number, id)| (id, (node, number)))
}

fn by_block<'a>(nodes: &[&'a Node]) -> BTreeMap<u64, BTreeMap<u32, Item<'a>>> {
    let mut catalogs = BTreeMap::<_, BTreeMap<_, _>>::new();
    for (id, item) in nodes.iter().flat_map(|node| items_of(node)) {
        catalogs.entry(id.block).or_default().insert(id.index, item);
    }
    catalogs
}

fn is_over_limit(items: &BTreeMap<u32, Item<'_>>, data: Option<&SourceBlock>) -> bool {
    let pieces = items.values().filter_map(|(node, number)| node.pieces.get(*number));
    let references = || pieces.clone().flat_map(|it| it.piece.references());
    let sources: HashSet<SourceBlock> = references().map(|it| it.source).collect();
    let len =
        data.map_or(0, |it| it.data_len as u64) + references().map(|it| it.len as u64).sum::<u64>();
    sources.iter().map(|it| it.data_len as u64).sum::<u64>() > limits::DECODING_FACTOR * len
}

/// Sorts `ranges`, and joins those that touch.
fn merge(ranges: &mut Vec<Range<usize>>) {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        last.end = if touches { last.end.max(next.end) } else { last.end };
        touches
    });
}
