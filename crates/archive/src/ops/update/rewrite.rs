//! Writes snapshots into a new file, oldest first, each as an update of the one before it.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::sync::Arc;

use pleat_format::catalog::Layout;
use pleat_format::record::RecordKind;

use super::appender::{About, Appender, Output};
use super::basis::{self, Newcomer};
use super::reuse::Reuse;
use crate::container::read::snapshots::{
    Log, Node, RecordId, SnapshotSource, Stored, Tree, Wanted,
};
use crate::container::write::{ArchiveSink, Gatherer};
use crate::model::{
    Action, Cause, Entry, Error, Event, Observer, PackOptions, PathSet, Progress, ReadOptions,
    Selection, Summary, Warning,
};
use crate::ops::archive::Archive;
use crate::runtime::{Budget, Transfer};

pub(super) struct Rewriter {
    pub(super) appender: Appender,
    /// The last snapshot as it is in the new file, and its names as they were in the old one.
    pub(super) last: Tree,
    last_names: HashSet<RecordId>,
    reuse: Reuse,
    budget: Budget,
}

impl Rewriter {
    pub(super) fn new(appender: Appender, reuse: Reuse, budget: &Budget) -> Self {
        let last = Tree::empty(Layout::Tree, budget);
        Self { appender, last, last_names: HashSet::new(), reuse, budget: budget.clone() }
    }

    /// Adds `tree` with the number and the description of `stored`.
    pub(super) fn add_stored<R: Read>(
        &mut self,
        log: &mut Log<R>,
        Stored { root, .. }: &Stored,
        tree: Tree,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.appender.number = root.number;
        let about = About {
            time: root.time,
            is_complete: root.is_complete,
            operands: root.operands.clone(),
        };
        self.add(log, tree, about, observer).map_err(|error| match error.cause() {
            Cause::Io(Action::Write, _) => error,
            _ => error.in_snapshot(root.number),
        })
    }

    /// Adds `tree`, whose data is in `log`, as the next snapshot.
    pub(super) fn add<R: Read>(
        &mut self,
        log: &mut Log<R>,
        mut tree: Tree,
        about: About,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Self { appender, last, last_names, reuse, budget } = self;
        let before = std::mem::replace(last_names, tree.names().map(|(_, name)| name.id).collect());
        let is_old = |node: &mut Node| node.names.iter().all(|name| before.contains(&name.id));
        let unchanged = tree.nodes.extract_if(.., is_old).flat_map(|node| node.names);
        let unchanged: HashSet<Vec<u8>> = unchanged.map(|name| name.record.path).collect();
        let dying = last.names().filter(|(_, name)| !unchanged.contains(&name.record.path));
        let dying: HashSet<RecordId> = dying.map(|(_, name)| name.id).collect();

        let (layout, total) =
            (tree.layout, tree.nodes.iter().map(Node::size).fold(0, u64::saturating_add));
        let earlier_len = basis::of(last, &dying, &newcomers(&tree)).len();
        let mut blocks = appender.start(layout, Some(total), earlier_len.max(total))?;
        reuse.copy(log, &mut tree.nodes, &mut blocks)?;
        let mut basis = basis::of(last, &dying, &newcomers(&tree));
        tree.nodes
            .iter()
            .for_each(|node| basis.add_version(node.path(), reuse.moved_extents(node)));
        appender.prime(&mut blocks, basis, last, observer)?;

        let mut sink = ArchiveSink::with_layout(
            Gatherer::new(blocks, appender.options.sizes()?.target),
            layout,
        );
        sink.stamps = tree
            .names()
            .filter_map(|(_, it)| Some((it.record.path.clone(), it.record.stamp?)))
            .collect();
        if layout == Layout::Stream && matches!(&tree.nodes[..], [only] if only.size() == 0) {
            // The sink gives an empty stream no record, and a snapshot needs one.
            sink.gatherer.begin(Entry::stream().into_record(), observer)?;
        }
        let source =
            SnapshotSource::<_, R>::new(log, tree, &ReadOptions::default(), Wanted::Data, budget)?;
        Transfer::new(source, &sink, false, budget).run(&mut sink, observer)?;
        let (end, mut written) = sink.gatherer.end_blocks(&mut ())?;

        last.nodes.retain_mut(|node| node.retain(|name| !dying.contains(&name.id)));
        last.nodes.append(&mut written.nodes);
        last.layout = layout;
        appender.commit(end, last, about)
    }
}

fn newcomers(tree: &Tree) -> Vec<Newcomer<'_>> {
    let inode = |node: &Node| node.names[0].record.stamp.map(|stamp| stamp.inode);
    let files = tree.nodes.iter().filter(|node| !node.pieces.is_empty());
    files
        .map(|node| Newcomer { path: node.path(), inode: inode(node), size: node.size() })
        .collect()
}

impl<R: Read> Archive<R> {
    /// As [`Self::convert`], for all the snapshots of an archive. Returns the summary of the latest.
    pub(in crate::ops) fn convert_snapshots(
        self,
        mut out: impl Write,
        options: &PackOptions,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let (mut selection, limit) = (Selection::new(&self.options)?, self.options.max_output);
        let strips = self.options.strip_components > 0;
        let mut log = self.into_log(budget, observer)?;
        // Each snapshot is compared with what has been written of those before it.
        let spooled = options.write.output.is_none().then(tempfile::tempfile).transpose();
        let spooled: Option<Arc<File>> = spooled.map_err(Action::Spill.failed())?.map(Arc::new);
        let file =
            options.write.output.clone().or(spooled.clone()).expect("there is one or the other");
        let appender = Appender::new(Output::Given(file), None, &options.write, budget)?;
        let mut rewriter = Rewriter::new(appender, Reuse::none(), budget);
        for stored in log.all()? {
            let stored = stored?;
            let mut tree = log.tree(&stored, None)?.intact()?;
            select(&mut tree, &mut selection, options);
            if strips {
                check_paths(&tree).map_err(|error| error.in_snapshot(stored.root.number))?;
            }
            if let Some(limit) = limit.filter(|&limit| tree.totals().1 > limit) {
                return Err(Cause::OutputLimit(limit).into());
            }
            rewriter.add_stored(&mut log, &stored, tree, &mut Strict(observer))?;
        }
        for event in selection.conclude() {
            match event {
                Event::Fault(error) => observer.error(error)?,
                Event::Warning(warning) => observer.warning(warning),
                _ => {}
            }
        }
        if let Some(mut spooled) = spooled.as_deref() {
            spooled.rewind().map_err(Action::Spill.failed())?;
            io::copy(&mut spooled, &mut out)
                .and_then(|_| out.flush())
                .map_err(Action::Write.failed())?;
        }
        let (entries, content_bytes) = rewriter.last.totals();
        Ok(Summary { entries, content_bytes, archive_bytes: rewriter.appender.log.len })
    }
}

/// Leaves of `tree` what `selection` takes, with the metadata that `options` ask for.
fn select(tree: &mut Tree, selection: &mut Selection, options: &PackOptions) {
    let is_stream = tree.layout == Layout::Stream;
    tree.nodes.retain_mut(|node| {
        let mut dropped = HashSet::new();
        for name in &mut node.names {
            match selection.choose(&name.record.path, None) {
                Some(start) => drop(name.record.path.drain(..start)),
                None => drop(dropped.insert(name.id)),
            }
            if !is_stream {
                options.override_metadata(&mut name.record.metadata);
            }
        }
        node.retain(|name| !dropped.contains(&name.id))
    });
    tree.layout = if tree.fits(tree.layout) { tree.layout } else { Layout::Tree };
}

/// Stripping can give two entries one path, and in a snapshot no entry replaces another.
fn check_paths(tree: &Tree) -> Result<(), Error> {
    let mut paths = PathSet::default();
    tree.names().map(|(_, name)| &name.record).try_for_each(|record| {
        let admitted = paths.admit(&record.path, record.kind == RecordKind::Directory, false);
        admitted.map_err(|fault| Error::about(&record.path, fault))
    })
}

/// Passes on progress, and lets any loss end the work, but for one that the old file has recorded.
pub(super) struct Strict<'a>(pub(super) &'a mut dyn Observer);

impl Observer for Strict<'_> {
    fn progress(&mut self, progress: Progress) {
        self.0.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        self.0.warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        if *error.cause() == Cause::Unread { Ok(()) } else { Err(error) }
    }
}
