//! Finding a file's holes.

use std::fs::File;
use std::io;
use std::ops::Range;

use rustix::fs::{self, SeekFrom};
use rustix::io::Errno;

use super::is_refusal;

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
