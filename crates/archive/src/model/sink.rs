//! Where entries go: the disk, an archive, a tar, a listing or a comparison.

use std::sync::Arc;

use pleat_format::record::Piece;

use super::error::Error;
use super::member::{Member, Name};
use super::observer::Observer;

/// The work that a sink can do out of order, on the decoding threads.
pub(crate) trait ParallelSink: Send + Sync {
    /// Called between two joined archives, when all of the first is done.
    fn next_archive(&self);

    /// Takes a block's members and checked data. Returns true if the data is not needed again.
    fn take(&self, members: &mut [Member], data: &[u8]) -> bool;
}

/// A piece of a file, and its checked bytes.
#[derive(Clone, Copy)]
pub(crate) struct Content<'a> {
    pub(crate) piece: &'a Piece,
    pub(crate) data: &'a [u8],
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Outcome {
    Whole,
    Broken,
}

/// Where entries go. A sink reports its own failures, and returns `Err` only to stop.
///
/// A regular file that lies in one block, and anything that is no regular file, goes to `whole`.
/// Any other file is opened, gets the pieces that are left of it, and is closed.
pub(crate) trait Sink {
    /// Whether the sink looks at the bytes of files.
    const TAKES_DATA: bool = true;

    /// The part of the sink that takes batches first, on the threads that decode them.
    fn parallel(&self) -> Option<Arc<dyn ParallelSink>> {
        None
    }

    /// Something has gone wrong with the archive, and entries may be missing without a trace.
    fn note_fault(&mut self) {}

    /// By default this takes the same steps as any other file, as far as they apply.
    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.open(names, observer)?;
        let Some(content) = content else { return Ok(()) };
        self.piece(names, content, observer)?;
        self.close(names, content.piece.end(), Outcome::Whole, observer)
    }

    fn open(&mut self, names: &mut [Name], observer: &mut dyn Observer) -> Result<(), Error>;

    fn piece(
        &mut self,
        names: &mut [Name],
        content: Content<'_>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error>;

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        observer: &mut dyn Observer,
    ) -> Result<(), Error>;
}

/// The sink of a listing or a test.
pub(crate) struct Nowhere;

impl Sink for Nowhere {
    const TAKES_DATA: bool = false;

    fn open(&mut self, _: &mut [Name], _: &mut dyn Observer) -> Result<(), Error> {
        Ok(())
    }

    fn piece(&mut self, _: &mut [Name], _: Content<'_>, _: &mut dyn Observer) -> Result<(), Error> {
        Ok(())
    }

    fn close(
        &mut self,
        _: &mut [Name],
        _: u64,
        _: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        Ok(())
    }
}
