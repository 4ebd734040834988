//! Directories, and everything that is done to a name in one.

use std::ffi::CStr;
use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::sync::OnceLock;

use pleat_format::path::components;
use rustix::fs::{self, AtFlags, FileType, Mode, OFlags};
use rustix::io::Errno;

use super::{FileId, FileKind, Stat, is_refusal, mode_of};
use crate::fs::sys::native::{self, HANDLE, LONGEST_PATH};

/// An open directory. A `name` is one component, and is never followed if it is a link unless
/// the method says so.
#[derive(Debug)]
pub(crate) struct Dir {
    handle: OwnedFd,
    pub(super) default_permissions: OnceLock<Option<u32>>,
}

/// A name in a directory.
#[derive(Debug)]
pub(crate) struct DirEntry {
    pub(crate) name: Vec<u8>,
    /// Unknown where the file system does not tell, and for a device, whose number it never tells.
    pub(crate) kind: Option<FileKind>,
}

impl DirEntry {
    /// The entry of a listing, unless it is `.` or `..`.
    pub(in crate::fs::sys) fn listed(name: &CStr, file_type: FileType) -> Option<Self> {
        let kind = match file_type {
            FileType::RegularFile => Some(FileKind::File),
            FileType::Directory => Some(FileKind::Directory),
            FileType::Symlink => Some(FileKind::Symlink),
            FileType::Fifo => Some(FileKind::Fifo),
            FileType::Socket => Some(FileKind::Socket),
            FileType::CharacterDevice | FileType::BlockDevice | FileType::Unknown => None,
        };
        let name = name.to_bytes();
        (!matches!(name, b"." | b"..")).then(|| Self { name: name.to_vec(), kind })
    }
}

/// Splits a path that is too long for one call, at the last slash that leaves a head short enough.
fn split_long(path: &[u8]) -> Option<(&[u8], &[u8])> {
    let slash = path.get(..=LONGEST_PATH)?.iter().rposition(|&byte| byte == b'/')?;
    let slashes = path[slash..].iter().take_while(|&&byte| byte == b'/').count();
    Some((&path[..slash.max(1)], &path[slash + slashes..]))
}

fn open_flags(follow: bool) -> OFlags {
    OFlags::RDONLY | OFlags::CLOEXEC | if follow { OFlags::empty() } else { OFlags::NOFOLLOW }
}

fn at_flags(follow: bool) -> AtFlags {
    if follow { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW }
}

impl Dir {
    fn new(handle: OwnedFd) -> Self {
        Self { handle, default_permissions: OnceLock::new() }
    }

    /// Opens a path of any length that the user gave, following links. An empty path is the current
    /// directory.
    pub(crate) fn open(path: &[u8]) -> io::Result<Self> {
        Self::open_from(fs::CWD, path)
    }

    fn open_from(start: BorrowedFd<'_>, path: &[u8]) -> io::Result<Self> {
        if let Some((head, tail)) = split_long(path) {
            return Self::open_from(Self::open_from(start, head)?.as_fd(), tail);
        }
        let path = if path.is_empty() { b"." } else { path };
        Ok(Self::new(fs::openat(start, path, HANDLE, Mode::empty())?))
    }

    pub(crate) fn child(&self, name: &[u8]) -> io::Result<Self> {
        Ok(Self::new(fs::openat(self, name, HANDLE | OFlags::NOFOLLOW, Mode::empty())?))
    }

    /// Opens a checked relative path of any length, through no link.
    pub(crate) fn beneath(&self, path: &[u8]) -> io::Result<Self> {
        if path.is_empty() {
            return Ok(Self::new(self.handle.try_clone()?));
        }
        if let Some((head, tail)) = split_long(path) {
            return self.beneath(head)?.beneath(tail);
        }
        match native::open_beneath(self, path) {
            Ok(handle) => Ok(Self::new(handle)),
            Err(Errno::NOENT) => Err(Errno::NOENT.into()),
            // Old kernels and some sandboxes lack the call, and the walk gives the plainer error.
            Err(_) => components(path).try_fold(self.beneath(b"")?, |dir, name| dir.child(name)),
        }
    }

    /// Opens a directory and lists it through one handle, which saves two calls. The names come in
    /// no order, and without `.` and `..`.
    pub(crate) fn list_child(
        &self,
        name: &[u8],
        follow: bool,
    ) -> io::Result<(Self, Vec<DirEntry>)> {
        let flags = open_flags(follow) | OFlags::DIRECTORY;
        let child = Self::new(fs::openat(self, name, flags, Mode::empty())?);
        let entries = native::read_entries(&child)?;
        Ok((child, entries))
    }

    pub(crate) fn id(&self) -> io::Result<FileId> {
        Ok(Stat::from(fs::fstat(self)?).id)
    }

    pub(crate) fn stat(&self, name: &[u8], follow: bool) -> io::Result<Stat> {
        Ok(fs::statat(self, name, at_flags(follow))?.into())
    }

    /// Opens for reading. It does not wait, even if a FIFO has taken the file's place.
    pub(crate) fn open_file(&self, name: &[u8], follow: bool) -> io::Result<File> {
        let flags = open_flags(follow) | OFlags::NONBLOCK | OFlags::NOCTTY;
        Ok(fs::openat(self, name, flags, Mode::empty())?.into())
    }

    /// Opens for reading, but never a device, on which that could have an effect.
    pub(in crate::fs::sys) fn open_inert(&self, name: &[u8], follow: bool) -> io::Result<File> {
        match self.stat(name, follow)?.kind {
            FileKind::File | FileKind::Directory | FileKind::Fifo => self.open_file(name, follow),
            _ => Err(Errno::NOTSUP.into()),
        }
    }

    /// Opens a directory so that its metadata can be set.
    pub(crate) fn open_directory(&self, name: &[u8]) -> io::Result<File> {
        let flags = open_flags(false) | OFlags::DIRECTORY;
        Ok(fs::openat(self, name, flags, Mode::empty())?.into())
    }

    /// Creates a file where nothing is, not even a link.
    pub(crate) fn create_file(&self, name: &[u8], mode: u32) -> io::Result<File> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(self, name, flags, mode_of(mode))?.into())
    }

    pub(crate) fn create_directory(&self, name: &[u8], mode: u32) -> io::Result<()> {
        Ok(fs::mkdirat(self, name, mode_of(mode))?)
    }

    pub(crate) fn create_symlink(&self, name: &[u8], target: &[u8]) -> io::Result<()> {
        Ok(fs::symlinkat(target, self, name)?)
    }

    pub(crate) fn create_hard_link(
        &self,
        name: &[u8],
        source: &Self,
        source_name: &[u8],
    ) -> io::Result<()> {
        Ok(fs::linkat(source, source_name, self, name, AtFlags::empty())?)
    }

    /// Creates a FIFO or a device.
    pub(crate) fn create_special(&self, name: &[u8], kind: FileKind, mode: u32) -> io::Result<()> {
        let (file_type, number) = match kind {
            FileKind::CharDevice(device) => {
                (FileType::CharacterDevice, fs::makedev(device.major, device.minor))
            }
            FileKind::BlockDevice(device) => {
                (FileType::BlockDevice, fs::makedev(device.major, device.minor))
            }
            _ => (FileType::Fifo, 0),
        };
        Ok(native::make_node(self, name, file_type, mode_of(mode), number)?)
    }

    pub(crate) fn remove(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(self, name, AtFlags::empty())?)
    }

    pub(crate) fn remove_empty_directory(&self, name: &[u8]) -> io::Result<()> {
        Ok(fs::unlinkat(self, name, AtFlags::REMOVEDIR)?)
    }

    pub(crate) fn rename(
        &self,
        name: &[u8],
        to: &Self,
        to_name: &[u8],
        replace: bool,
    ) -> io::Result<()> {
        if !replace {
            match native::rename_new(self, name, to, to_name) {
                Err(error) if is_refusal(error) => {}
                result => return Ok(result?),
            }
            // A link replaces nothing either. Without links, looking first is the next best thing.
            if to.create_hard_link(to_name, self, name).is_ok() {
                return self.remove(name);
            }
            if to.stat(to_name, false).is_ok() {
                return Err(Errno::EXIST.into());
            }
        }
        Ok(fs::renameat(self, name, to, to_name)?)
    }
}

impl AsFd for Dir {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.handle.as_fd()
    }
}
