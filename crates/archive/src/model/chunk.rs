//! Pieces of files with their bytes, for readers that ask for them a little at a time.

use std::io::{self, BufRead, Read};
use std::ops::Range;

use pleat_format::record::Piece;

use super::sink::Content;
use super::source::Bytes;

/// A piece of a file that holds on to its bytes.
#[derive(Clone)]
pub(crate) struct Chunk {
    pub(crate) piece: Piece,
    /// The batch's data, unless that was not decoded, and where the piece starts in it.
    pub(crate) data: Option<Bytes>,
    pub(crate) start: usize,
}

impl Chunk {
    pub(crate) fn content(&self) -> Content<'_> {
        let range = self.start..self.start + self.piece.data_len;
        let data = self.data.as_deref().and_then(|data| data.as_ref().get(range));
        Content { piece: &self.piece, data: data.unwrap_or_default() }
    }
}

static ZEROS: [u8; 16 << 10] = [0; _];

/// Finds the bytes of a chunk by their offset in the file. The default has none.
#[derive(Default)]
pub(crate) struct ChunkView {
    range: Range<u64>,
    /// Each stretch of data: its offset in the file, and its range in `data`.
    extents: Vec<(u64, Range<usize>)>,
    data: Option<Bytes>,
}

impl ChunkView {
    pub(crate) fn new(Chunk { piece, data, start }: Chunk) -> Self {
        let placed =
            |(offset, range): (u64, Range<usize>)| (offset, start + range.start..start + range.end);
        Self {
            range: piece.start()..piece.end(),
            extents: piece.extents().map(placed).collect(),
            data,
        }
    }

    pub(crate) fn covers(&self, offset: u64) -> bool {
        self.range.contains(&offset)
    }

    /// Some of the bytes from `offset` on, or none if the chunk does not cover it.
    pub(crate) fn at(&self, offset: u64) -> &[u8] {
        if !self.covers(offset) {
            return &[];
        }
        let index = self.extents.partition_point(|(at, range)| at + range.len() as u64 <= offset);
        match (self.extents.get(index), &self.data) {
            (Some((at, range)), Some(data)) if *at <= offset => {
                &(**data).as_ref()[range.start + (offset - at) as usize..range.end]
            }
            (next, _) => {
                let hole_end = next.map_or(self.range.end, |(at, _)| *at);
                &ZEROS[..hole_end.saturating_sub(offset).min(ZEROS.len() as u64) as usize]
            }
        }
    }
}

/// [`Read::read`] for a reader that has its own buffer.
pub(crate) fn read_buffered(reader: &mut impl BufRead, out: &mut [u8]) -> io::Result<usize> {
    let count = reader.fill_buf()?.read(out)?;
    reader.consume(count);
    Ok(count)
}
