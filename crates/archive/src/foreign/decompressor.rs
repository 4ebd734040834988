use std::io::{self, Read, Write};

use super::feed::{CAPACITY, Feed};
use super::{bridge, gzip, lzw, tar};
use crate::resources::Budget;
use crate::{
    Action, Cause, Entry, Error, ForeignFault, ForeignFormat, Observer, Progress, ReadOptions,
    Resources, Summary, Timestamp, Warning,
};

/// What a gzip header tells of the file that was compressed.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Origin {
    /// The last component of the stored name, if that is fit to be a file's name.
    pub name: Option<Vec<u8>>,
    /// The stored time.
    pub modified: Option<Timestamp>,
}

/// Reads gzip or compress data, told apart by its first bytes, as gunzip does.
///
/// gzip's checksum follows its data, so bytes are known to be right only when a call has returned
/// `Ok`. See the [module](super) for an example.
pub struct Decompressor<R> {
    pub(super) content: Feed<Decoded<R>>,
    origin: Origin,
    max_output: u64,
    pub(super) resources: Resources,
}

impl<R: Read> Decompressor<R> {
    /// Reads the header. Of `options`, the limits on output and memory count.
    pub fn new(source: R, options: &ReadOptions) -> Result<Self, Error> {
        let (decoded, origin) = Decoded::new(source, Budget::new(options.resources))?;
        if matches!(decoded.coder, Coder::Plain) {
            return Err(ForeignFault::NotCompressed.into());
        }
        let (max_output, resources) = (options.max_output.unwrap_or(u64::MAX), options.resources);
        Ok(Self { content: Feed::new(decoded), origin, max_output, resources })
    }

    /// The stored name and time.
    pub fn origin(&self) -> &Origin {
        &self.origin
    }

    /// Writes the decompressed bytes to `out`. Progress counts the compressed ones.
    pub fn write_contents(
        mut self,
        mut out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        loop {
            let room = self.max_output - self.content.offset();
            let bytes = self.content.peek(1)?;
            let len = bytes.len();
            if len == 0 {
                break;
            } else if len as u64 > room {
                return Err(Cause::OutputLimit(self.max_output).into());
            }
            out.write_all(bytes).map_err(Action::Write.failed())?;
            self.content.consume(len);
            observer.progress(Progress { done: self.content.source.consumed(), total: None });
        }
        out.flush().map_err(Action::Write.failed())?;
        self.content.source.conclude(observer);
        let (content_bytes, archive_bytes) =
            (self.content.offset(), self.content.source.consumed());
        Ok(Summary { entries: 1, content_bytes, archive_bytes })
    }

    /// Whether the decompressed bytes start as a tar does.
    pub fn holds_tar(&mut self) -> Result<bool, Error> {
        self.content.peek(tar::BLOCK).map(tar::is_tar)
    }

    /// Gives `work` the contents as the bytes of a pleat archive, made as they are read, so that an
    /// [`Archive`](crate::Archive) can list, verify or extract them under its own rules.
    ///
    /// The archive holds the members of a tar, or else one regular file, `lone`. `work` must use
    /// the observer that it is given, which passes on to `observer`.
    pub fn read_as_archive(
        self,
        lone: Entry,
        observer: &mut dyn Observer,
        work: impl FnOnce(&mut dyn Read, &mut dyn Observer) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        bridge::run(self, lone, observer, work)
    }
}

enum Coder {
    Gzip(gzip::Reader),
    Lzw(lzw::Reader),
    Plain,
}

/// The decompressed bytes of a source, or its own bytes if it is not compressed.
pub(super) struct Decoded<R> {
    input: Feed<R>,
    coder: Coder,
    /// A failure is final: what came after it could pass for the end.
    failure: Option<Error>,
}

impl<R: Read> Decoded<R> {
    pub(super) fn new(source: R, budget: Budget) -> Result<(Self, Origin), Error> {
        const BUFFERS: u64 = 2 * CAPACITY as u64;
        let mut input = Feed::new(source);
        let (coder, origin) = match ForeignFormat::recognise(input.peek(2)?) {
            Some(ForeignFormat::Gzip) => {
                budget.allow(BUFFERS + gzip::Reader::MEMORY)?;
                let (reader, origin) = gzip::Reader::new(&mut input)?;
                (Coder::Gzip(reader), origin)
            }
            Some(ForeignFormat::Compress) => {
                budget.allow(BUFFERS + lzw::MEMORY)?;
                (Coder::Lzw(lzw::Reader::new(&mut input)?), Origin::default())
            }
            _ => (Coder::Plain, Origin::default()),
        };
        Ok((Self { input, coder, failure: None }, origin))
    }

    /// How much of the source has been used.
    pub(super) fn consumed(&self) -> u64 {
        self.input.offset()
    }

    /// Tells of anything that was left over, once all has been read.
    pub(super) fn conclude(&self, observer: &mut dyn Observer) {
        if let Coder::Gzip(gzip::Reader { trailing_data: Some(offset), .. }) = self.coder {
            observer.warning(Warning::TrailingData(offset));
        }
    }

    fn decode(&mut self, out: &mut [u8]) -> Result<usize, Error> {
        match &mut self.coder {
            _ if out.is_empty() => Ok(0),
            Coder::Gzip(reader) => reader.read(&mut self.input, out),
            Coder::Lzw(reader) => reader.read(&mut self.input, out),
            Coder::Plain => {
                let count = self.input.peek(1)?.read(out).map_err(Action::Read.failed())?;
                self.input.consume(count);
                Ok(count)
            }
        }
    }
}

impl<R: Read> Read for Decoded<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let decoded = self.failure.clone().map_or_else(|| self.decode(out), Err);
        Ok(decoded.inspect_err(|error| self.failure = Some(error.clone()))?)
    }
}
