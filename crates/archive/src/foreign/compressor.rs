use std::io::{self, Read, Write};

use super::counted::Counted;
use super::feed::Feed;
use super::{Origin, gzip, lzw};
use crate::resources::Budget;
use crate::{Action, Entry, EntryKind, Error, Metadata, Observer, Progress, Summary, WriteOptions};

/// A compressed format other than pleat's own that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// `.gz`, as one member, deflated on all threads.
    Gzip,
    /// `.Z`, which has no levels and no checksum.
    Compress,
}

/// Compresses all of `source`, with no name and no time. Of `options`, the level and the
/// resources count. See the [module](super) for an example.
pub fn compress(
    source: impl Read,
    out: impl Write,
    format: Compression,
    options: &WriteOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let compressor = Compressor::new(out, format, &Origin::default(), options)?;
    compressor.lone(source, Entry::new("", EntryKind::File, Metadata::default()), None, observer)
}

enum Coder {
    Gzip(gzip::Writer),
    Lzw(lzw::Writer),
}

pub(super) struct Compressor<W> {
    coder: Coder,
    out: Counted<W>,
}

impl<W: Write> Compressor<W> {
    pub(super) fn new(
        out: W,
        format: Compression,
        origin: &Origin,
        options: &WriteOptions,
    ) -> Result<Self, Error> {
        let budget = Budget::new(options.resources);
        let coder = match format {
            Compression::Gzip => Coder::Gzip(gzip::Writer::new(origin, options.level, budget)?),
            Compression::Compress => {
                budget.allow(lzw::MEMORY)?;
                Coder::Lzw(lzw::Writer::new())
            }
        };
        Ok(Self { coder, out: Counted { out, len: 0 } })
    }

    /// Compresses `content`, expected to be `total` bytes, and nothing else. Reports it as `entry`.
    pub(super) fn lone(
        mut self,
        content: impl Read,
        mut entry: Entry,
        total: Option<u64>,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        Feed::new(content).drain(|bytes| {
            entry.size += bytes.len() as u64;
            observer.progress(Progress { done: entry.size, total });
            self.write_all(bytes).map_err(Action::Write.failed())
        })?;
        let mut summary = Summary { archive_bytes: self.finish()?, ..Summary::default() };
        summary.report(&entry, observer);
        Ok(summary)
    }

    /// Returns the length of the output.
    pub(super) fn finish(self) -> Result<u64, Error> {
        let Self { coder, mut out } = self;
        let finished = match coder {
            Coder::Gzip(writer) => writer.finish(&mut out),
            Coder::Lzw(writer) => writer.finish(&mut out),
        };
        finished.and_then(|()| out.flush()).map(|()| out.len).map_err(Action::Write.failed())
    }
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.coder {
            Coder::Gzip(writer) => writer.write(bytes, &mut self.out),
            Coder::Lzw(writer) => writer.write(bytes, &mut self.out),
        };
        written.map(|()| bytes.len())
    }

    /// What is not yet coded waits for [`Self::finish`].
    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
