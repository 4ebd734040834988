//! The archive that an update adds to, in whichever state it is found.

use std::collections::HashSet;
use std::fs::{File, Metadata};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pleat_format::catalog::Layout;
use pleat_format::snapshot::Operand;

use super::appender::{About, Appender, Output, input_of};
use super::held::Held;
use super::reuse::Reuse;
use super::rewrite::{Rewriter, Strict};
use crate::container::parity::parity_at_end;
use crate::container::read::snapshots::{Log, Node, Stored, Tree, holds_snapshots};
use crate::fs::PendingFile;
use crate::model::{
    Action, Cause, Encryption, Error, Keys, Observer, Parity, ReadOptions, UpdateOptions, Warning,
    WriteOptions,
};
use crate::ops::snapshots::check_tree;
use crate::runtime::{Budget, Cursor};

type FileLog = Log<Arc<File>>;

pub(super) struct Target {
    state: State,
    /// The last snapshot's entries, as far as they can be read.
    tree: Tree,
    /// Why any snapshots after that one cannot be read. [`Self::load`] reports them.
    faults: Vec<Error>,
}

enum State {
    /// There is no file, or an empty one.
    New(PathBuf, Option<Held>),
    Ordinary(Held, FileLog),
    /// With the latest snapshot that can be read, and the number of the next.
    Snapshots(Held, FileLog, Box<Stored>, u64),
}

/// The log of a locked archive, unless that has no snapshots.
pub(super) fn open_log(
    held: &Held,
    keys: &Keys,
    may_mend: bool,
    budget: &Budget,
) -> Result<Option<FileLog>, Error> {
    let mut input = input_of(&held.file)?;
    if !holds_snapshots(&mut input)? {
        return Ok(None);
    }
    let mut log = Log::open(input, keys, budget)?;
    if let Some(committed) = log.unfinished().filter(|_| may_mend)
        && held.mend_tail(committed, budget)?
    {
        log = Log::open(input_of(&held.file)?, keys, budget)?;
    }
    log.tail.faults.pop().map_or(Ok(Some(log)), Err)
}

/// `options`, with the parity and the encryption that an archive has to keep.
pub(super) fn inherited_options(
    options: &WriteOptions,
    keys: &Keys,
    (parity, is_encrypted): (Option<Parity>, bool),
) -> Result<WriteOptions, Error> {
    let encryption =
        options.encryption.clone().or_else(|| Encryption::like(keys).filter(|_| is_encrypted));
    match encryption.is_some() == is_encrypted {
        true => Ok(options.clone().parity(options.parity.or(parity)).encryption(encryption)),
        false => Err(Cause::NotEncrypted.into()),
    }
}

impl Target {
    /// Takes the lock. [`Self::load`] must follow.
    pub(super) fn open(
        path: &Path,
        options: &UpdateOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        options.pack.check_reproducible()?;
        let unloaded =
            |state, faults| Self { state, tree: Tree::empty(Layout::Tree, budget), faults };
        let new = |path, held| Ok(unloaded(State::New(path, held), Vec::new()));
        let held = match Held::open(path) {
            Ok(held) if held.metadata.len() == 0 => return new(held.path.clone(), Some(held)),
            Ok(held) => held,
            // A link that leads nowhere may be one to a disk that is not mounted.
            Err(_) if path.symlink_metadata().is_err_and(|it| it.kind() == ErrorKind::NotFound) => {
                return new(path.into(), None);
            }
            Err(error) => return Err(error),
        };
        let Some(mut log) = open_log(&held, &options.keys, true, budget)? else {
            let mut log = Log::empty(input_of(&held.file)?, &options.keys, budget);
            let tree = log.ordinary_tree(&ReadOptions::default().keys(options.keys.clone()))?;
            return Ok(Self { state: State::Ordinary(held, log), tree, faults: Vec::new() });
        };
        let (latest, mut faults, number) = log.latest_intact()?;
        let Some(latest) = latest else { return Err(faults.remove(0)) };
        Ok(unloaded(State::Snapshots(held, log, Box::new(latest), number), faults))
    }

    /// Reads the latest snapshot's entries, and returns a warning for each damage that it meets.
    pub(super) fn load(
        &mut self,
        options: &UpdateOptions,
        budget: &Budget,
    ) -> Result<Vec<Warning>, Error> {
        let State::Snapshots(_, log, latest, _) = &mut self.state else { return Ok(Vec::new()) };
        let (mut tree, mut faults) = (log.tree(latest, None)?, std::mem::take(&mut self.faults));
        faults.append(&mut tree.faults);
        if options.verify {
            let (copy, mut found) = (log.tree(latest, None)?, Damage::default());
            check_tree(log, copy, &ReadOptions::default(), budget, &mut found)?;
            let is_new = |error: &Error| error.offset().is_some_and(|it| tree.damaged.insert(it));
            faults.extend(found.faults.into_iter().filter(is_new));
            let lost = tree.nodes.iter_mut().filter(|node| found.lost.contains(node.path()));
            lost.flat_map(|node| &mut node.pieces).for_each(|it| it.piece.has_unread_bytes = true);
        }
        self.tree = tree;
        Ok(faults.into_iter().map(Warning::StoredAgain).collect())
    }

    /// That of the archive's file.
    pub(super) fn metadata(&self) -> Option<&Metadata> {
        match &self.state {
            State::New(_, held) => held.as_ref().map(|held| &held.metadata),
            State::Ordinary(held, _) | State::Snapshots(held, ..) => Some(&held.metadata),
        }
    }

    /// The last snapshot's entries and operands, if there is one.
    pub(super) fn last(&self) -> Option<(&Tree, &[Operand])> {
        match &self.state {
            State::New(..) => None,
            State::Ordinary(..) => Some((&self.tree, &[])),
            State::Snapshots(_, _, latest, _) => Some((&self.tree, &latest.root.operands)),
        }
    }

    /// What to append with, and the entries of the last snapshot in the file that is appended to.
    pub(super) fn begin(
        self,
        UpdateOptions { pack, keys, .. }: &UpdateOptions,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<(Appender, Tree), Error> {
        let Self { state, tree, .. } = self;
        match state {
            State::New(path, held) => {
                let options = inherited_options(
                    &pack.write,
                    keys,
                    (None, keys.is_given() || pack.write.encryption.is_some()),
                )?;
                let pending = PendingFile::create(path).map_err(Action::Create.failed())?;
                Ok((
                    Appender::new(Output::Replacement(pending, held), None, &options, budget)?,
                    tree,
                ))
            }
            State::Snapshots(held, log, latest, number) => {
                let options = inherited_options(
                    &pack.write,
                    keys,
                    (latest.root.parity, log.store.is_encrypted),
                )?;
                log.unfinished()
                    .into_iter()
                    .for_each(|start| observer.warning(Warning::AbandonedUpdate(start)));
                let mut appender =
                    Appender::new(Output::InPlace(held), Some(log), &options, budget)?;
                (appender.number, appender.latest) = (number, Some(*latest));
                Ok((appender, tree))
            }
            State::Ordinary(held, mut log) => {
                let parity = parity_at_end(Cursor { input: &held.file, position: 0 })?;
                let options =
                    inherited_options(&pack.write, keys, (parity, log.store.is_encrypted))?;
                let time = held.metadata.modified().map(Into::into).unwrap_or_default();
                let pending = PendingFile::create(&held.path).map_err(Action::Create.failed())?;
                let appender = Appender::new(
                    Output::Replacement(pending, Some(held)),
                    None,
                    &options,
                    budget,
                )?;
                let (mut rewriter, observer) =
                    (Rewriter::new(appender, Reuse::all(), budget), &mut Strict(observer));
                let is_complete = tree.nodes.iter().all(Node::is_whole);
                let about = About { time, is_complete, operands: Vec::new() };
                rewriter.add(&mut log, tree, about, observer)?;
                rewriter.appender.check(observer)?;
                Ok((rewriter.appender, rewriter.last))
            }
        }
    }
}

/// What a check of the last snapshot has found.
#[derive(Default)]
struct Damage {
    faults: Vec<Error>,
    lost: HashSet<Vec<u8>>,
}

impl Observer for Damage {
    fn error(&mut self, error: Error) -> Result<(), Error> {
        match error.cause() {
            Cause::Lost => _ = self.lost.insert(error.path().unwrap_or_default().into()),
            _ => self.faults.push(error),
        }
        Ok(())
    }
}
