//! Linux's shortcuts for what `Dir` does.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, OwnedFd};

use rustix::fs::{self, Mode, OFlags, RawDir, RenameFlags, ResolveFlags};
use rustix::io::Errno;

use crate::fs::sys::unix::{Dir, DirEntry};

/// A handle that needs no permission on the directory itself.
pub(in crate::fs::sys) const HANDLE: OFlags =
    OFlags::PATH.union(OFlags::DIRECTORY).union(OFlags::CLOEXEC);
/// The kernel resolves at most this many bytes of a path in one call.
pub(in crate::fs::sys) const LONGEST_PATH: usize = 4095;
/// Room for about a thousand names in one call.
const LISTING_BUFFER: usize = 32 << 10;

/// Opens a directory under `dir` in one call, through no link.
pub(in crate::fs::sys) fn open_beneath(dir: &Dir, path: &[u8]) -> Result<OwnedFd, Errno> {
    let confined = ResolveFlags::BENEATH | ResolveFlags::NO_SYMLINKS;
    fs::openat2(dir, path, HANDLE, Mode::empty(), confined)
}

/// A path to `name` that goes through the handle, if /proc is mounted.
pub(in crate::fs::sys) fn path_through(dir: &Dir, name: &[u8]) -> Option<Vec<u8>> {
    Some([format!("/proc/self/fd/{}/", dir.as_fd().as_raw_fd()).as_bytes(), name].concat())
}

/// Renames unless the new name is taken.
pub(in crate::fs::sys) fn rename_new(
    from: &Dir,
    name: &[u8],
    to: &Dir,
    to_name: &[u8],
) -> Result<(), Errno> {
    fs::renameat_with(from, name, to, to_name, RenameFlags::NOREPLACE)
}

/// Reads a directory that has just been opened for reading.
pub(in crate::fs::sys) fn read_entries(dir: &Dir) -> io::Result<Vec<DirEntry>> {
    let mut buffer = [MaybeUninit::uninit(); LISTING_BUFFER];
    let mut listing = RawDir::new(dir, &mut buffer);
    let mut entries = Vec::new();
    while let Some(entry) = listing.next() {
        let entry = entry?;
        entries.extend(DirEntry::listed(entry.file_name(), entry.file_type()));
    }
    Ok(entries)
}

/// Whether the kernel says that `path` is the root of a mount. Only this shows a bind mount.
pub(in crate::fs::sys) fn is_mount_root(path: &std::path::Path) -> bool {
    let found = fs::statx(fs::CWD, path, fs::AtFlags::empty(), fs::StatxFlags::empty());
    found.is_ok_and(|found| found.stx_attributes.contains(fs::StatxAttributes::MOUNT_ROOT))
}
