//! Follows files from batch to batch, and decides which are whole and which are lost.

use std::collections::VecDeque;
use std::sync::Arc;

use pleat_format::seal::BlockKeys;

use super::budget::Budget;
use super::pipeline::Pipeline;
use crate::model::{
    Batch, BlockInfo, Cause, Chunk, Data, Error, Event, Joint, Member, Name, Observer, Source,
    Warning,
};

/// What happens next to the entries of a source.
pub(crate) enum Step {
    /// The steps that follow come from this block.
    Block(BlockInfo, Option<BlockKeys>),
    /// A regular file that lies in one batch, or anything that is no regular file.
    Whole(Vec<Name>, Option<Chunk>),
    /// Any other file is opened, gets the pieces that are left of it, and is closed.
    Open(Vec<Name>),
    Piece(Chunk),
    /// With the file's size, and with the reason if it is not whole.
    Close(u64, Option<Cause>),
    /// A block's data is damaged. The files that it costs are closed as lost.
    Damage(Error),
    /// Any other failure that the source goes on from. Entries may be missing without a trace.
    Fault(Error),
    Warning(Warning),
}

struct OpenFile {
    size: u64,
    loss: Option<Cause>,
}

pub(crate) struct Steps<S> {
    pipeline: Pipeline<S>,
    /// What is left of the current batch.
    members: std::vec::IntoIter<Member>,
    data: Data,
    ready: VecDeque<Step>,
    open: Option<OpenFile>,
    /// Whether a broken file still gets its later pieces.
    keep_broken: bool,
}

impl<S: Source> Steps<S> {
    /// Steps whose chunks have their bytes, if the source gives them.
    pub(crate) fn new(source: S, budget: &Budget) -> Self {
        Self::of(Pipeline::new(source, true, None, budget), false)
    }

    pub(super) fn of(pipeline: Pipeline<S>, keep_broken: bool) -> Self {
        Self {
            pipeline,
            members: Vec::new().into_iter(),
            data: Data::Unneeded,
            ready: VecDeque::new(),
            open: None,
            keep_broken,
        }
    }

    pub(crate) fn source(&self) -> &S {
        &self.pipeline.source
    }

    pub(crate) fn into_source(self) -> S {
        self.pipeline.source
    }

    /// `observer` hears only of progress. After an error, nothing more can be read.
    pub(crate) fn next(&mut self, observer: &mut dyn Observer) -> Result<Option<Step>, Error> {
        while self.ready.is_empty() {
            if let Some(member) = self.members.next() {
                self.take_member(member);
                continue;
            }
            self.data = Data::Unneeded;
            match self.pipeline.next(observer) {
                Some(Event::Batch(batch)) => self.take_batch(batch),
                Some(Event::Fault(error)) => self.ready.push_back(Step::Fault(error)),
                Some(Event::Warning(warning)) => self.ready.push_back(Step::Warning(warning)),
                Some(Event::Fatal(error)) => return Err(error),
                None if self.open.is_some() => self.break_off(),
                None => break,
            }
        }
        Ok(self.ready.pop_front())
    }

    fn take_batch(
        &mut self,
        Batch { block, keys, opens_archive, members, data, errors, .. }: Batch,
    ) {
        if opens_archive {
            self.break_off();
        }
        self.ready.extend(block.map(|block| Step::Block(block, keys)));
        self.ready.extend(errors.into_iter().map(Step::Damage));
        (self.members, self.data) = (members.into_iter(), data);
    }

    fn take_member(&mut self, member: Member) {
        let is_stray = member.is_stray();
        let Member { mut names, piece, start, joint, is_lost } = member;
        let is_new = matches!(joint, Joint::Start | Joint::Orphan);
        if is_new {
            self.break_off();
        }
        if is_stray {
            return self.ready.push_back(Step::Fault(names[0].lacks_target()));
        }
        let Some(piece) = piece else { return self.ready.push_back(Step::Whole(names, None)) };
        let loss = match joint {
            _ if is_lost => Some(Cause::Lost),
            Joint::AfterGap | Joint::Orphan => Some(Cause::Lost),
            _ => piece.has_unread_bytes.then_some(Cause::Unread),
        };
        let (size, is_last) = (piece.end(), !piece.unfinished);
        let data = if let Data::Ready(bytes) = &self.data { Some(Arc::clone(bytes)) } else { None };
        let chunk = Chunk { piece, data, start };
        if chunk.piece.is_whole() && loss.is_none() {
            names.iter_mut().for_each(|name| name.entry.set_size(size));
            return self.ready.push_back(Step::Whole(names, Some(chunk)));
        }
        if is_new {
            self.ready.push_back(Step::Open(names));
            self.open = Some(OpenFile { size: 0, loss: None });
        }
        let Some(open) = &mut self.open else { return };
        (open.size, open.loss) = (size, open.loss.take().or(loss));
        if !is_lost && (open.loss.is_none() || self.keep_broken) {
            self.ready.push_back(Step::Piece(chunk));
        }
        self.ready.extend(self.open.take_if(|_| is_last).map(|it| Step::Close(it.size, it.loss)));
    }

    /// Closes the open file, if there is one, whose last piece will never come.
    fn break_off(&mut self) {
        let close = |open: OpenFile| Step::Close(open.size, open.loss.or(Some(Cause::Lost)));
        self.ready.extend(self.open.take().map(close));
    }
}
