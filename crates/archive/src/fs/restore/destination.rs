//! The directory being extracted into. Every path is resolved beneath its handle, through no link.

use std::collections::HashSet;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};

use pleat_format::path;

use super::metadata::Policy;
use crate::fs::dir_cache::DirCache;
use crate::fs::sys::{self, Dir, FileId, FileKind, Node, Stat};
use crate::model::{Action, Content, Entry, EntryKind, Error};
use crate::runtime::{Budget, Reservation, lock};

/// Until everything is in a directory, its owner can write to it and nobody else can.
pub(super) const PRIVATE_DIRECTORY: u32 = 0o700;
const OTHERS_WRITE: u32 = 0o022;

/// Where a regular file's bytes come from.
#[derive(Clone, Copy)]
pub(super) enum Source<'a> {
    Memory(Content<'a>),
    Copy(&'a File),
}

/// An entry is on the disk. The error, if any, is about its metadata.
pub(super) type Made = Option<Error>;

pub(super) struct Destination {
    path: PathBuf,
    /// Opened at first need, so that an input that is no archive leaves no directory behind.
    root: OnceLock<Result<Arc<Dir>, Error>>,
    pub(super) policy: Policy,
    pub(super) kept: Reservation,
    /// The directories that have been made, whether or not they have an entry.
    pub(super) new_directories: Mutex<Vec<Vec<u8>>>,
    /// What the current archive's entries have become, to tell a collision from an older file.
    pub(super) claimed: Mutex<HashSet<FileId>>,
}

impl Destination {
    pub(super) fn new(path: PathBuf, policy: Policy, budget: &Budget) -> Self {
        Self {
            path,
            root: OnceLock::new(),
            policy,
            kept: budget.reserve(),
            new_directories: Mutex::default(),
            claimed: Mutex::default(),
        }
    }

    pub(super) fn root(&self) -> Result<Arc<Dir>, Error> {
        let open = || {
            let path = sys::as_bytes(&self.path);
            let opened = std::fs::create_dir_all(&self.path).and_then(|()| Dir::open(path));
            opened.map(Arc::new).map_err(|error| Action::Create.failed()(error).naming(path))
        };
        self.root.get_or_init(open).clone()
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
                let opened = self
                    .enter(&*self.root()?, parent, dirs)
                    .map_err(|error| Action::Create.failed()(explain(error)).unwrapped())?;
                dirs.insert(parent, opened)
            }
        };
        Ok((dir, name))
    }

    fn enter(&self, root: &Dir, path: &[u8], dirs: &mut DirCache) -> io::Result<Dir> {
        let (parent, name) = path::split(path);
        if let Some(parent) = dirs.get(parent) {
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
        source: Option<Source<'_>>,
        dirs: &mut DirCache,
    ) -> Result<Made, Error> {
        let mode = self.policy.first_mode_of(&entry.metadata);
        if let Some(source) = source {
            let file = dir.create_file(name, mode).map_err(Action::Create.failed())?;
            let written = write(&file, source).map_err(Action::Write.failed());
            return written
                .and_then(|()| self.adopt(Node::Open(&file), entry))
                .inspect_err(|_| drop(dir.remove(name)));
        }
        match &entry.kind {
            EntryKind::Directory => {
                dir.create_directory(name, mode & !OTHERS_WRITE | PRIVATE_DIRECTORY)
                    .map_err(Action::Create.failed())?;
                return self.claim(Node::Named(dir, name)).map(|_| None);
            }
            EntryKind::HardLink(target) => {
                let (target_dir, target_name) = self.parent_of(target, dirs)?;
                return dir
                    .create_hard_link(name, &target_dir, target_name)
                    .map(|()| None)
                    .map_err(Action::Create.failed());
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
        self.adopt(Node::Named(dir, name), entry)
    }

    /// Notes a file or directory as this archive's.
    pub(super) fn claim(&self, node: Node<'_>) -> Result<Stat, Error> {
        let now = node.stat().map_err(Action::Write.failed())?;
        lock(&self.claimed).insert(now.id);
        Ok(now)
    }

    /// Claims a new file, and gives it its metadata.
    pub(super) fn adopt(&self, node: Node<'_>, entry: &Entry) -> Result<Made, Error> {
        let now = self.claim(node)?;
        Ok(self.policy.apply(node, &now, &entry.metadata).err())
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

fn write(mut file: &File, source: Source<'_>) -> io::Result<()> {
    match source {
        Source::Memory(content) if content.piece.holes.is_empty() => write_piece(file, 0, content),
        Source::Memory(content) => {
            write_piece(file, 0, content).and_then(|()| file.set_len(content.piece.end()))
        }
        Source::Copy(mut original) => {
            let size = Stat::of(original)?.size;
            for extent in sys::data_extents(original, size)? {
                original.seek(io::SeekFrom::Start(extent.start))?;
                file.seek(io::SeekFrom::Start(extent.start))?;
                if io::copy(&mut original.take(extent.end - extent.start), &mut file)?
                    < extent.end - extent.start
                {
                    return Err(io::ErrorKind::UnexpectedEof.into());
                }
            }
            file.set_len(size)
        }
    }
}
