//! The directory being extracted into. Every path is resolved beneath its handle, through no link.

use std::collections::HashSet;
use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock};

use pleat_format::path;

use super::durable::FileSystems;
use super::links::DirectoryLinks;
use super::metadata::Policy;
use crate::fs::dir_cache::DirCache;
use crate::fs::rights::SET_GID;
use crate::fs::sys::{self, Dir, FileId, FileKind, Node, Stat};
use crate::model::{Action, Content, Entry, EntryKind, Error, ExtractOptions, Metadata};
use crate::runtime::{Budget, Reservation, lock};

/// Until everything is in a directory, its owner can write to it and nobody else can.
pub(super) const PRIVATE_DIRECTORY: u32 = 0o700;
const OTHERS_WRITE: u32 = 0o022;

/// Where a regular file's bytes come from.
#[derive(Clone, Copy)]
pub(super) enum FileData<'a> {
    Memory(Content<'a>),
    Copy(&'a File),
}

/// An entry is on the disk. The error, if any, is about its metadata.
pub(super) type Made = Option<Error>;

pub(super) struct Destination {
    path: PathBuf,
    /// Opened at first need, so that an input that is no archive leaves no directory behind.
    root: OnceLock<Result<Arc<Dir>, Error>>,
    /// See [`Self::inherits_foreign_group`].
    inherits_foreign_group: OnceLock<bool>,
    pub(super) policy: Policy,
    pub(super) links: DirectoryLinks,
    /// What has been written to, if it is to be synced.
    file_systems: Option<FileSystems>,
    pub(super) kept: Reservation,
    /// The directories that have been made, whether or not they have an entry.
    pub(super) new_directories: Mutex<Vec<Vec<u8>>>,
    /// What the current archive's entries have become, to tell a collision from an older file.
    pub(super) claimed: Mutex<HashSet<FileId>>,
}

impl Destination {
    pub(super) fn new(path: &Path, options: &ExtractOptions, budget: &Budget) -> Self {
        Self {
            path: path.into(),
            root: OnceLock::new(),
            inherits_foreign_group: OnceLock::new(),
            policy: Policy::new(options),
            links: DirectoryLinks::new(path, options),
            file_systems: options.synchronous.then(FileSystems::default),
            kept: budget.reserve(),
            new_directories: Mutex::default(),
            claimed: Mutex::default(),
        }
    }

    pub(super) fn root(&self) -> Result<Arc<Dir>, Error> {
        let open = || {
            let path = sys::as_bytes(&self.path);
            let opened = std::fs::create_dir_all(&self.path).and_then(|()| Dir::open(path));
            let opened = opened.and_then(|root| self.will_write_to(root));
            opened.map(Arc::new).map_err(|error| Action::Create.failed()(error).naming(path))
        };
        self.root.get_or_init(open).clone()
    }

    fn will_write_to(&self, dir: Dir) -> io::Result<Dir> {
        self.file_systems.iter().try_for_each(|all| all.add(&dir)).map(|()| dir)
    }

    pub(super) fn sync(&self) -> Result<(), Error> {
        let synced = self.file_systems.iter().try_for_each(FileSystems::sync);
        synced.map_err(|error| Action::Write.failed()(error).naming(sys::as_bytes(&self.path)))
    }

    /// Whether the destination hands down the set-gid bit of a group that this user is not in. Any
    /// change of mode would clear that bit, so directories are made with their final permissions.
    pub(super) fn inherits_foreign_group(&self) -> bool {
        *self.inherits_foreign_group.get_or_init(|| {
            let root = || self.root().ok()?.stat(b".", false).ok();
            !self.policy.is_exact
                && root().is_some_and(|it| it.mode & SET_GID != 0 && !sys::is_in_group(it.gid))
        })
    }

    pub(super) fn first_directory_mode(&self, parent: &Dir, metadata: &Metadata) -> u32 {
        let mode = match self.inherits_foreign_group() {
            true => self.policy.mode_of(metadata),
            false => self.policy.first_mode_in(parent, metadata) & !OTHERS_WRITE,
        };
        mode | PRIVATE_DIRECTORY
    }

    /// The directory that `path` goes into, made if need be, and the last component.
    pub(super) fn parent_of<'a>(
        &self,
        path: &'a [u8],
        dirs: &mut DirCache,
    ) -> Result<(Arc<Dir>, &'a [u8]), Error> {
        let (parent, name) = path::split(path);
        let dir = match dirs.get(parent) {
            Some(dir) => dir,
            None if parent.is_empty() => self.root()?,
            None => {
                let root = self.root()?;
                let opened = self
                    .enter(&root, &self.links.resolve(&root, parent), dirs)
                    .and_then(|dir| self.will_write_to(dir))
                    .map_err(|error| Action::Create.failed()(explain(error)).unwrapped())?;
                dirs.insert(parent, opened)
            }
        };
        Ok((dir, name))
    }

    fn enter(&self, root: &Dir, path: &[u8], dirs: &mut DirCache) -> io::Result<Dir> {
        let (parent, name) = path::split(path);
        if let Some(parent) = dirs.get(parent).filter(|_| !path.is_empty()) {
            return self.enter_child(&parent, name, path);
        }
        match root.beneath(path) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            opened => return opened,
        }
        if let Ok(parent) = root.beneath(parent) {
            return self.enter_child(&parent, name, path);
        }
        let mut end = 0;
        path::components(path).try_fold(root.beneath(b"")?, |dir, name| {
            end += name.len() + 1;
            self.enter_child(&dir, name, &path[..end - 1])
        })
    }

    fn enter_child(&self, parent: &Dir, name: &[u8], path: &[u8]) -> io::Result<Dir> {
        match parent.child(name) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            opened => return opened,
        }
        self.kept.add(path.len())?;
        match parent.create_directory(name, PRIVATE_DIRECTORY) {
            Ok(()) => lock(&self.new_directories).push(path.to_vec()),
            Err(error) if error.kind() != io::ErrorKind::AlreadyExists => return Err(error),
            Err(_) => {}
        }
        parent.child(name)
    }

    /// Makes `entry` as `name` in `dir`, where nothing may be yet. A failure leaves nothing.
    /// With a `source`, it is a regular file whatever `entry` says.
    pub(super) fn make(
        &self,
        dir: &Dir,
        name: &[u8],
        entry: &Entry,
        source: Option<FileData<'_>>,
        dirs: &mut DirCache,
    ) -> Result<Made, Error> {
        let mode = self.policy.first_mode_in(dir, &entry.metadata);
        if let Some(source) = source {
            let file = dir.create_file(name, mode).map_err(Action::Create.failed())?;
            let written = write(&file, source).map_err(Action::Write.failed());
            return written
                .and_then(|()| self.adopt(Node::Open(&file), dir, entry, mode))
                .and_then(|made| sys::close(file).map(|()| made).map_err(Action::Write.failed()))
                .inspect_err(|_| drop(dir.remove(name)));
        }
        match &entry.kind {
            EntryKind::Directory => {
                dir.create_directory(name, self.first_directory_mode(dir, &entry.metadata))
                    .map_err(Action::Create.failed())?;
                return self.claim(Node::Named(dir, name)).map(|_| None);
            }
            EntryKind::HardLink(target) => {
                let (target_dir, target_name) = self.parent_of(target, dirs)?;
                dir.create_hard_link(name, &target_dir, target_name)
                    .map_err(Action::Create.failed())?;
                // A second name for an old symbolic link is a new link.
                if self.links.are_followed() {
                    self.claim(Node::Named(dir, name))?;
                }
                return Ok(None);
            }
            EntryKind::Symlink(target) => dir.create_symlink(name, target),
            EntryKind::File => Err(io::ErrorKind::InvalidInput.into()),
            EntryKind::Fifo => dir.create_special(name, FileKind::Fifo, mode),
            EntryKind::CharDevice(device) => {
                dir.create_special(name, FileKind::CharDevice(*device), mode)
            }
            EntryKind::BlockDevice(device) => {
                dir.create_special(name, FileKind::BlockDevice(*device), mode)
            }
        }
        .map_err(Action::Create.failed())?;
        self.adopt(Node::Named(dir, name), dir, entry, mode)
    }

    /// Notes a file or directory as this archive's.
    pub(super) fn claim(&self, node: Node<'_>) -> Result<Stat, Error> {
        let now = node.stat().map_err(Action::Write.failed())?;
        lock(&self.claimed).insert(now.id);
        if now.kind == FileKind::Symlink && self.links.are_followed() {
            self.links.never_follow(now.id);
            self.kept.add(0)?;
        }
        Ok(now)
    }

    /// Claims a file that was made in `dir` with `first_mode`, and gives it its metadata.
    pub(super) fn adopt(
        &self,
        node: Node<'_>,
        dir: &Dir,
        Entry { metadata, .. }: &Entry,
        first_mode: u32,
    ) -> Result<Made, Error> {
        let (now, policy) = (self.claim(node)?, &self.policy);
        // The kernel has applied the umask or the default list to what was asked for.
        let is_as_asked = !policy.is_exact && first_mode == policy.mode_of(metadata);
        let (mode, clears_lists) = match now.kind == FileKind::Symlink || is_as_asked {
            true => (now.mode, false),
            false => (policy.mode_in(dir, metadata), policy.clears_lists_in(dir)),
        };
        Ok(policy.apply(node, &now, metadata, mode, clears_lists).err())
    }
}

/// The system's words would puzzle someone who sees a link that leads to a directory.
fn explain(error: io::Error) -> io::Error {
    match error.kind() {
        kind @ io::ErrorKind::NotADirectory => {
            io::Error::new(kind, "a symbolic link or a file stands in place of its directory")
        }
        _ => error,
    }
}

pub(super) fn write_piece(
    file: &File,
    base: u64,
    Content { piece, data }: Content<'_>,
) -> io::Result<()> {
    piece.extents().try_for_each(|(offset, range)| {
        sys::write_all_at(file, base.saturating_add(offset), &data[range])
    })
}

fn write(file: &File, source: FileData<'_>) -> io::Result<()> {
    match source {
        FileData::Memory(content) if content.piece.holes.is_empty() => {
            write_piece(file, 0, content)
        }
        FileData::Memory(content) => {
            write_piece(file, 0, content).and_then(|()| sys::extend(file, content.piece.end()))
        }
        FileData::Copy(original) => {
            let size = Stat::of(original)?.size;
            let mut extents = sys::data_extents(original, size)?.into_iter();
            extents.try_for_each(|extent| sys::copy_range(original, file, extent))?;
            sys::extend(file, size)
        }
    }
}
