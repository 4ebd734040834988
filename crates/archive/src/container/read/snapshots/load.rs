//! Loads a tree: that of a snapshot by its pages, or that of an ordinary archive by a walk.

use std::io::Read;
use std::mem;

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::FrameKind;
use pleat_format::index::Row;
use pleat_format::path::{self, PathFault};
use pleat_format::record::{Record, RecordKind};
use pleat_format::reference::SourceBlock;
use pleat_format::snapshot::{Choice, Page};

use super::log::{Log, Stored, is_beyond_damage};
use super::node::Node;
use super::tree::{Gap, Tree, TreeBuilder};
use crate::container::read::front::Front;
use crate::container::read::walk::Walker;
use crate::model::{Cause, Corruption, Error, Event, Forecast, Metadata, ReadOptions, Source};
use crate::runtime::Input;

impl<R: Read> Log<R> {
    /// The tree of a snapshot. With `members`, it may lack what is not under those paths.
    pub(crate) fn tree(
        &mut self,
        stored: &Stored,
        members: Option<&[&[u8]]>,
    ) -> Result<Tree, Error> {
        let mut builder = TreeBuilder::new(stored.root.layout, &self.store.budget);
        let mut floor = 0;
        for &address in &stored.root.pages {
            match self.page(address, floor, &builder) {
                Ok(page) => {
                    self.announce(&page, members);
                    page.0
                        .iter()
                        .try_for_each(|choice| self.add_choice(choice, members, &mut builder))?;
                    floor = page.0.last().map_or(floor, |last| last.row.position);
                    builder.tree.pages.push((address, page));
                }
                Err(error) if is_beyond_damage(&error) => return Err(error),
                Err(error) => {
                    builder.tree.faults.push(error);
                    builder.note_gap(Gap::Lost);
                }
            }
        }
        let mut tree = builder.finish(false);
        self.check_vouched_for(stored, &mut tree);
        if members.is_some() {
            // A hard link's target may be in any block.
            let lacks_target = |it: &Error| *it.cause() == PathFault::LinkTarget.into();
            return if tree.faults.iter().any(lacks_target) {
                self.tree(stored, None)
            } else {
                Ok(tree)
            };
        }
        let totals = (stored.root.entries, stored.root.content_bytes);
        if tree.faults.is_empty() && (tree.totals() != totals || !tree.fits(tree.layout)) {
            tree.faults.push(Error::at(stored.root.origin, Corruption::SnapshotRoot));
        }
        Ok(tree)
    }

    /// Tells an input on which each new place costs a round trip which catalogs will be read.
    fn announce(&self, Page(choices): &Page, members: Option<&[&[u8]]>) {
        /// Few catalogs are longer.
        const FRONT: u64 = 16 << 10;
        let Some(prefetcher) = &self.prefetcher else { return };
        let rows = choices.iter().map(|choice| &choice.row);
        let wanted =
            rows.filter(|row| members.is_none_or(|it| it.iter().any(|it| row.may_hold(it))));
        let reads = wanted.map(|row| row.position..row.position + FRONT).collect();
        prefetcher.expect(Forecast { reads, blocks: Vec::new() });
    }

    /// The page at `address`, whose blocks must lie above `floor`.
    fn page(&mut self, address: u64, floor: u64, builder: &TreeBuilder) -> Result<Page, Error> {
        let bytes = self.store_for(address)?.content(address, FrameKind::PAGE)?;
        builder.count_memory(8 * bytes.len())?;
        let page = Page::parse(&bytes).map_err(|error| Error::at(address, error))?;
        match page
            .0
            .iter()
            .all(|choice| floor < choice.row.position && choice.row.position < address)
        {
            true => Ok(page),
            false => Err(Error::at(address, Corruption::SnapshotPage)),
        }
    }

    fn add_choice(
        &mut self,
        choice: &Choice,
        members: Option<&[&[u8]]>,
        builder: &mut TreeBuilder,
    ) -> Result<(), Error> {
        self.store.budget.check_cancelled()?;
        let (Row { position: address, lowest, highest }, open) = (&choice.row, builder.open_node());
        let is_wanted = |member: &&[u8]| {
            let mut names = open.iter().flat_map(|node| &node.names);
            choice.row.may_hold(member) || names.any(|it| path::is_within(&it.record.path, member))
        };
        if members.is_some_and(|members| !members.iter().any(is_wanted)) {
            builder.note_gap(Gap::Skipped);
            return Ok(());
        }
        let front = self.store_for(*address).and_then(|store| store.front(*address));
        let checked = front.and_then(|(front, _)| {
            check_choice(choice, &front.catalog)
                .map_err(|fault| Error::at(*address, fault))
                .map(|()| front)
        });
        match checked {
            Ok(front) => builder.add(block_of(*address, &front), front.catalog, Some(choice)),
            Err(error) if is_beyond_damage(&error) => Err(error),
            Err(error) => {
                let lost = Cause::LostBlock { lowest: lowest.clone(), highest: highest.clone() };
                builder.tree.faults.push(error);
                builder.tree.faults.extend((!highest.is_empty()).then(|| lost.into()));
                builder.tree.damaged.insert(*address);
                builder.note_gap(Gap::Lost);
                Ok(())
            }
        }
    }

    /// The tree of an input that has no snapshots, as extracting it would leave it. Any fault is an error.
    pub(crate) fn ordinary_tree(&mut self, options: &ReadOptions) -> Result<Tree, Error> {
        let store = &mut self.store;
        store.input.move_to(0)?;
        let input = Input::seekable(&mut store.input)?;
        let mut walker = Walker::new(input, &options.for_everything(), false, &store.budget)?;
        let (mut addresses, mut layouts) = (Vec::new(), Vec::new());
        while let Some(event) = walker.next() {
            match event {
                Event::Batch(batch) => {
                    addresses.extend(batch.block.map(|block| block.offset));
                    layouts.extend(batch.opens_archive.then_some(batch.layout));
                    store.keys.extend(batch.keys.map(|keys| (keys.origin, keys)));
                }
                Event::Fault(error) | Event::Fatal(error) => return Err(error),
                // A new file would not have that data.
                Event::Warning(_) => {
                    return Err(Error::at(walker.progress().done, Corruption::LeftoverBytes));
                }
            }
        }
        drop(walker);
        store.is_encrypted |= !store.keys.is_empty();
        let streams = layouts.iter().filter(|&&layout| layout == Layout::Stream).count();
        let layout = match layouts[..] {
            [only] => only,
            _ if streams == layouts.len() => Layout::Stream,
            _ if streams == 0 => Layout::Tree,
            _ => return Err(Cause::NotLone.into()),
        };
        let mut builder = TreeBuilder::new(layout, &store.budget);
        for address in addresses {
            let (mut front, header) = store.front(address)?;
            let pieces = front.catalog.records.iter_mut().filter_map(Record::piece_mut);
            for reference in
                pieces.filter_map(|it| it.references.as_mut()).flat_map(|it| &mut it.list)
            {
                reference.source.position += address - header.link.position;
            }
            builder.add(block_of(address, &front), front.catalog, None)?;
        }
        if layout != Layout::Stream {
            return builder.finish(true).intact();
        }
        if builder.tree.nodes.is_empty() {
            let empty =
                Record::new(Vec::new(), RecordKind::File(Default::default()), Metadata::default());
            builder.add(SourceBlock::default(), Catalog { layout, records: vec![empty] }, None)?;
        }
        let mut tree = builder.finish(false).intact()?;
        tree.nodes = Vec::from_iter(mem::take(&mut tree.nodes).into_iter().reduce(join));
        Ok(tree)
    }
}

fn block_of(position: u64, front: &Front) -> SourceBlock {
    let (data_len, checksum) =
        front.data.as_ref().map_or((0, 0), |it| (it.decoded_len, it.checksum));
    SourceBlock { position, data_len, checksum }
}

fn check_choice(choice: &Choice, catalog: &Catalog) -> Result<(), Corruption> {
    for range in &choice.records {
        let records = catalog.records.get(range.start as usize..range.end as usize);
        if !records
            .is_some_and(|it| it.iter().all(|it| it.resumes() || choice.row.covers(&it.path)))
        {
            return Err(Corruption::SnapshotPage);
        }
    }
    let mut references = catalog.pieces().flat_map(|piece| piece.references());
    match references.all(|it| it.source.position < choice.row.position) {
        true => Ok(()),
        false => Err(Corruption::ReferenceSource),
    }
}

/// Joined streams make one.
fn join(mut stream: Node, later: Node) -> Node {
    let start = stream.size();
    stream.pieces.last_mut().into_iter().for_each(|last| last.piece.unfinished = true);
    for mut stored in later.pieces {
        stored.piece.resumes_at = Some(start.saturating_add(stored.piece.start()));
        stream.pieces.push(stored);
    }
    stream
}
