//! Copying in the kernel, and syncing a whole file system.

use std::fs::File;
use std::ops::Range;
use std::os::fd::AsFd;

use rustix::fs;
use rustix::io::Errno;

/// Copies a range to the same place in `to`, sharing blocks where the file system can. Returns
/// where it stopped, for whatever reason: the plain way then either works or gives the error.
pub(in crate::fs::sys) fn copy_in_kernel(from: &File, to: &File, range: Range<u64>) -> u64 {
    let mut offset = range.start;
    while offset < range.end {
        let len = usize::try_from(range.end - offset).unwrap_or(usize::MAX);
        let (mut source, mut target) = (offset, offset);
        match fs::copy_file_range(from, Some(&mut source), to, Some(&mut target), len) {
            Ok(count @ 1..) => offset += count as u64,
            _ => break,
        }
    }
    offset
}

/// Syncs the whole file system that `file` is on.
pub(in crate::fs::sys) fn sync_file_system(file: impl AsFd) -> Result<(), Errno> {
    fs::syncfs(file)
}
