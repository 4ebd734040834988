//! Decides which entries are whole and which are lost, and passes them to a sink in order.

use std::io::Read;
use std::sync::Arc;

use pleat_format::record::Piece;

use super::block::{Block, Data, Event, Joint, Member, Name, Status};
use super::pipeline::Pipeline;
use super::walk::Walker;
use crate::{Cause, Error, Observer, Progress, Summary};

/// The work that a sink can do out of order, on the decoding threads.
pub(crate) trait Express: Send + Sync {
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

    fn express(&self) -> Option<Arc<dyn Express>> {
        None
    }

    /// Something has gone wrong with the archive, and entries may be missing without a trace.
    fn note_fault(&mut self) {}

    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error>;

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

/// The sink of listing and verifying.
pub(super) struct Nowhere;

impl Sink for Nowhere {
    const TAKES_DATA: bool = false;

    fn whole(
        &mut self,
        _: &mut [Name],
        _: Option<Content<'_>>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        Ok(())
    }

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

struct OpenFile {
    names: Vec<Name>,
    size: u64,
    outcome: Outcome,
}

struct Account<'a, S> {
    sink: &'a mut S,
    observer: &'a mut dyn Observer,
    /// Whether a broken file still gets its later pieces.
    keep_broken: bool,
    open: Option<OpenFile>,
    summary: Summary,
}

pub(super) fn run<R: Read, S: Sink>(
    walker: Walker<R>,
    sink: &mut S,
    keep_broken: bool,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let total = walker.input().len();
    let mut pipeline = Pipeline::new(walker, S::TAKES_DATA, sink.express());
    let mut account =
        Account { sink, observer, keep_broken, open: None, summary: Summary::default() };
    while let Some(event) = pipeline.next() {
        match event {
            Event::Block(mut block) => {
                account.take_block(&mut block)?;
                let done = block.info.offset + block.info.stored_bytes;
                account.observer.progress(Progress { done, total });
                if let Data::Decoded(buffer) = block.data {
                    pipeline.buffers.give(buffer);
                }
            }
            Event::Fault(error) => {
                account.sink.note_fault();
                account.observer.error(error)?;
            }
            Event::Warning(warning) => account.observer.warning(warning),
            Event::Fatal(error) => return Err(error),
        }
    }
    account.close(Outcome::Broken)?;
    Ok(Summary {
        archive_bytes: total.unwrap_or(pipeline.walker.input().offset()),
        ..account.summary
    })
}

impl<S: Sink> Account<'_, S> {
    fn take_block(&mut self, block: &mut Block) -> Result<(), Error> {
        if block.opens_archive {
            self.close(Outcome::Broken)?;
        }
        if block.info.stored_bytes > 0 {
            self.observer.block(&block.info);
        }
        if let Data::Damaged(cause) = &mut block.data {
            cause.take().map_or(Ok(()), |error| self.observer.error(error))?;
        }
        block.members.drain(..).try_for_each(|member| self.take_member(member, &block.data))
    }

    fn take_member(
        &mut self,
        Member { mut names, piece, start, joint }: Member,
        data: &Data,
    ) -> Result<(), Error> {
        if matches!(joint, Joint::Start | Joint::Orphan) {
            self.close(Outcome::Broken)?;
        }
        let Some(piece) = &piece else {
            self.sink.whole(&mut names, None, self.observer)?;
            self.report(&names);
            return Ok(());
        };
        let content = match data {
            Data::Decoded(buffer) if piece.data_len > 0 => {
                Some(&buffer[start..start + piece.data_len])
            }
            Data::Damaged(_) if piece.data_len > 0 => None,
            _ => Some(&[][..]),
        }
        .map(|data| Content { piece, data });

        if piece.is_whole() && content.is_some() {
            names.iter_mut().for_each(|name| name.entry.set_size(piece.end()));
            self.sink.whole(&mut names, content, self.observer)?;
            self.report(&names);
            return Ok(());
        }
        if matches!(joint, Joint::Start | Joint::Orphan) {
            self.sink.open(&mut names, self.observer)?;
            self.open = Some(OpenFile { names, size: 0, outcome: Outcome::Whole });
        }
        let Some(open) = &mut self.open else { return Ok(()) };
        open.size = piece.end();
        if content.is_none() || matches!(joint, Joint::AfterGap | Joint::Orphan) {
            open.outcome = Outcome::Broken;
        }
        if let Some(content) =
            content.filter(|_| open.outcome == Outcome::Whole || self.keep_broken)
        {
            self.sink.piece(&mut open.names, content, self.observer)?;
        }
        let outcome = open.outcome;
        if piece.unfinished { Ok(()) } else { self.close(outcome) }
    }

    fn close(&mut self, outcome: Outcome) -> Result<(), Error> {
        let Some(OpenFile { mut names, size, .. }) = self.open.take() else { return Ok(()) };
        names.iter_mut().for_each(|name| name.entry.set_size(size));
        if outcome == Outcome::Broken {
            names.iter().try_for_each(|name| {
                self.observer.error(Error::about(&name.entry.path, Cause::Lost))
            })?;
        }
        self.sink.close(&mut names, size, outcome, self.observer)?;
        if outcome == Outcome::Whole {
            self.report(&names);
        }
        Ok(())
    }

    fn report(&mut self, names: &[Name]) {
        for name in names.iter().filter(|name| name.status != Status::Skipped) {
            self.summary.report(&name.entry, self.observer);
        }
    }
}
