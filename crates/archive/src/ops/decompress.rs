use std::io::{Read, Write};

use crate::formats::{Decoded, Feed, Origin, tar};
use crate::model::{
    Action, Cause, Error, ForeignFault, Observer, Progress, ReadOptions, Resources, Summary,
};

/// Reads gzip or compress data, told apart by its first bytes, as gunzip does.
///
/// gzip's checksum follows its data, so bytes are known to be right only when a call has returned
/// `Ok`. See the [module](crate::foreign) for an example.
pub struct Decompressor<R> {
    pub(super) content: Feed<Decoded<R>>,
    origin: Origin,
    max_output: u64,
    pub(super) resources: Resources,
}

impl<R: Read> Decompressor<R> {
    /// Reads the header. Of `options`, the limits on output and memory count.
    pub fn new(source: R, options: &ReadOptions) -> Result<Self, Error> {
        let (decoded, origin) = Decoded::new(source, &options.budget())?;
        if !decoded.is_compressed() {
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
}
