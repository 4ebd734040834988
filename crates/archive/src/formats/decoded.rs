//! The bytes of an input that may be in gzip or compress form.

use std::io::{self, Read};

use super::{Origin, compress, gzip};
use crate::model::{Action, Error, ForeignFormat, Observer, Warning};
use crate::runtime::{Budget, CAPACITY, Input};

enum Coder {
    Gzip(gzip::Reader),
    Lzw(compress::Reader),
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
        let (coder, origin) = match ForeignFormat::recognise(input.peek(2)?) {
            Some(ForeignFormat::Gzip) => {
                budget.allow(BUFFERS + gzip::Reader::MEMORY)?;
                let (reader, origin) = gzip::Reader::new(&mut input)?;
                (Coder::Gzip(reader), origin)
            }
            Some(ForeignFormat::Compress) => {
                budget.allow(BUFFERS + compress::MEMORY)?;
                (Coder::Lzw(compress::Reader::new(&mut input)?), Origin::default())
            }
            _ => (Coder::Plain, Origin::default()),
        };
        Ok((Self { input, coder, failure: None }, origin))
    }

    pub(crate) fn is_compressed(&self) -> bool {
        !matches!(self.coder, Coder::Plain)
    }

    /// Once all has been read: whether a checksum at the very end of the source vouches for it.
    pub(crate) fn is_proven_whole(&self) -> bool {
        matches!(self.coder, Coder::Gzip(gzip::Reader { trailing_data: None, .. }))
    }

    /// How much of the source has been used.
    pub(crate) fn consumed(&self) -> u64 {
        self.input.offset()
    }

    /// Tells of anything that was left over, once all has been read.
    pub(crate) fn conclude(&self, observer: &mut dyn Observer) {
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
