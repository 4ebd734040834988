//! What the decoders of other crates have in common, and files that are a row of their streams.

use std::io::{self, Read};

use crate::model::{Action, Error, ForeignFault, ForeignFormat};
use crate::runtime::{Budget, Input};

/// The longest signature of a stream.
pub(super) const SIGNATURE_LEN: usize = 6;

/// What one call to a decoder has done.
pub(super) struct Step {
    pub(super) read: usize,
    pub(super) written: usize,
    /// Whether the stream has ended, and its checks have passed.
    pub(super) has_ended: Result<bool, Error>,
}

/// Decodes one stream.
pub(super) trait Decoder: Send {
    /// `input` is empty only if there is no more. `out` is never empty.
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step;

    /// Makes ready for another stream, if that is cheaper than a new decoder. Says whether it did.
    fn restart(&mut self) -> bool {
        false
    }
}

pub(super) type NewDecoder = fn(&Budget) -> Result<Box<dyn Decoder>, Error>;

/// For a decoder that the system has refused memory.
pub(super) fn out_of_memory() -> Error {
    Action::Allocate.failed()(io::ErrorKind::OutOfMemory.into())
}

/// Passes over the zeros behind a stream, and says whether another one follows. If anything else
/// does, `trailing_data` is set.
pub(super) fn has_next(
    input: &mut Input<impl Read>,
    format: ForeignFormat,
    trailing_data: &mut Option<u64>,
) -> Result<bool, Error> {
    let end = input.offset();
    if input.skip_zeros()? {
        return Ok(false);
    }
    let next = input.peek(SIGNATURE_LEN)?;
    let next = &next[..next.len().min(SIGNATURE_LEN)];
    if ForeignFormat::recognise(next) == Some(format) {
        return Ok(true);
    } else if format.signature().starts_with(next) {
        return Err(ForeignFault::Truncated(format).into());
    }
    *trailing_data = Some(end);
    Ok(false)
}

/// Reads all the streams of a file as one.
pub(super) struct Streams {
    format: ForeignFormat,
    new_decoder: NewDecoder,
    decoder: Box<dyn Decoder>,
    /// Of the current stream. A fault waits here until the bytes before it are handed out.
    has_ended: Result<bool, Error>,
    is_done: bool,
    budget: Budget,
    pub(super) trailing_data: Option<u64>,
}

impl Streams {
    pub(super) fn new(
        format: ForeignFormat,
        new_decoder: NewDecoder,
        budget: &Budget,
    ) -> Result<Self, Error> {
        Ok(Self {
            format,
            new_decoder,
            decoder: new_decoder(budget)?,
            has_ended: Ok(false),
            is_done: false,
            budget: budget.clone(),
            trailing_data: None,
        })
    }

    /// Fills some of `out`, which is not empty, or none of it at the end.
    pub(super) fn read(
        &mut self,
        input: &mut Input<impl Read>,
        out: &mut [u8],
    ) -> Result<usize, Error> {
        while !self.is_done {
            self.budget.check_cancelled()?;
            if self.has_ended.clone()? {
                self.is_done = !has_next(input, self.format, &mut self.trailing_data)?;
                if !self.is_done && !self.decoder.restart() {
                    self.decoder = (self.new_decoder)(&self.budget)?;
                }
                self.has_ended = Ok(false);
                continue;
            }
            let bytes = input.peek(1)?;
            let is_exhausted = bytes.is_empty();
            let Step { read, written, has_ended } = self.decoder.step(bytes, out);
            input.consume(read);
            self.has_ended = has_ended;
            if written > 0 {
                return Ok(written);
            } else if is_exhausted && self.has_ended == Ok(false) {
                return Err(ForeignFault::Truncated(self.format).into());
            }
        }
        Ok(0)
    }
}
