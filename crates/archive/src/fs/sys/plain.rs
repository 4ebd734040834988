//! The twin of `linux` for other systems. It refuses the shortcuts, so that `unix` takes its long way.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsFd, OwnedFd};
use std::path::Path;

use rustix::fs::{self, OFlags};
use rustix::io::Errno;

use super::unix::{Dir, DirEntry};

/// Unlike Linux's, this handle needs permission to read the directory.
pub(super) const HANDLE: OFlags = OFlags::RDONLY.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
/// What macOS and the BSDs resolve in one call.
pub(super) const LONGEST_PATH: usize = 1023;

pub(super) fn open_beneath(_: &Dir, _: &[u8]) -> Result<OwnedFd, Errno> {
    Err(Errno::NOSYS)
}

pub(super) fn rename_new(_: &Dir, _: &[u8], _: &Dir, _: &[u8]) -> Result<(), Errno> {
    Err(Errno::NOSYS)
}

pub(super) fn is_mount_root(_: &Path) -> bool {
    false
}

pub(super) fn read_entries(dir: &Dir) -> io::Result<Vec<DirEntry>> {
    let listed = |entry: fs::DirEntry| DirEntry::listed(entry.file_name(), entry.file_type());
    Ok(fs::Dir::read_from(dir)?
        .filter_map(|entry| entry.map(listed).transpose())
        .collect::<Result<_, _>>()?)
}

pub(super) fn copy_in_kernel(_: &File, _: &File, range: Range<u64>) -> u64 {
    range.start
}

pub(super) fn sync_file_system(_: impl AsFd) -> Result<(), Errno> {
    Err(Errno::NOSYS)
}

pub(super) fn umask() -> Option<u32> {
    None
}

pub(super) fn machine_memory() -> Option<u64> {
    None
}

pub(super) fn path_through(_: &Dir, _: &[u8]) -> Option<Vec<u8>> {
    None
}

#[cfg(target_vendor = "apple")]
pub(super) use apple::{make_node, sync_file};
#[cfg(not(target_vendor = "apple"))]
pub(super) use fs::{fsync as sync_file, mknodat as make_node};

#[cfg(target_vendor = "apple")]
mod apple {
    use nix::sys::stat::{self, SFlag};
    use rustix::fs::{Dev, FileType, Mode};

    use super::*;

    /// `fsync` leaves the data in the drive's cache. Not every file system has the stronger call.
    pub(in crate::fs::sys) fn sync_file(file: impl AsFd) -> Result<(), Errno> {
        fs::fcntl_fullfsync(&file).or_else(|_| fs::fsync(&file))
    }

    /// There is no `mknodat` before macOS 13, so this goes by the directory's present path.
    pub(in crate::fs::sys) fn make_node(
        dir: &Dir,
        name: &[u8],
        kind: FileType,
        mode: Mode,
        number: Dev,
    ) -> Result<(), Errno> {
        let path = [fs::getpath(dir)?.as_bytes(), b"/", name].concat();
        let (flag, mode) = (
            SFlag::from_bits_truncate(kind.as_raw_mode()),
            stat::Mode::from_bits_truncate(mode.bits()),
        );
        let made = match kind {
            FileType::Fifo => nix::unistd::mkfifo(&path[..], mode),
            _ => stat::mknod(&path[..], flag, mode, number),
        };
        made.map_err(|error| Errno::from_raw_os_error(error as i32))
    }
}
