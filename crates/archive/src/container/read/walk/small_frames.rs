//! The frames on the walk that are no blocks: keys, the reach, indexes and the end.

use std::io::Read;

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::FrameKind;
use pleat_format::index::Row;
use pleat_format::reference::DeclaredReach;

use crate::container::read::frames::Frame;
use crate::model::{Batch, Cause, Corruption, Data, Entry, Error, Event, Feature, FormatError};

use super::{Walker, ends_reading};

impl<R: Read> Walker<R> {
    pub(super) fn read_key(&mut self, frame: &Frame) -> Result<(), Error> {
        let mut body = Vec::new();
        match self.finish_body(frame, &mut body)? {
            Ok(()) => self.guard.unlock(&body)?,
            Err(error) => {
                self.fault(frame, error);
                self.guard.note_loss();
            }
        }
        Ok(())
    }

    /// If damage has cost the key frame that a sealed frame needs, takes the spare one.
    pub(super) fn recover_key(&mut self) -> Result<(), Error> {
        if let Some(run) = self.frames.peek_run()?.filter(|&run| self.guard.may_have_lost(run))
            && let Some(key_frame) = self.frames.find_spare_key(run, &self.budget)?
        {
            // Whatever came before is another archive, whose end is lost.
            if self.consistency.has_blocks() {
                self.end_archive();
                self.note_gap();
            }
            self.guard.unlock(&key_frame)?;
        }
        Ok(())
    }

    pub(super) fn open_sealed(&mut self, frame: &Frame, body: &[u8]) -> Result<(), FormatError> {
        let opened = self.guard.open_frame(frame.header.link.position, body);
        match opened.inspect_err(|_| self.note_unread(frame))? {
            (FrameKind::INDEX, plain) => self.check_index(frame, &plain),
            (FrameKind::END, plain) => self.check_totals(&plain),
            (FrameKind::REACH, plain) => self.declare_reach(frame, &plain),
            (kind, _) if kind.is_skippable() => Ok(()),
            (FrameKind(kind), _) => Err(FormatError::TooNew(Feature::FrameKind(kind))),
        }
    }

    pub(super) fn read_small(
        &mut self,
        frame: &Frame,
        check: fn(&mut Self, &Frame, &[u8]) -> Result<(), FormatError>,
    ) -> Result<(), Error> {
        let mut body = Vec::new();
        let intact = self.finish_body(frame, &mut body)?;
        if intact.is_err() {
            self.note_unread(frame);
        }
        match intact.and_then(|()| Ok(check(self, frame, &body)?)) {
            Err(error) if ends_reading(&error) => return Err(error),
            Err(error) => self.fault(frame, error),
            Ok(()) => {}
        }
        Ok(())
    }

    /// Makes up for a small frame that cannot be read. What a sealed one held shows by its place.
    fn note_unread(&mut self, frame: &Frame) {
        let has_blocks = self.consistency.has_blocks();
        match (frame.header.kind, has_blocks) {
            (FrameKind::INDEX, _) | (FrameKind::SEALED, true) => {
                self.consistency.pass_index(frame.header.link.position);
            }
            (FrameKind::REACH | FrameKind::SEALED, _) => self.reachable.note_loss(!has_blocks),
            _ => {}
        }
        if frame.header.kind.is_sealed() {
            self.guard.note_loss();
        }
    }

    pub(super) fn declare_reach(&mut self, frame: &Frame, body: &[u8]) -> Result<(), FormatError> {
        let is_late = self.consistency.has_blocks() || self.reachable.is_declared();
        if is_late && frame.is_chained {
            return Err(Corruption::ReachOrder.into());
        }
        self.reachable.declare(DeclaredReach::parse(body)?);
        Ok(())
    }

    pub(super) fn check_index(&mut self, frame: &Frame, body: &[u8]) -> Result<(), FormatError> {
        let unseen = self.consistency.check_index(frame.header.link.position, body)?;
        // A route skips blocks on purpose.
        for Row { lowest, highest, .. } in unseen.into_iter().filter(|_| self.route.is_none()) {
            self.events.push_back(Event::Fault(Cause::LostBlock { lowest, highest }.into()));
        }
        Ok(())
    }

    pub(super) fn check_end(&mut self, _: &Frame, body: &[u8]) -> Result<(), FormatError> {
        match self.guard.check_end(body) {
            Some(checked) => Ok(checked?),
            None => self.check_totals(body),
        }
    }

    fn check_totals(&mut self, body: &[u8]) -> Result<(), FormatError> {
        self.consistency.check_end(body, self.members.end_archive())?;
        if self.consistency.is_empty() && self.guard.has_accepted() {
            self.add_empty_stream();
        }
        Ok(())
    }

    /// An archive with no block reads as if it had one with an empty stream.
    fn add_empty_stream(&mut self) {
        let (layout, stream) = (Layout::Stream, Entry::stream());
        let members = self.members.take(
            (0, Catalog { layout, records: vec![stream.into_record()] }),
            true,
            &mut Vec::new(),
        );
        self.events.push_back(Event::Batch(Batch {
            block: None,
            keys: None,
            opens_archive: true,
            layout,
            members,
            memory: 0,
            data: Data::Unneeded,
            errors: Vec::new(),
        }));
    }
}
