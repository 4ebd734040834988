//! Compares a piece of a file with the disk. Where both sides have a hole, nothing is read.

use std::fs::File;
use std::io;
use std::ops::Range;

use crate::fs::sys;
use crate::model::Content;

const STEP: usize = 128 << 10;

pub(super) struct Reader {
    buffer: Vec<u8>,
    zeros: Vec<u8>,
}

impl Reader {
    pub(super) fn new() -> Self {
        Self { buffer: vec![0; STEP], zeros: vec![0; STEP] }
    }

    /// The offset of the first byte of `content` that `file` does not have. The piece's own offsets
    /// count from `base`. A hole past the file's `size` is left to a comparison of lengths.
    pub(super) fn first_difference(
        &mut self,
        (file, size): (&File, u64),
        base: u64,
        Content { piece, data }: Content<'_>,
    ) -> io::Result<Option<u64>> {
        let written = match piece.holes.is_empty() {
            true => Vec::new(),
            false => sys::data_extents(file, size)?,
        };
        let mut done = base.saturating_add(piece.start());
        for (offset, range) in piece.closed_extents() {
            let offset = base.saturating_add(offset);
            if let Some(at) = self.first_nonzero(file, &written, done..offset)? {
                return Ok(Some(at));
            }
            done = offset;
            for expected in data[range].chunks(STEP) {
                if let Some(at) = compare(file, done.min(size), expected, &mut self.buffer)? {
                    return Ok(Some(at));
                }
                done = done.saturating_add(expected.len() as u64);
            }
        }
        Ok(None)
    }

    fn first_nonzero(
        &mut self,
        file: &File,
        written: &[Range<u64>],
        hole: Range<u64>,
    ) -> io::Result<Option<u64>> {
        let later = &written[written.partition_point(|extent| extent.end <= hole.start)..];
        for extent in later.iter().take_while(|extent| extent.start < hole.end) {
            let end = extent.end.min(hole.end);
            for offset in (extent.start.max(hole.start)..end).step_by(STEP) {
                let zeros = &self.zeros[..(end - offset).min(STEP as u64) as usize];
                if let Some(at) = compare(file, offset, zeros, &mut self.buffer)? {
                    return Ok(Some(at));
                }
            }
        }
        Ok(None)
    }
}

fn compare(
    file: &File,
    offset: u64,
    expected: &[u8],
    buffer: &mut [u8],
) -> io::Result<Option<u64>> {
    let len = sys::read_at(file, offset, &mut buffer[..expected.len()], expected.len())?;
    let found = &buffer[..len];
    let same = || found.iter().zip(expected).take_while(|(a, b)| a == b).count();
    Ok((found != expected).then(|| offset + same() as u64))
}
