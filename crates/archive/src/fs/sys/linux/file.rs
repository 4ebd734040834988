//! Holes, copying in the kernel, and syncing a whole file system.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::AsFd;

use rustix::fs::{self, SeekFrom};
use rustix::io::Errno;

use crate::fs::sys::unix::is_refusal;

/// The ranges of a file's first `size` bytes that are not holes. Where the system does not tell,
/// everything is data.
pub(crate) fn data_extents(file: &File, size: u64) -> io::Result<Vec<Range<u64>>> {
    let mut extents = Vec::new();
    let mut offset = 0;
    while offset < size {
        let extent = match next_extent(file, offset) {
            Ok(extent) if extent.start >= size => break,
            Ok(extent) if offset <= extent.start && !extent.is_empty() => extent,
            Err(Errno::NXIO) => break,
            Err(error) if !is_refusal(error) && error != Errno::SPIPE => return Err(error.into()),
            _ => offset..size,
        };
        offset = extent.end.min(size);
        extents.push(extent.start..offset);
    }
    Ok(extents)
}

fn next_extent(file: &File, offset: u64) -> Result<Range<u64>, Errno> {
    let start = fs::seek(file, SeekFrom::Data(offset))?;
    Ok(start..fs::seek(file, SeekFrom::Hole(start))?)
}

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
