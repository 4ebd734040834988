use std::io::{self, Read, Write};

use super::counted::Counted;
use super::{Origin, compress, gzip};
use crate::model::{Action, Entry, Error, Level, Observer, Progress, Summary};
use crate::runtime::{Budget, Input};

/// A compressed format other than pleat's own that can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Compression {
    /// `.gz`, as one member, deflated on all threads.
    Gzip,
    /// `.Z`, which has no levels and no checksum.
    Compress,
}

/// A format other than pleat's own in which entries can be written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target {
    /// A lone file or a stream in this form, and anything else in a pax tar in this form.
    Compressed(Compression),
    /// A pax tar.
    Tar,
    /// A zip, deflated on all threads. A hard link becomes a copy.
    #[cfg(feature = "zip")]
    Zip,
}

impl From<Compression> for Target {
    fn from(format: Compression) -> Self {
        Self::Compressed(format)
    }
}

enum Coder {
    Gzip(gzip::Writer),
    Lzw(compress::Writer),
    Plain,
}

/// Compresses bytes as a target asks, which may be not at all, and counts the result.
pub(crate) struct Compressor<W> {
    coder: Coder,
    out: Counted<W>,
    budget: Budget,
}

impl<W: Write> Compressor<W> {
    pub(crate) fn new(
        out: W,
        format: impl Into<Target>,
        origin: &Origin,
        level: Level,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let coder = match format.into() {
            Target::Compressed(Compression::Gzip) => {
                Coder::Gzip(gzip::Writer::new(origin, level, budget)?)
            }
            Target::Compressed(Compression::Compress) => {
                budget.allow(compress::MEMORY)?;
                Coder::Lzw(compress::Writer::new())
            }
            _ => Coder::Plain,
        };
        Ok(Self { coder, out: Counted { out, len: 0 }, budget: budget.clone() })
    }

    /// Compresses `content`, expected to be `total` bytes, and nothing else. Reports it as `entry`.
    pub(crate) fn lone(
        mut self,
        content: impl Read,
        mut entry: Entry,
        total: Option<u64>,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        Input::new(content).drain(|bytes| {
            self.budget.check_cancelled()?;
            entry.size += bytes.len() as u64;
            observer.progress(Progress { done: entry.size, total });
            self.write_all(bytes).map_err(Action::Write.failed())
        })?;
        let mut summary = Summary { archive_bytes: self.finish()?, ..Summary::default() };
        summary.report(&entry, observer);
        Ok(summary)
    }

    /// Returns the length of the output.
    pub(crate) fn finish(self) -> Result<u64, Error> {
        let Self { coder, mut out, .. } = self;
        let finished = match coder {
            Coder::Gzip(writer) => writer.finish(&mut out),
            Coder::Lzw(writer) => writer.finish(&mut out),
            Coder::Plain => Ok(()),
        };
        finished.and_then(|()| out.flush()).map(|()| out.len).map_err(Action::Write.failed())
    }
}

impl<W: Write> Write for Compressor<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let written = match &mut self.coder {
            Coder::Gzip(writer) => writer.write(bytes, &mut self.out),
            Coder::Lzw(writer) => writer.write(bytes, &mut self.out),
            Coder::Plain => self.out.write_all(bytes),
        };
        written.map(|()| bytes.len())
    }

    /// What is not yet coded waits for [`Self::finish`].
    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}
