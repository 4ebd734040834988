//! A plain stream, compressed through `Write`.

use std::fmt;
use std::io::{self, Read, Write};

use pleat_format::catalog::Layout;

use super::writer::Guarded;
use crate::container::write::Gatherer;
use crate::model::{Entry, Error, Observer, Summary, WriteOptions};
use crate::runtime::read_some;

/// Compresses a plain stream of bytes. The archive is complete only after [`Self::finish`].
///
/// ```
/// use std::io::{Read, Write};
/// use pleat_archive::{StreamReader, StreamWriter, WriteOptions};
///
/// let mut writer = StreamWriter::new(Vec::new(), &WriteOptions::default())?;
/// writer.write_all(b"fold and unfold")?;
/// let (archive, _) = writer.finish(&mut ())?;
///
/// let mut text = String::new();
/// StreamReader::new(&archive[..]).read_to_string(&mut text)?;
/// assert_eq!(text, "fold and unfold");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct StreamWriter<W: Write> {
    gatherer: Guarded<Gatherer<W>>,
    /// An empty stream has no record, and so no block.
    begun: bool,
}

impl<W: Write> StreamWriter<W> {
    /// Starts an archive on `out`.
    pub fn new(out: W, options: &WriteOptions) -> Result<Self, Error> {
        let gatherer = Gatherer::start(out, Layout::Stream, options, &options.budget())?;
        Ok(Self { gatherer: Guarded::new(gatherer), begun: false })
    }

    /// Compresses all of `content`, with one copy fewer than [`io::copy`] makes.
    pub fn append(
        &mut self,
        mut content: impl Read,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.gatherer.with(|gatherer| {
            if !self.begun {
                let mut first = [0];
                if read_some(&mut content, &mut first)? == 0 {
                    return Ok(());
                }
                let stream = Entry::stream();
                gatherer.begin(stream.into_record(), observer)?;
                gatherer.append(&first[..], observer)?;
                self.begun = true;
            }
            gatherer.append(content, observer)
        })
    }

    /// The output, which has the blocks that are complete.
    pub fn get_ref(&self) -> &W {
        self.gatherer.inner.blocks.get_ref()
    }

    /// The output. Writing to it would corrupt the archive, but it may be drained.
    pub fn get_mut(&mut self) -> &mut W {
        self.gatherer.inner.blocks.get_mut()
    }

    /// Ends the archive, and returns the output.
    pub fn finish(self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.gatherer.into_inner()?.finish(observer)
    }

    /// As [`Self::finish`], without the summary.
    pub fn into_inner(self) -> Result<W, Error> {
        self.finish(&mut ()).map(|(out, _)| out)
    }
}

impl<W: Write> Write for StreamWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes, &mut ())?;
        Ok(bytes.len())
    }

    /// Ends the current block early and writes it, which costs compression.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.gatherer.with(|gatherer| gatherer.flush(true, &mut ()))?)
    }
}

impl<W: Write> fmt::Debug for StreamWriter<W> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StreamWriter").finish_non_exhaustive()
    }
}
