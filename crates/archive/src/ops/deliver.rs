//! Decides which entries are whole and which are lost, and passes them to a sink in order.

use std::io::Read;

use super::pipeline::Pipeline;
use crate::container::read::{Block, Data, Event, Walker};
use crate::model::{
    Cause, Content, Error, Joint, Member, Name, Observer, Outcome, Progress, Sink, Status, Summary,
};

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
    /// Why it is broken, if it is.
    cause: Cause,
}

struct Delivery<'a, S> {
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
    let mut pipeline = Pipeline::new(walker, S::TAKES_DATA, sink.parallel());
    let mut delivery =
        Delivery { sink, observer, keep_broken, open: None, summary: Summary::default() };
    while let Some(event) = pipeline.next() {
        match event {
            Event::Block(mut block) => {
                delivery.take_block(&mut block)?;
                let done = block.info.offset + block.info.stored_bytes;
                delivery.observer.progress(Progress { done, total });
                if let Data::Decoded(buffer) = block.data {
                    pipeline.buffers.give(buffer);
                }
            }
            Event::Fault(error) => {
                delivery.sink.note_fault();
                delivery.observer.error(error)?;
            }
            Event::Warning(warning) => delivery.observer.warning(warning),
            Event::Fatal(error) => return Err(error),
        }
    }
    delivery.close(Outcome::Broken)?;
    Ok(Summary {
        archive_bytes: total.unwrap_or(pipeline.walker.input().offset()),
        ..delivery.summary
    })
}

impl<S: Sink> Delivery<'_, S> {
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

        if piece.is_whole() && !piece.has_unread_bytes && content.is_some() {
            names.iter_mut().for_each(|name| name.entry.set_size(piece.end()));
            self.sink.whole(&mut names, content, self.observer)?;
            self.report(&names);
            return Ok(());
        }
        if matches!(joint, Joint::Start | Joint::Orphan) {
            self.sink.open(&mut names, self.observer)?;
            self.open =
                Some(OpenFile { names, size: 0, outcome: Outcome::Whole, cause: Cause::Lost });
        }
        let Some(open) = &mut self.open else { return Ok(()) };
        open.size = piece.end();
        if content.is_none() || matches!(joint, Joint::AfterGap | Joint::Orphan) {
            open.outcome = Outcome::Broken;
        } else if piece.has_unread_bytes {
            (open.outcome, open.cause) = (Outcome::Broken, Cause::Unread);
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
        let Some(OpenFile { mut names, size, cause, .. }) = self.open.take() else { return Ok(()) };
        names.iter_mut().for_each(|name| name.entry.set_size(size));
        if outcome == Outcome::Broken {
            names.iter().try_for_each(|name| {
                self.observer.error(Error::about(&name.entry.path, cause.clone()))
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
