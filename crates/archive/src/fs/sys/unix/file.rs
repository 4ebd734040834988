//! Reading, writing and syncing a file, and setting its owner, mode and time.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;

use pleat_format::Timestamp;
use rustix::fs::{self, AtFlags, Gid, Timespec, Timestamps, Uid};
use rustix::io::retry_on_intr;

use super::{Dir, Stat, is_refusal, mode_of};
use crate::fs::sys::native;

/// In place of a user's or a group's number, it leaves that as it is.
pub(crate) const SAME_ID: u32 = u32::MAX;
const COPY_BUFFER: u64 = 128 << 10;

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
        let uid = (uid != SAME_ID).then(|| Uid::from_raw(uid));
        let gid = (gid != SAME_ID).then(|| Gid::from_raw(gid));
        Ok(match self {
            Self::Open(file) => fs::fchown(file, uid, gid),
            Self::Named(dir, name) => fs::chownat(dir, name, uid, gid, AtFlags::SYMLINK_NOFOLLOW),
        }?)
    }

    pub(crate) fn set_mode(self, mode: u32) -> io::Result<()> {
        let mode = mode_of(mode);
        Ok(match self {
            Self::Open(file) => fs::fchmod(file, mode),
            Self::Named(dir, name) => match fs::chmodat(dir, name, mode, AtFlags::empty()) {
                Err(error) if is_refusal(error) => {
                    dir.open_inert(name, false).map_or(Err(error), |file| fs::fchmod(file, mode))
                }
                result => result,
            },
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

/// Copies a range of `from` to the same place in `to`.
pub(crate) fn copy_range(from: &File, to: &File, range: Range<u64>) -> io::Result<()> {
    let start = native::copy_in_kernel(from, to, range.clone());
    let mut buffer = vec![0; (range.end - start).min(COPY_BUFFER) as usize];
    (start..range.end).step_by(COPY_BUFFER as usize).try_for_each(|offset| {
        let bytes = &mut buffer[..(range.end - offset).min(COPY_BUFFER) as usize];
        from.read_exact_at(bytes, offset)?;
        to.write_all_at(bytes, offset)
    })
}

/// Makes a file that is no longer than `len` that long, with a hole if the system can.
pub(crate) fn extend(file: &File, len: u64) -> io::Result<()> {
    match retry_on_intr(|| fs::ftruncate(file, len)) {
        Err(error) if !is_refusal(error) => Err(error.into()),
        Err(_) if Stat::of(file)?.size < len => file.write_all_at(&[0], len - 1),
        _ => Ok(()),
    }
}

/// Closes a file that was written. NFS and quotas may report a failed write only now.
pub fn close(file: File) -> io::Result<()> {
    Ok(nix::unistd::close(file)?)
}

/// Returns when what was written would outlast a power cut, if the system can see to that.
pub fn sync(file: impl AsFd) -> io::Result<()> {
    match retry_on_intr(|| native::sync_file(&file)) {
        Err(error) if is_refusal(error) => sync_file_system(file),
        result => Ok(result?),
    }
}

/// Like [`sync`], for everything on the file system that `file` is on.
pub(crate) fn sync_file_system(file: impl AsFd) -> io::Result<()> {
    match native::sync_file_system(file) {
        Err(error) if is_refusal(error) => sync_everything(),
        result => Ok(result?),
    }
}

/// The last resort, which reports no failure.
pub(crate) fn sync_everything() -> io::Result<()> {
    nix::unistd::sync();
    Ok(())
}
