//! Turning compressed data into its bytes.

use std::fmt;
use std::io::{Read, Write};

use crate::formats::{Decoded, Origin, tar};
use crate::model::{Action, Cause, Error, ForeignFault, Observer, Progress, ReadOptions, Summary};
use crate::runtime::{Budget, Input};

/// Reads gzip, compress, xz, zstd or bzip2 data, told apart by its first bytes, as gunzip does.
///
/// A checksum follows its data, so bytes are known to be right only when a call has returned
/// `Ok`. See the [module](crate::foreign) for an example.
pub struct Decompressor<R> {
    pub(super) content: Input<Decoded<R>>,
    origin: Origin,
    max_output: u64,
    pub(super) budget: Budget,
}

impl<R: Read> Decompressor<R> {
    /// Reads the header. Of `options`, `max_output`, the memory limit and `cancel` count.
    pub fn new(source: R, options: &ReadOptions) -> Result<Self, Error> {
        let budget = options.budget();
        let (decoded, origin) = Decoded::new(source, &budget)?;
        if !decoded.is_compressed() {
            return Err(ForeignFault::NotCompressed.into());
        }
        let max_output = options.max_output.unwrap_or(u64::MAX);
        Ok(Self { content: Input::new(decoded), origin, max_output, budget })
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
            self.budget.check_cancelled()?;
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

    /// Whether the decompressed bytes start as a tar does, or are an empty tar.
    pub fn holds_tar(&mut self) -> Result<bool, Error> {
        tar::holds_tar(&mut self.content, b"")
    }
}

impl<R> Decompressor<R> {
    /// The source.
    pub fn get_ref(&self) -> &R {
        self.content.source.get_ref()
    }

    /// Gives back the source, of which more may have been read than has been decompressed.
    pub fn into_inner(self) -> R {
        self.content.source.into_inner()
    }
}

impl<R> fmt::Debug for Decompressor<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Decompressor").field("origin", &self.origin).finish_non_exhaustive()
    }
}
