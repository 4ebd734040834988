use std::io::{self, Read, Write};

use pleat_format::catalog::Layout;

use super::writer::Guarded;
use crate::model::{Action, Entry, EntryKind, Error, Metadata, Observer, Summary, WriteOptions};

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
    gatherer: Guarded<W>,
    /// An empty stream has no record, and so no block.
    begun: bool,
}

impl<W: Write> StreamWriter<W> {
    /// Starts an archive on `out`.
    pub fn new(out: W, options: &WriteOptions) -> Result<Self, Error> {
        Ok(Self { gatherer: Guarded::new(out, Layout::Stream, options)?, begun: false })
    }

    /// Compresses all of `content`, with one copy fewer than [`io::copy`] makes.
    pub fn append(
        &mut self,
        mut content: impl Read,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.gatherer.with(|gatherer| {
            let mut first = Vec::new();
            if !self.begun {
                if content
                    .by_ref()
                    .take(1)
                    .read_to_end(&mut first)
                    .map_err(Action::Read.failed())?
                    == 0
                {
                    return Ok(());
                }
                gatherer.begin(
                    Entry::new("", EntryKind::File, Metadata::default()).into_record(),
                    observer,
                )?;
                self.begun = true;
            }
            gatherer.append(first.as_slice().chain(content), observer)
        })
    }

    /// Ends the archive, and returns the output.
    pub fn finish(self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.gatherer.finish(observer)
    }
}

impl<W: Write> Write for StreamWriter<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.append(bytes, &mut ())?;
        Ok(bytes.len())
    }

    /// Ends the current block early and writes it, which costs compression.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.gatherer.with(|gatherer| gatherer.flush(&mut ()))?)
    }
}
