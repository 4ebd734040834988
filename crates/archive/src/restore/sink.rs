//! Extraction's share of the calling thread: conflicts, failures, and files that span blocks.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use pleat_format::path;

use super::destination::{self, Destination, Made, PRIVATE_DIRECTORY, Source};
use super::directories;
use super::metadata::Policy;
use super::{ExtractOptions, Overwrite};
use crate::dir_cache::DirCache;
use crate::pending::{Temporary, start_writing, wait_for_writers};
use crate::pool::lock;
use crate::read::{Content, Express, Name, Outcome, Sink, Status};
use crate::sys::{Dir, FileKind, Node};
use crate::{Action, Cause, Entry, EntryKind, Error, Metadata, Observer, Timestamp, Warning};

/// A file that is gathered under a hidden name.
struct Spool {
    /// Until the file has taken its first real name.
    temporary: Option<Temporary>,
    file: File,
    /// The length of the joined streams before the current one.
    base: u64,
    outcome: Outcome,
}

/// What stands where an entry is to go.
enum Way {
    Free,
    /// A file that may be replaced.
    Replace,
    /// A directory for a directory.
    Merge,
    Blocked,
}

pub(super) struct Restorer {
    destination: Arc<Destination>,
    overwrite: Overwrite,
    keep_broken: bool,
    stream_name: Vec<u8>,
    dirs: DirCache,
    directories: HashMap<Vec<u8>, Metadata>,
    /// Paths that are not on the disk, and so are no targets for links.
    missing: HashSet<Vec<u8>>,
    spool: Option<Spool>,
    /// Joined streams make one file, which is placed at the end. None of it is if one is broken.
    streams: Option<Spool>,
    /// After a fault, a whole stream may be missing from among them.
    has_faults: bool,
}

fn is_stream(names: &[Name]) -> bool {
    names[0].entry.path.is_empty()
}

impl Restorer {
    pub(super) fn new(directory: &Path, options: &ExtractOptions, keep_broken: bool) -> Self {
        Self {
            destination: Arc::new(Destination::new(directory.into(), Policy::new(options))),
            overwrite: options.overwrite,
            keep_broken,
            stream_name: options.stream_name.clone().unwrap_or(b"stream".into()),
            dirs: DirCache::default(),
            directories: HashMap::new(),
            missing: HashSet::new(),
            spool: None,
            streams: None,
            has_faults: false,
        }
    }

    /// Places the streams if all was read, and finishes the directories in any case.
    pub(super) fn finish(
        mut self,
        has_read_all: bool,
        threads: usize,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.spool = None;
        let placed = if has_read_all { self.place_streams(observer) } else { Ok(()) };
        self.streams = None;
        let errors = directories::finish(&self.destination, self.directories, threads);
        errors.into_iter().for_each(|error| observer.warning(Warning::Metadata(error)));
        placed
    }

    fn place_streams(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let Some(mut spool) = self.streams.take() else {
            // Even an empty tree makes its destination.
            return if self.has_faults { Ok(()) } else { self.destination.root().map(drop) };
        };
        if self.has_faults {
            spool.outcome = Outcome::Broken;
        }
        path::check(&self.stream_name).map_err(|fault| Error::about(&self.stream_name, fault))?;
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        let now = Timestamp { seconds: now.as_secs() as i64, nanoseconds: now.subsec_nanos() };
        let metadata = Metadata::new(0o666 & !self.destination.policy.umask, now);
        let entry = Entry::new(self.stream_name.clone(), EntryKind::File, metadata);
        self.place_spool(
            &mut [Name { entry, replaces: false, status: Status::Waiting }],
            spool,
            observer,
        )
    }

    fn new_spool(&mut self, beside: &[u8]) -> Result<Spool, Error> {
        let (dir, _) = self.destination.parent_of(beside, &mut self.dirs)?;
        let (temporary, file) = Temporary::create_file(&dir).map_err(Action::Create.failed())?;
        Ok(Spool { temporary: Some(temporary), file, base: 0, outcome: Outcome::Whole })
    }

    fn place_spool(
        &mut self,
        names: &mut [Name],
        spool: Spool,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Spool { mut temporary, file, outcome, .. } = spool;
        if outcome == Outcome::Whole {
            return self.place_all(names, Some(Source::Copy(&file)), &mut temporary, observer);
        }
        if self.keep_broken {
            let mut entry = names[0].entry.clone();
            entry.path.extend(b".broken");
            entry.metadata.mode &= 0o666;
            let mut kept = [Name { entry, replaces: false, status: Status::Waiting }];
            self.place_all(&mut kept, Some(Source::Copy(&file)), &mut temporary, observer)?;
            let [Name { entry, status, .. }] = kept;
            if status != Status::Skipped {
                observer.warning(Warning::KeptBroken(entry.path));
            }
        }
        Ok(())
    }

    /// Places the names of one member. `spooled` is `source` under a hidden name, which the first
    /// regular file takes over.
    fn place_all(
        &mut self,
        names: &mut [Name],
        source: Option<Source<'_>>,
        spooled: &mut Option<Temporary>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        // The entry of the current inode, until one of its names is on the disk, and then that name.
        let mut inode: Option<Result<Vec<u8>, Entry>> = None;
        let has_links = names.len() > 1;
        for name in names {
            let is_link = matches!(name.entry.kind, EntryKind::HardLink(_));
            match inode.take().filter(|_| is_link) {
                Some(Ok(first)) => name.entry.kind = EntryKind::HardLink(first),
                Some(Err(absent)) => {
                    name.entry = Entry { path: std::mem::take(&mut name.entry.path), ..absent }
                }
                None => {}
            }
            if name.status == Status::Waiting {
                let source = source.filter(|_| name.entry.kind == EntryKind::File);
                name.status = match self.place(name, source, spooled, observer) {
                    Ok(status) => status,
                    Err(error) => {
                        observer.error(error.naming(&name.entry.path)).map(|()| Status::Skipped)?
                    }
                };
            }
            self.note(name, observer);
            inode = has_links.then(|| match (&name.entry.kind, &name.status) {
                (EntryKind::HardLink(first), _) => Ok(first.clone()),
                (_, Status::Skipped) => Err(name.entry.clone()),
                _ => Ok(name.entry.path.clone()),
            });
        }
        Ok(())
    }

    fn note(&mut self, Name { entry, status, .. }: &mut Name, observer: &mut dyn Observer) {
        let Status::Restored(flaw) = status else {
            self.missing.insert(entry.path.clone());
            return;
        };
        if let Some(error) = flaw.take() {
            observer.warning(Warning::Metadata(error.naming(&entry.path)));
        }
        if !self.missing.is_empty() {
            self.missing.remove(&entry.path);
        }
        if entry.kind == EntryKind::Directory {
            self.directories.insert(entry.path.clone(), entry.metadata.clone());
        }
    }

    fn place(
        &mut self,
        name: &Name,
        source: Option<Source<'_>>,
        spooled: &mut Option<Temporary>,
        observer: &mut dyn Observer,
    ) -> Result<Status, Error> {
        let entry = &name.entry;
        match &entry.kind {
            EntryKind::CharDevice(_) | EntryKind::BlockDevice(_)
                if !self.destination.policy.preserve =>
            {
                observer.warning(Warning::Device(entry.path.clone()));
                return Ok(Status::Skipped);
            }
            EntryKind::HardLink(target) if self.missing.contains(target) => {
                return Err(Cause::LinkTargetMissing(target.clone()).into());
            }
            _ => {}
        }
        let (dir, leaf) = self.destination.parent_of(&entry.path, &mut self.dirs)?;
        let replace = match self.clear_way(&dir, leaf, name, observer)? {
            Way::Blocked => return Ok(Status::Skipped),
            Way::Merge => return Ok(Status::Restored(None)),
            Way::Replace => true,
            Way::Free => false,
        };
        let (destination, dirs) = (&self.destination, &mut self.dirs);
        let renamed = |temporary: &Temporary, made: Made| {
            temporary.rename(&dir, leaf, replace).map(|()| made).map_err(Action::Replace.failed())
        };
        let made = match (source, spooled.take_if(|_| source.is_some())) {
            (Some(Source::Copy(file)), Some(temporary)) => {
                renamed(&temporary, destination.adopt(Node::Open(file), entry)?)
            }
            _ if replace || matches!(source, Some(Source::Copy(_))) => {
                let (temporary, made) = Temporary::create(&dir, |hidden| {
                    destination.make(&dir, hidden, entry, source, dirs)
                })?;
                renamed(&temporary, made)
            }
            _ => {
                let _writing = start_writing();
                match destination.make(&dir, leaf, entry, source, dirs) {
                    // A thread that is ahead has made it for an entry under it.
                    Err(_) if entry.kind == EntryKind::Directory && dir.child(leaf).is_ok() => {
                        Ok(None)
                    }
                    made => made,
                }
            }
        };
        Ok(Status::Restored(made?.map(Box::new)))
    }

    fn clear_way(
        &mut self,
        dir: &Dir,
        leaf: &[u8],
        name: &Name,
        observer: &mut dyn Observer,
    ) -> Result<Way, Error> {
        let existing = match dir.stat(leaf, false) {
            Ok(existing) => existing,
            Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(Way::Free),
            Err(error) => return Err(Action::Create.failed()(error)),
        };
        let (is_directory, wants_directory) =
            (existing.kind == FileKind::Directory, name.entry.kind == EntryKind::Directory);
        if is_directory && wants_directory {
            if existing.mode & PRIVATE_DIRECTORY != PRIVATE_DIRECTORY {
                // If this fails, so will the entries under it, each with its own message.
                let _ = Node::Named(dir, leaf).set_mode(existing.mode | PRIVATE_DIRECTORY);
            }
            return Ok(Way::Merge);
        }
        let is_new = || lock(&self.destination.new_files).contains(&existing.id);
        let is_ours = match is_directory {
            true => name.replaces && self.directories.contains_key(&name.entry.path),
            false => {
                is_new() || {
                    wait_for_writers();
                    is_new()
                }
            }
        };
        if is_ours && !name.replaces {
            return Err(Cause::Collision.into());
        }
        let may_replace = is_ours
            || match self.overwrite {
                Overwrite::Never => false,
                Overwrite::Ask => observer.may_replace(&name.entry.path),
                Overwrite::Always => true,
            };
        if !may_replace {
            observer.warning(Warning::Exists(name.entry.path.clone()));
            return Ok(Way::Blocked);
        }
        // A rename cannot swap a file and a directory, and only an empty directory is given up.
        let removed = match (is_directory, wants_directory) {
            (true, _) => dir.remove_empty_directory(leaf),
            (_, true) => dir.remove(leaf),
            _ => return Ok(Way::Replace),
        };
        self.dirs = DirCache::default();
        removed.map(|()| Way::Free).map_err(Action::Replace.failed())
    }

    /// Gives up on the open file.
    fn fail(
        &mut self,
        names: &mut [Name],
        error: &Error,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.spool = None;
        if is_stream(names) {
            return Err(error.clone().naming(&self.stream_name));
        }
        names.iter().try_for_each(|name| observer.error(error.clone().naming(&name.entry.path)))
    }
}

impl Sink for Restorer {
    fn express(&self) -> Option<Arc<dyn Express>> {
        Some(self.destination.clone())
    }

    fn note_fault(&mut self) {
        self.has_faults = true;
    }

    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if let Some(content) = content.filter(|_| is_stream(names)) {
            self.open(names, observer)?;
            self.piece(names, content, observer)?;
            return self.close(names, content.piece.end(), Outcome::Whole, observer);
        }
        self.destination.root()?;
        self.place_all(names, content.map(Source::Memory), &mut None, observer)
    }

    fn open(&mut self, names: &mut [Name], observer: &mut dyn Observer) -> Result<(), Error> {
        self.destination.root()?;
        let earlier_streams = self.streams.take_if(|_| is_stream(names));
        match earlier_streams.map_or_else(|| self.new_spool(&names[0].entry.path), Ok) {
            Ok(spool) => self.spool = Some(spool),
            Err(error) => self.fail(names, &error, observer)?,
        }
        Ok(())
    }

    fn piece(
        &mut self,
        names: &mut [Name],
        content: Content<'_>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Some(Spool { file, base, .. }) = &self.spool else { return Ok(()) };
        match destination::write_piece(file, *base, content) {
            Ok(()) => Ok(()),
            Err(error) => self.fail(names, &Action::Write.failed()(error), observer),
        }
    }

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if let Some(Spool { file, base, .. }) = &mut self.spool {
            *base = base.saturating_add(size);
            if let Err(error) = file.set_len(*base) {
                self.fail(names, &Action::Write.failed()(error), observer)?;
            }
        }
        if self.spool.is_none() || outcome == Outcome::Broken {
            for name in &mut *names {
                name.status = Status::Skipped;
                self.missing.insert(name.entry.path.clone());
            }
        }
        let Some(mut spool) = self.spool.take() else { return Ok(()) };
        if outcome == Outcome::Broken {
            spool.outcome = outcome;
        }
        if is_stream(names) {
            self.streams = Some(spool);
            return Ok(());
        }
        self.place_spool(names, spool, observer)
    }
}
