use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};

use pleat_format::path::components;
use rustix::fs::{self, AtFlags, FileType, Mode, OFlags, RenameFlags, ResolveFlags};
use rustix::io::Errno;

use super::{FileKind, Stat};

/// A handle that needs no permission on the directory itself.
const HANDLE: OFlags = OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
/// The kernel resolves at most this many bytes of a path in one call.
const LONGEST_PATH: usize = 4095;

/// An open directory. A `name` is one component, and is never followed if it is a link unless
/// the method says so.
#[derive(Debug)]
pub(crate) struct Dir(OwnedFd);

fn at_flags(follow: bool) -> AtFlags {
    if follow { AtFlags::empty() } else { AtFlags::SYMLINK_NOFOLLOW }
}

impl Dir {
    /// Opens a path that the user gave, following links. An empty path is the current directory.
    pub(crate) fn open(path: &[u8]) -> io::Result<Self> {
        let path = if path.is_empty() { b"." } else { path };
        Ok(Self(fs::open(path, HANDLE, Mode::empty())?))
    }

    pub(crate) fn child(&self, name: &[u8]) -> io::Result<Self> {
        Ok(Self(fs::openat(self, name, HANDLE | OFlags::NOFOLLOW, Mode::empty())?))
    }

    /// Opens a checked relative path of any length, through no link.
    pub(crate) fn beneath(&self, path: &[u8]) -> io::Result<Self> {
        if path.is_empty() {
            return Ok(Self(self.0.try_clone()?));
        }
        if let Some(cut) =
            path.get(..=LONGEST_PATH).and_then(|head| head.iter().rposition(|&byte| byte == b'/'))
        {
            return self.beneath(&path[..cut])?.beneath(&path[cut + 1..]);
        }
        let confined = ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS;
        match fs::openat2(self, path, HANDLE, Mode::empty(), confined) {
            Ok(handle) => Ok(Self(handle)),
            Err(Errno::NOENT) => Err(Errno::NOENT.into()),
            // Old kernels and some sandboxes lack the call, and the walk gives the plainer error.
            Err(_) => components(path).try_fold(self.beneath(b"")?, |dir, name| dir.child(name)),
        }
    }

    pub(crate) fn stat(&self, name: &[u8], follow: bool) -> io::Result<Stat> {
        Ok(fs::statat(self, name, at_flags(follow))?.into())
    }

    /// Opens for reading. It does not wait, even if a FIFO has taken the file's place.
    pub(crate) fn open_file(&self, name: &[u8], follow: bool) -> io::Result<File> {
        let links = if follow { OFlags::empty() } else { OFlags::NOFOLLOW };
        let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC | links;
        Ok(fs::openat(self, name, flags, Mode::empty())?.into())
    }

    /// Opens a directory so that its metadata can be set.
    pub(crate) fn open_directory(&self, name: &[u8]) -> io::Result<File> {
        let flags = OFlags::RDONLY | OFlags::DIRECTORY | OFlags::NOFOLLOW | OFlags::CLOEXEC;
        Ok(fs::openat(self, name, flags, Mode::empty())?.into())
    }

    /// Creates a file where nothing is, not even a link.
    pub(crate) fn create_file(&self, name: &[u8], mode: u32) -> io::Result<File> {
        let flags = OFlags::RDWR | OFlags::CREATE | OFlags::EXCL | OFlags::CLOEXEC;
        Ok(fs::openat(self, name, flags, Mode::from_raw_mode(mode))?.into())
    }

    pub(crate) fn create_directory(&self, name: &[u8], mode: u32) -> io::Result<()> {
        Ok(fs::mkdirat(self, name, Mode::from_raw_mode(mode))?)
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
        Ok(fs::mknodat(self, name, file_type, Mode::from_raw_mode(mode), number)?)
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
            match fs::renameat_with(self, name, to, to_name, RenameFlags::NOREPLACE) {
                // Where the file system lacks the flag, looking first is the next best thing.
                Err(Errno::INVAL | Errno::NOSYS) if to.stat(to_name, false).is_ok() => {
                    return Err(Errno::EXIST.into());
                }
                Err(Errno::INVAL | Errno::NOSYS) => {}
                result => return Ok(result?),
            }
        }
        Ok(fs::renameat(self, name, to, to_name)?)
    }

    /// Makes the directory's entries durable. `within` is any open file in it.
    pub(crate) fn sync(&self, within: &File) -> io::Result<()> {
        match self.open_directory(b".") {
            Ok(directory) => match fs::fsync(directory) {
                Err(Errno::INVAL | Errno::NOTSUP) => Ok(()),
                result => Ok(result?),
            },
            // A directory that cannot be read can still be synced with its whole file system.
            Err(_) => Ok(fs::syncfs(within)?),
        }
    }
}

impl AsFd for Dir {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}
