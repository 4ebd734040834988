//! Gives entries their names on the calling thread, and settles what stands in their way.

use std::collections::{HashMap, HashSet};
use std::fs::File;
use std::io;
use std::sync::Arc;

use super::destination::{Destination, FileData, Made, PRIVATE_DIRECTORY};
use super::directories::{self, Directory, Origin};
use crate::fs::dir_cache::DirCache;
use crate::fs::pending::{PRIVATE, Temporary, start_writing, wait_for_writers};
use crate::fs::rights::{self, SET_GID, SET_ID};
use crate::fs::sys::{self, Dir, FileKind, Node};
use crate::model::{
    Action, Cause, Entry, EntryKind, Error, Name, Observer, Overwrite, Status, Warning,
};
use crate::runtime::lock;

/// What stands where an entry is to go.
enum Way {
    Free,
    /// A file that may be replaced.
    Replace,
    /// A directory for a directory.
    Merge,
    /// Something that was asked to be kept, and that stands for the entry.
    Kept,
    Blocked,
}

/// A file's whole content under a hidden name, for the first of its names to take over.
pub(super) struct HiddenFile {
    pub(super) temporary: Temporary,
    pub(super) file: File,
    /// A stream has no metadata, and so becomes like any new file.
    pub(super) is_stream: bool,
}

pub(super) struct Placer {
    pub(super) destination: Arc<Destination>,
    overwrite: Overwrite,
    pub(super) dirs: DirCache,
    directories: HashMap<Vec<u8>, Directory>,
    /// Paths that are not on the disk, and so are no targets for links.
    missing: HashSet<Vec<u8>>,
    has_dropped_privileges: bool,
}

impl Placer {
    pub(super) fn new(destination: Destination, overwrite: Overwrite) -> Self {
        Self {
            destination: Arc::new(destination),
            overwrite,
            dirs: DirCache::default(),
            directories: HashMap::new(),
            missing: HashSet::new(),
            has_dropped_privileges: false,
        }
    }

    /// Gives the directories their metadata, and syncs everything if that was asked for.
    pub(super) fn finish(self, threads: usize, observer: &mut dyn Observer) -> Result<(), Error> {
        let Self { destination, directories, overwrite, .. } = self;
        let errors = directories::finish(&destination, directories, overwrite, threads);
        errors.into_iter().for_each(|error| observer.warning(Warning::Metadata(error)));
        destination.sync()
    }

    /// Places the names of one member. Each regular file takes over `hidden_copy` if it can, and is
    /// otherwise written from `source`.
    pub(super) fn place_all(
        &mut self,
        names: &mut [Name],
        source: Option<FileData<'_>>,
        hidden_copy: &mut Option<HiddenFile>,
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
                name.status = match self.place(name, source, hidden_copy, observer) {
                    Ok(status) => status,
                    Err(error) => {
                        observer.error(error.naming(&name.entry.path))?;
                        self.skip(&name.entry)?
                    }
                };
            } else if name.entry.kind == EntryKind::Directory {
                self.note_directory(&name.entry, Origin::Entry)?;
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

    /// Notes that an entry is not on the disk.
    pub(super) fn skip(&mut self, Entry { path, .. }: &Entry) -> Result<Status, Error> {
        self.missing.insert(path.clone());
        self.destination.kept.add(path.len()).map(|()| Status::Skipped)
    }

    fn note(&mut self, Name { entry, status, .. }: &mut Name, observer: &mut dyn Observer) {
        let Status::Restored(flaw) = status else { return };
        if let Some(error) = flaw.take() {
            observer.warning(Warning::Metadata(error.naming(&entry.path)));
        }
        if !self.missing.is_empty() {
            self.missing.remove(&entry.path);
        }
        if !self.has_dropped_privileges && self.drops_privileges(entry) {
            self.has_dropped_privileges = true;
            observer.warning(Warning::PrivilegesDropped(entry.path.clone()));
        }
    }

    fn drops_privileges(&mut self, Entry { path, kind, metadata, .. }: &Entry) -> bool {
        if self.destination.policy.preserve {
            return false;
        }
        let mut has_set_gid = || {
            let found = self.destination.parent_of(path, &mut self.dirs);
            found.is_ok_and(|(dir, leaf)| {
                dir.stat(leaf, false).is_ok_and(|it| it.mode & SET_GID != 0)
            })
        };
        match metadata.mode & SET_ID {
            // A directory may have inherited the bit.
            SET_GID if *kind == EntryKind::Directory => !has_set_gid(),
            _ => rights::has_privileges(metadata),
        }
    }

    fn note_directory(&mut self, entry: &Entry, origin: Origin) -> Result<(), Error> {
        let path = self.destination.links.resolve_parent(&*self.destination.root()?, &entry.path);
        let directory =
            self.directories.entry(path).or_insert(Directory { metadata: None, origin });
        // A directory that comes twice may no longer have the mode that its last entry asks for.
        if directory.metadata.replace(entry.metadata.clone()).is_some()
            && (directory.origin, origin) != (Origin::Old, Origin::Old)
        {
            directory.origin = Origin::Implied;
        }
        self.destination.kept.add_entry(entry)
    }

    fn place(
        &mut self,
        name: &Name,
        source: Option<FileData<'_>>,
        hidden_copy: &mut Option<HiddenFile>,
        observer: &mut dyn Observer,
    ) -> Result<Status, Error> {
        let entry = &name.entry;
        match &entry.kind {
            EntryKind::CharDevice(_) | EntryKind::BlockDevice(_)
                if !self.destination.policy.preserve =>
            {
                observer.warning(Warning::Device(entry.path.clone()));
                return self.skip(entry);
            }
            EntryKind::HardLink(target) if self.missing.contains(target) => {
                return Err(Cause::LinkTargetMissing(target.clone()).into());
            }
            _ => {}
        }
        let (dir, leaf) = self.destination.parent_of(&entry.path, &mut self.dirs)?;
        let replace = match self.clear_way(&dir, leaf, name, observer)? {
            Way::Blocked => return self.skip(entry),
            Way::Kept => return Ok(Status::Skipped),
            Way::Merge => {
                return self.note_directory(entry, Origin::Old).map(|()| Status::Restored(None));
            }
            Way::Replace => true,
            Way::Free => false,
        };
        let (destination, dirs) = (&self.destination, &mut self.dirs);
        let renamed = |temporary: &Temporary, made: Made| {
            temporary.rename(&dir, leaf, replace).map(|()| made).map_err(Action::Replace.failed())
        };
        // A file has its group and its list from the directory that it was made in.
        let is_usable = |it: &mut HiddenFile| {
            entry.kind == EntryKind::File && (it.is_stream || it.temporary.is_in(&dir))
        };
        let made = match hidden_copy.take_if(is_usable) {
            Some(HiddenFile { temporary, file, is_stream }) => {
                let node = Node::Open(&file);
                let made = if is_stream {
                    let mode = rights::new_file_mode(&dir, destination.policy.umask);
                    destination.claim(node)?;
                    node.set_mode(mode).map_err(Action::SetMode.failed()).err()
                } else {
                    destination.adopt(node, &dir, entry, PRIVATE)?
                };
                sys::close(file).map_err(Action::Write.failed())?;
                renamed(&temporary, made)
            }
            _ if replace || matches!(source, Some(FileData::Copy(_))) => {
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
        }?;
        if entry.kind == EntryKind::Directory {
            self.note_directory(entry, Origin::Entry)?;
        }
        Ok(Status::Restored(made.map(Box::new)))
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
            let is_locked = existing.mode & PRIVATE_DIRECTORY != PRIVATE_DIRECTORY;
            if is_locked && self.overwrite != Overwrite::Skip {
                // If this fails, so will the entries under it, each with its own message.
                let _ = Node::Named(dir, leaf).set_mode(existing.mode | PRIVATE_DIRECTORY);
            }
            lock(&self.destination.claimed).insert(existing.id);
            return Ok(Way::Merge);
        }
        let links = &self.destination.links;
        if wants_directory && links.lead_to_directory(&*self.destination.root()?, &name.entry.path)
        {
            // As in tar, the directory that the link leads to keeps its own metadata.
            return Ok(Way::Kept);
        }
        let is_claimed = || lock(&self.destination.claimed).contains(&existing.id);
        let is_ours = is_claimed() || {
            wait_for_writers();
            is_claimed()
        };
        if is_ours && !name.replaces {
            return Err(Cause::Collision.into());
        }
        let is_newer = is_directory || name.entry.metadata.modified > existing.modified;
        if !is_ours && !self.overwrite.allows(&name.entry.path, is_newer, observer) {
            let is_asked_for = matches!(self.overwrite, Overwrite::Skip | Overwrite::IfNewer);
            return Ok(if is_asked_for { Way::Kept } else { Way::Blocked });
        }
        if existing.kind == FileKind::Symlink && links.are_followed() {
            self.dirs = DirCache::default();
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
