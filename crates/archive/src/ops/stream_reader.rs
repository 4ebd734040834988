//! A plain stream, decompressed through `Read`.

use std::fmt;
use std::io::{self, BufRead, Read};

use crate::container::read::Walker;
use crate::model::{
    Chunk, ChunkView, Corruption, Error, Keys, ReadOptions, Resources, read_buffered,
};
use crate::runtime::{Input, Step, Steps};

/// Decompresses a plain stream or a lone file, and any more that are joined to it.
///
/// Bytes are handed out only after their block has been checked. Damage, truncation, trailing
/// data and a tree are errors, and stay so. To cancel, drop it: only the blocks in hand are finished.
/// See [`StreamWriter`](crate::StreamWriter) for an example.
pub struct StreamReader<R> {
    steps: Steps<Walker<R>>,
    view: ChunkView,
    /// In the current stream, which may be one of several joined.
    position: u64,
    failure: Option<Error>,
}

impl<R: Read> StreamReader<R> {
    /// Reads from `source` on all cores.
    pub fn new(source: R) -> Self {
        Self::with_resources(source, Resources::default())
    }

    /// Reads from `source` within limits on threads and memory.
    pub fn with_resources(source: R, resources: Resources) -> Self {
        Self::with_keys(source, Keys::default(), resources)
    }

    /// As [`Self::with_resources`], for a stream that is encrypted.
    pub fn with_keys(source: R, keys: Keys, resources: Resources) -> Self {
        let options = ReadOptions { lone_only: true, keys, resources, ..ReadOptions::default() };
        let budget = options.budget();
        let walker = Walker::new(Input::new(source), &options, true, &budget);
        let steps = Steps::new(walker.expect("only a selection can fail this early"), &budget);
        Self { steps, view: ChunkView::default(), position: 0, failure: None }
    }

    /// The source.
    pub fn get_ref(&self) -> &R {
        &self.steps.source().input().source
    }

    /// Gives back the source, of which more may have been read than has been decompressed.
    pub fn into_inner(self) -> R {
        self.steps.into_source().into_input().source
    }

    fn next_chunk(&mut self) -> Result<Option<Chunk>, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        while let Some(step) = self.steps.next(&mut ())? {
            match step {
                Step::Whole(_, Some(chunk)) | Step::Piece(chunk) => return Ok(Some(chunk)),
                Step::Close(_, Some(loss)) => return Err(loss.into()),
                Step::Damage(error) | Step::Fault(error) => return Err(error),
                Step::Warning(_) => return Err(Corruption::LeftoverBytes.into()),
                Step::Block(..) | Step::Open(_) | Step::Whole(_, None) | Step::Close(_, None) => {}
            }
        }
        Ok(None)
    }
}

impl<R: Read> BufRead for StreamReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while !self.view.covers(self.position) {
            self.view = ChunkView::default();
            let next = self.next_chunk().inspect_err(|error| self.failure = Some(error.clone()));
            let Some(chunk) = next? else { break };
            (self.position, self.view) = (chunk.piece.start(), ChunkView::new(chunk));
        }
        Ok(self.view.at(self.position))
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl<R: Read> Read for StreamReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl<R> fmt::Debug for StreamReader<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("StreamReader").field("failure", &self.failure).finish_non_exhaustive()
    }
}
