//! A snapshot as a source. Its nodes are put in order and cut into batches, which then look like the
//! blocks of an archive in which every byte is a reference.

use std::borrow::BorrowMut;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io::Read;
use std::marker::PhantomData;
use std::mem;

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::reference::SourceBlock;

use super::loans::{Assembly, Borrowed, Window};
use super::log::{Log, Stored};
use super::node::{Node, StoredPiece};
use super::tree::Tree;
use crate::container::read::members::Members;
use crate::model::{
    Batch, BlockInfo, Cause, Data, Error, Event, Forecast, Member, Progress, ReadOptions,
    Selection, Source, Warning,
};
use crate::runtime::{Budget, Buffers};

/// A batch is closed when it has this much data, or this many entries.
const BATCH_DATA: usize = 4 << 20;
const BATCH_ENTRIES: usize = 4096;
/// The most that a window of batches keeps of blocks.
const WINDOW_MEMORY: u64 = 64 << 20;
/// The most entries that are planned at once.
const WINDOW_ENTRIES: usize = 1 << 18;

/// What is wanted of a snapshot. For `Names` and `Data`, entries come in the order of their paths. For
/// the others they come by the blocks that have most of their data, which takes the least decoding.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Wanted {
    Names,
    /// Names, and first a batch with no member for each block that has their data.
    Places,
    Data,
    DataInAnyOrder,
}

impl Wanted {
    pub(crate) fn has_data(self) -> bool {
        matches!(self, Self::Data | Self::DataInAnyOrder)
    }
}

enum Planned {
    Batch(Vec<Member>, Vec<Borrowed>),
    Event(Event),
}

/// What is left of the file that was begun last.
#[derive(Default)]
struct OpenFile {
    path: Vec<u8>,
    /// Last first.
    pieces: Vec<StoredPiece>,
    /// Where its latest piece has ended, if that is unfinished.
    end: Option<u64>,
}

/// `L` is a [`Log`] or a `&mut Log`.
pub(crate) struct SnapshotSource<L, R> {
    log: L,
    input: PhantomData<R>,
    /// What is left of the tree, whose nodes come last first.
    tree: Tree,
    wanted: Wanted,
    open: OpenFile,
    members: Members,
    /// The batches of the current window, and all other events.
    planned: VecDeque<Planned>,
    max_output: u64,
    total_nodes: u64,
    given_nodes: u64,
    opens_archive: bool,
    is_planned: bool,
    buffers: [Buffers; 2],
    budget: Budget,
}

impl<R: Read> SnapshotSource<Log<R>, R> {
    /// The snapshot that `options` choose.
    pub(crate) fn open(
        mut log: Log<R>,
        options: &ReadOptions,
        wanted: Wanted,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let stored = log.choose(options.snapshot)?;
        if options.lone_only && stored.root.layout == Layout::Tree {
            return Err(Cause::NotLone.into());
        }
        let faults = log.tail.faults.iter().cloned().map(Event::Fault);
        let unfinished = log.unfinished().map(Warning::UnfinishedUpdate).map(Event::Warning);
        let news: Vec<_> = faults.chain(unfinished).map(Planned::Event).collect();
        let mut source = Self::of(log, &stored, options, wanted, budget)?;
        source.planned.extend(news);
        Ok(source)
    }

    pub(crate) fn into_log(self) -> Log<R> {
        self.log
    }
}

impl<L: BorrowMut<Log<R>>, R: Read> SnapshotSource<L, R> {
    /// The source of what `options` select of a snapshot.
    pub(crate) fn of(
        mut log: L,
        stored: &Stored,
        options: &ReadOptions,
        wanted: Wanted,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let lent = log.borrow_mut();
        lent.prefetcher.clone_from(&options.prefetcher);
        let tree = lent.tree(stored, Selection::new(options)?.literal_members().as_deref())?;
        let mut batches = Vec::new();
        if wanted == Wanted::Places {
            let batch = |block: BlockInfo| {
                let (keys, block, layout) =
                    (lent.keys_for(block.offset)?, Some(block), tree.layout);
                let (members, errors, data) = (Vec::new(), Vec::new(), Data::Unneeded);
                Ok(Event::Batch(Batch {
                    block,
                    keys,
                    opens_archive: false,
                    layout,
                    members,
                    memory: 0,
                    data,
                    errors,
                }))
            };
            batches =
                blocks_of(&tree, stored).into_iter().map(batch).collect::<Result<_, Error>>()?;
        } else if let Some(prefetcher) = options.prefetcher.as_ref().filter(|_| wanted.has_data()) {
            let blocks = blocks_of(&tree, stored)
                .into_iter()
                .map(|it| it.offset..it.offset + it.stored_bytes);
            prefetcher.expect(Forecast { reads: Vec::new(), blocks: blocks.collect() });
        }
        let mut source = Self::new(log, tree, options, wanted, budget)?;
        source.planned.extend(batches.into_iter().map(Planned::Event));
        Ok(source)
    }

    pub(crate) fn new(
        log: L,
        mut tree: Tree,
        options: &ReadOptions,
        wanted: Wanted,
        budget: &Budget,
    ) -> Result<Self, Error> {
        match wanted {
            Wanted::Places | Wanted::DataInAnyOrder => tree.nodes.sort_by_cached_key(home_of),
            _ => tree.nodes.sort_by(|a, b| in_tree_order(a.path(), b.path())),
        }
        tree.nodes.reverse();
        Ok(Self {
            log,
            input: PhantomData,
            planned: tree.faults.drain(..).map(Event::Fault).map(Planned::Event).collect(),
            total_nodes: tree.nodes.len() as u64,
            given_nodes: 0,
            tree,
            wanted,
            open: Default::default(),
            members: Members::new(Selection::new(options)?),
            max_output: options.max_output.unwrap_or(u64::MAX),
            opens_archive: true,
            is_planned: false,
            buffers: Default::default(),
            budget: budget.clone(),
        })
    }

    /// The bytes that the selected files hold so far.
    pub(crate) fn output(&self) -> u64 {
        self.members.output
    }

    fn has_more(&self) -> bool {
        !self.tree.nodes.is_empty() || !self.open.pieces.is_empty()
    }

    /// The records of the next batch, and whether they go on from the last piece of the one before.
    fn cut(&mut self) -> (Vec<Record>, bool) {
        let (mut records, mut len, mut home, mut is_chained) = (Vec::new(), 0, None, false);
        if let Some(stored) = self.open.pieces.pop() {
            is_chained = self.open.end == Some(stored.piece.start());
            (len, home) = (stored.piece.data_len, Some(home_of_piece(&stored).0));
            let kind = RecordKind::File(self.take_piece(stored));
            records.push(Record::new(self.open.path.clone(), kind, Default::default()));
        } else {
            self.open.end = None;
        }
        while self.open.end.is_none() && len < BATCH_DATA && records.len() < BATCH_ENTRIES {
            let next_home = self.tree.nodes.last().map(|node| home_of(node).0);
            let fits = |node: &mut Node| {
                let resumes = node.pieces.first().is_some_and(|it| it.piece.resumes_at.is_some());
                let is_elsewhere = self.wanted == Wanted::DataInAnyOrder && home != next_home;
                records.is_empty() || !(resumes || is_elsewhere)
            };
            let Some(Node { names, mut pieces }) = self.tree.nodes.pop_if(fits) else { break };
            let head = records.len();
            records.extend(names.into_iter().map(|name| name.record));
            pieces.reverse();
            if let Some(first) = pieces.pop() {
                len += first.piece.data_len;
                records[head].kind = RecordKind::File(self.take_piece(first));
            }
            if !pieces.is_empty() {
                (self.open.pieces, self.open.path) = (pieces, records[head].path.clone());
            }
            home = next_home;
        }
        (records, is_chained)
    }

    fn take_piece(&mut self, stored: StoredPiece) -> Piece {
        self.open.end = stored.piece.unfinished.then(|| stored.piece.end());
        stored.into_referring()
    }

    /// Plans the next window.
    fn plan(&mut self) -> Result<(), Error> {
        let (mut window, mut batches, mut entries) = (Window::default(), Vec::new(), 0);
        let allowance = WINDOW_MEMORY.min(self.budget.limit / 8);
        while self.has_more() && window.memory < allowance && entries < WINDOW_ENTRIES {
            self.budget.check_cancelled()?;
            let ((records, is_chained), mut faults) = (self.cut(), Vec::new());
            let id = self.tree.nodes.len() as u64;
            let catalog = Catalog { layout: self.tree.layout, records };
            let mut members = self.members.take((id, catalog), is_chained, &mut faults);
            self.planned.extend(faults.into_iter().map(Event::Fault).map(Planned::Event));
            if self.members.output > self.max_output {
                return Err(Cause::OutputLimit(self.max_output).into());
            }
            entries += if self.wanted.has_data() { members.len() } else { WINDOW_ENTRIES };
            if self.wanted.has_data() {
                if window.would_keep(&mut members) > allowance {
                    self.end_window(mem::take(&mut window), mem::take(&mut batches));
                }
                window.add(&mut members);
            }
            batches.push(members);
        }
        self.end_window(window, batches);
        if !self.has_more() {
            self.planned.extend(self.members.selection.conclude().map(Planned::Event));
            self.is_planned = true;
        }
        Ok(())
    }

    fn end_window(&mut self, window: Window, mut batches: Vec<Vec<Member>>) {
        let mut loans = if self.wanted.has_data() { window.lend(&mut batches) } else { Vec::new() };
        loans.resize_with(batches.len(), Vec::new);
        let batches = batches.into_iter().zip(loans);
        self.planned.extend(batches.map(|(members, loans)| Planned::Batch(members, loans)));
    }

    fn batch(&mut self, members: Vec<Member>, borrowed: Vec<Borrowed>) -> Result<Batch, Error> {
        let mut data = Data::Unneeded;
        if !borrowed.is_empty() {
            let fetch = |address| self.log.borrow_mut().coded(address);
            let assembly = Assembly::new(&members, borrowed, fetch, &self.buffers, &self.budget)?;
            data = Data::Coded(Box::new(assembly));
        }
        self.given_nodes += members.iter().filter(|member| !member.names.is_empty()).count() as u64;
        let (opens_archive, layout) = (mem::take(&mut self.opens_archive), self.tree.layout);
        Ok(Batch {
            block: None,
            keys: None,
            opens_archive,
            layout,
            members,
            memory: 0,
            data,
            errors: Vec::new(),
        })
    }
}

impl<L: BorrowMut<Log<R>>, R: Read> Source for SnapshotSource<L, R> {
    fn next(&mut self) -> Option<Event> {
        let mut next = || {
            while self.planned.is_empty() && !self.is_planned {
                self.plan()?;
            }
            match self.planned.pop_front() {
                Some(Planned::Batch(members, borrowed)) => {
                    self.batch(members, borrowed).map(Event::Batch).map(Some)
                }
                Some(Planned::Event(event)) => Ok(Some(event)),
                None => Ok(None),
            }
        };
        next().unwrap_or_else(|error| {
            (self.planned, self.is_planned) = (VecDeque::new(), true);
            Some(Event::Fatal(error))
        })
    }

    /// The input is not read in order, so this is its length in proportion to the entries given.
    fn progress(&self) -> Progress {
        let (total, nodes, given) = (self.log.borrow().len, self.total_nodes, self.given_nodes);
        let done = u128::from(total) * u128::from(given) / u128::from(nodes.max(1));
        Progress { done: done as u64, total: Some(total) }
    }
}

/// The blocks that have data of `tree`. Their headers have not been read, so each is taken to last
/// until the next frame that is known, or for as long as it might.
fn blocks_of(tree: &Tree, stored: &Stored) -> Vec<BlockInfo> {
    /// Room for a catalog.
    const FRONT: u64 = 64 << 10;
    let stretches = tree.nodes.iter().flat_map(Node::stretches);
    let blocks: BTreeMap<_, _> = stretches.map(|it| (it.source.position, it.source)).collect();
    let rows = tree.pages.iter().flat_map(|(_, page)| &page.0).map(|choice| choice.row.position);
    let known: BTreeSet<u64> =
        rows.chain(stored.root.pages.iter().chain(blocks.keys()).copied()).collect();
    let info = |(offset, source): (u64, SourceBlock)| {
        let (data_bytes, checksum) = (source.data_len as u64, source.checksum);
        let end = known.range(offset + 1..).next().map_or(offset, |&next| next);
        let stored_bytes = (end - offset).min(data_bytes + FRONT);
        let (method, models) = Default::default();
        BlockInfo { offset, method, models, data_bytes, stored_bytes, checksum }
    };
    blocks.into_iter().map(info).collect()
}

/// As byte order, but with `/` below all else.
fn in_tree_order(a: &[u8], b: &[u8]) -> std::cmp::Ordering {
    let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let rank = |path: &[u8]| path.get(shared).map(|&byte| (byte != b'/', byte));
    (a != b".").cmp(&(b != b".")).then(rank(a).cmp(&rank(b)))
}

/// The address of the block that has a node's longest stretch, and the place of that in the block.
fn home_of(node: &Node) -> (u64, usize) {
    let id = node.names[0].id;
    node.pieces.first().map_or((id.block, 0), home_of_piece)
}

fn home_of_piece(stored: &StoredPiece) -> (u64, usize) {
    let longest = stored.stretches().max_by_key(|stretch| stretch.len);
    longest.map_or((stored.block.position, stored.start), |it| (it.source.position, it.offset))
}
