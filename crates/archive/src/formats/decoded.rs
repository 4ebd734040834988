//! The bytes of an input that may be compressed.

use std::io::{self, Read};
use std::sync::{Arc, Mutex};

use super::replay::{Recorder, Replay};
use super::stream::Streams;
use super::tar_fields::{BLOCK, is_tar};
use super::{Origin, compress, gzip};
use crate::model::{Action, Category, Error, ForeignFormat, Observer, Warning};
use crate::runtime::{Budget, CAPACITY, Input, lock};

/// The mutexes are never contended. They keep a `Decompressor` `Sync`.
enum Coder {
    Gzip(gzip::Reader),
    Lzw(compress::Reader),
    Streams(Mutex<Streams>),
    #[cfg(feature = "bzip2")]
    Bzip2(Box<Mutex<super::bzip2::Reader>>),
    /// With how much of it has been read.
    Replay(Arc<Replay>, u64),
    Plain,
}

/// The decompressed bytes of a source, or its own bytes if it is not compressed.
pub(crate) struct Decoded<R> {
    input: Input<R>,
    coder: Coder,
    /// A failure is final: what came after it could pass for the end.
    failure: Option<Error>,
}

impl<R> Decoded<R> {
    pub(crate) fn get_ref(&self) -> &R {
        &self.input.source
    }

    pub(crate) fn into_inner(self) -> R {
        self.input.source
    }
}

impl<R: Read> Decoded<R> {
    pub(crate) fn new(source: R, budget: &Budget) -> Result<(Self, Origin), Error> {
        const BUFFERS: u64 = 2 * CAPACITY as u64;
        let mut input = Input::new(source);
        let mut origin = Origin::default();
        let mut format = ForeignFormat::recognise(input.peek(2)?);
        if !matches!(format, Some(ForeignFormat::Gzip | ForeignFormat::Compress)) {
            // A tar starts with a name, which may start as these longer signatures do.
            let start = input.peek(ForeignFormat::SIGNATURE_REACH)?;
            format = ForeignFormat::recognise(start);
            if format.is_some() && is_tar(input.peek(BLOCK)?) {
                format = None;
            }
        }
        let coder = match format {
            Some(ForeignFormat::Gzip) => {
                budget.allow(BUFFERS + gzip::Reader::MEMORY)?;
                let reader;
                (reader, origin) = gzip::Reader::new(&mut input)?;
                Coder::Gzip(reader)
            }
            Some(ForeignFormat::Compress) => {
                budget.allow(BUFFERS + compress::MEMORY)?;
                Coder::Lzw(compress::Reader::new(&mut input)?)
            }
            #[cfg(feature = "xz")]
            Some(format @ ForeignFormat::Xz) => {
                Coder::Streams(Streams::new(format, super::xz::decoder, budget)?.into())
            }
            #[cfg(feature = "zstd")]
            Some(format @ ForeignFormat::Zstd) => {
                Coder::Streams(Streams::new(format, super::zstd::decoder, budget)?.into())
            }
            #[cfg(feature = "bzip2")]
            Some(ForeignFormat::Bzip2) => {
                Coder::Bzip2(Box::new(super::bzip2::Reader::new(&mut input, budget)?.into()))
            }
            _ => Coder::Plain,
        };
        Ok((Self { input, coder, failure: None }, origin))
    }

    /// Gives what [`Self::check`] has kept of `source`, which is not read.
    pub(crate) fn replaying(source: R, replay: Arc<Replay>) -> Self {
        Self { input: Input::new(source), coder: Coder::Replay(replay, 0), failure: None }
    }

    /// Decodes everything, which checks it. A cut is no error here, since what comes before it is as
    /// good as ever. Returns the bytes, if they are slow to decode and could be kept.
    pub(crate) fn check(self, budget: &Budget) -> Result<Option<Replay>, Error> {
        let is_quick = matches!(self.coder, Coder::Gzip(_) | Coder::Lzw(_));
        let mut recorder = if is_quick { None } else { Recorder::new(budget) };
        let mut content = Input::new(self);
        let drained = content.drain(|bytes| {
            recorder = recorder.take().and_then(|it| it.with(bytes));
            budget.check_cancelled()
        });
        let ending = match drained {
            Err(error) if error.cause().category() != Category::Truncated => return Err(error),
            ending => ending.map(|()| content.source.trailing_data()),
        };
        Ok(recorder.and_then(|it| it.finish(content.source.consumed(), ending)))
    }

    pub(crate) fn is_compressed(&self) -> bool {
        !matches!(self.coder, Coder::Plain)
    }

    /// Once all has been read: whether an end mark at the very end of the source vouches for it.
    pub(crate) fn is_proven_whole(&self) -> bool {
        !matches!(self.coder, Coder::Lzw(_) | Coder::Plain) && self.trailing_data().is_none()
    }

    /// How much of the source has been used.
    pub(crate) fn consumed(&self) -> u64 {
        match &self.coder {
            Coder::Replay(replay, position) => replay.consumed_at(*position),
            _ => self.input.offset(),
        }
    }

    /// Tells of anything that was left over, once all has been read.
    pub(crate) fn conclude(&self, observer: &mut dyn Observer) {
        if let Some(offset) = self.trailing_data() {
            observer.warning(Warning::TrailingData(offset));
        }
    }

    fn trailing_data(&self) -> Option<u64> {
        match &self.coder {
            Coder::Gzip(reader) => reader.trailing_data,
            Coder::Streams(reader) => lock(reader).trailing_data,
            #[cfg(feature = "bzip2")]
            Coder::Bzip2(reader) => lock(reader).trailing_data,
            Coder::Replay(replay, _) => *replay.ending.as_ref().ok()?,
            Coder::Lzw(_) | Coder::Plain => None,
        }
    }

    fn decode(&mut self, out: &mut [u8]) -> Result<usize, Error> {
        match &mut self.coder {
            _ if out.is_empty() => Ok(0),
            Coder::Gzip(reader) => reader.read(&mut self.input, out),
            Coder::Lzw(reader) => reader.read(&mut self.input, out),
            Coder::Streams(reader) => lock(reader).read(&mut self.input, out),
            #[cfg(feature = "bzip2")]
            Coder::Bzip2(reader) => lock(reader).read(&mut self.input, out),
            Coder::Replay(replay, position) => replay.read(out, position),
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
