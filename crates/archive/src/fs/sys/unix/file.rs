//! Reading, writing and syncing a file, and setting its owner, mode and time.

use std::fs::File;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;

use pleat_format::Timestamp;
use rustix::fs::{self, AtFlags, Gid, Mode, Timespec, Timestamps, Uid};
use rustix::io::retry_on_intr;

use super::{Dir, Stat, is_refusal};
use crate::fs::sys::linux;

/// A file whose metadata is set.
#[derive(Clone, Copy)]
pub(crate) enum Node<'a> {
    Open(&'a File),
    /// A name in a directory, for what must not or cannot be opened. A link is not followed,
    /// except by [`Node::set_mode`], which must not be given one.
    Named(&'a Dir, &'a [u8]),
}

impl Node<'_> {
    pub(crate) fn stat(self) -> io::Result<Stat> {
        match self {
            Self::Open(file) => Stat::of(file),
            Self::Named(dir, name) => dir.stat(name, false),
        }
    }

    pub(crate) fn set_owner(self, uid: u32, gid: u32) -> io::Result<()> {
        // The largest number means "leave as it is" to the kernel.
        let uid = (uid != u32::MAX).then(|| Uid::from_raw(uid));
        let gid = (gid != u32::MAX).then(|| Gid::from_raw(gid));
        Ok(match self {
            Self::Open(file) => fs::fchown(file, uid, gid),
            Self::Named(dir, name) => fs::chownat(dir, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }

    pub(crate) fn set_mode(self, mode: u32) -> io::Result<()> {
        let mode = Mode::from_raw_mode(mode);
        Ok(match self {
            Self::Open(file) => fs::fchmod(file, mode),
            Self::Named(dir, name) => fs::chmodat(dir, name, mode, AtFlags::empty()),
        }?)
    }

    pub(crate) fn set_modified(self, time: Timestamp) -> io::Result<()> {
        let times = Timestamps {
            last_access: Timespec { tv_sec: 0, tv_nsec: fs::UTIME_OMIT },
            last_modification: Timespec { tv_sec: time.seconds, tv_nsec: time.nanoseconds as _ },
        };
        Ok(match self {
            Self::Open(file) => fs::futimens(file, &times),
            Self::Named(dir, name) => fs::utimensat(dir, name, &times, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }
}

pub(crate) fn read_link(dir: &Dir, name: &[u8]) -> io::Result<Vec<u8>> {
    Ok(fs::readlinkat(dir, name, Vec::new())?.into_bytes())
}

/// Reads at `offset` until `enough` bytes of `buffer` are filled or the file ends.
pub(crate) fn read_at(
    file: &File,
    offset: u64,
    buffer: &mut [u8],
    enough: usize,
) -> io::Result<usize> {
    let mut filled = 0;
    loop {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(count) if count == 0 || filled + count >= enough => return Ok(filled + count),
            Ok(count) => filled += count,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
}

pub(crate) fn write_all_at(file: &File, offset: u64, bytes: &[u8]) -> io::Result<()> {
    file.write_all_at(bytes, offset)
}

/// Returns when what was written would outlast a power cut, if the system can see to that.
pub(crate) fn sync(file: impl AsFd) -> io::Result<()> {
    match retry_on_intr(|| fs::fsync(&file)) {
        Err(error) if is_refusal(error) => sync_file_system(file),
        result => Ok(result?),
    }
}

/// Like [`sync`], for everything on the file system that `file` is on.
pub(super) fn sync_file_system(file: impl AsFd) -> io::Result<()> {
    match linux::sync_file_system(file) {
        Err(error) if !is_refusal(error) => return Err(error.into()),
        Err(_) => fs::sync(),
        Ok(()) => {}
    }
    Ok(())
}
