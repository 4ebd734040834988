//! Gives entries their names on the calling thread, and settles what stands in their way.

use std::collections::{HashMap, HashSet};
use std::io;
use std::sync::Arc;

use super::destination::{Destination, Made, PRIVATE_DIRECTORY, Source};
use super::directories;
use crate::fs::dir_cache::DirCache;
use crate::fs::pending::{Temporary, start_writing, wait_for_writers};
use crate::fs::sys::{Dir, FileKind, Node};
use crate::model::{
    Action, Cause, Entry, EntryKind, Error, Metadata, Name, Observer, Overwrite, Status, Warning,
};
use crate::runtime::lock;

/// What stands where an entry is to go.
enum Way {
    Free,
    /// A file that may be replaced.
    Replace,
    /// A directory for a directory.
    Merge,
    Blocked,
}

pub(super) struct Placer {
    pub(super) destination: Arc<Destination>,
    overwrite: Overwrite,
    pub(super) dirs: DirCache,
    directories: HashMap<Vec<u8>, Metadata>,
    /// Paths that are not on the disk, and so are no targets for links.
    missing: HashSet<Vec<u8>>,
}

impl Placer {
    pub(super) fn new(destination: Destination, overwrite: Overwrite) -> Self {
        Self {
            destination: Arc::new(destination),
            overwrite,
            dirs: DirCache::default(),
            directories: HashMap::new(),
            missing: HashSet::new(),
        }
    }

    /// Gives the directories their metadata.
    pub(super) fn finish(self, threads: usize, observer: &mut dyn Observer) {
        let errors = directories::finish(&self.destination, self.directories, threads);
        errors.into_iter().for_each(|error| observer.warning(Warning::Metadata(error)));
    }

    pub(super) fn note_missing(&mut self, path: &[u8]) -> Result<(), Error> {
        self.missing.insert(path.into());
        self.destination.kept.add(path.len())
    }

    /// Places the names of one member. `spooled` is `source` under a hidden name, which the first
    /// regular file takes over.
    pub(super) fn place_all(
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
            self.note(name, observer)?;
            inode = has_links.then(|| match (&name.entry.kind, &name.status) {
                (EntryKind::HardLink(first), _) => Ok(first.clone()),
                (_, Status::Skipped) => Err(name.entry.clone()),
                _ => Ok(name.entry.path.clone()),
            });
        }
        Ok(())
    }

    fn note(
        &mut self,
        Name { entry, status, .. }: &mut Name,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Status::Restored(flaw) = status else {
            return self.note_missing(&entry.path);
        };
        if let Some(error) = flaw.take() {
            observer.warning(Warning::Metadata(error.naming(&entry.path)));
        }
        if !self.missing.is_empty() {
            self.missing.remove(&entry.path);
        }
        if entry.kind == EntryKind::Directory {
            self.directories.insert(entry.path.clone(), entry.metadata.clone());
            self.destination.kept.add_entry(entry)?;
        }
        Ok(())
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
                        destination.claim(Node::Named(&dir, leaf)).map(|_| None)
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
            lock(&self.destination.claimed).insert(existing.id);
            return Ok(Way::Merge);
        }
        let is_claimed = || lock(&self.destination.claimed).contains(&existing.id);
        let is_ours = is_claimed() || {
            wait_for_writers();
            is_claimed()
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
}
