//! A block on the walk: its catalog, its checks, and what must be decoded for it.

use std::io::Read;
use std::mem;

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::index::Row;
use pleat_format::seal::BlockKeys;
use pleat_format::sync;

use crate::container::read::coded::{CodedData, DataForm};
use crate::container::read::expand::BlockJob;
use crate::container::read::frames::Frame;
use crate::container::read::front::{CATALOG_GUESS, Front, check_len};
use crate::container::read::members::Members;
use crate::model::{Batch, BlockInfo, Cause, Corruption, Data, Error, Event, Member, Method};

use super::{Walker, ends_reading};

/// A block's front, and the verdict on its body if all of that has been read.
type Reading = (Result<Front, Error>, Option<Result<(), Error>>);

impl<R: Read> Walker<R> {
    /// What opens the block in `frame` and its sources, if the archive is encrypted.
    fn block_keys(&self, frame: &Frame) -> Option<BlockKeys> {
        let origin = frame.offset.wrapping_sub(frame.header.link.position);
        self.guard.keyring().map(|keyring| BlockKeys { keyring: keyring.clone(), origin })
    }

    fn parse_front(&mut self, frame: &Frame, body: &[u8]) -> Result<Option<Front>, Error> {
        let keys = self.block_keys(frame);
        Front::read((frame.offset, body), keys.as_ref(), &mut self.decoder, &self.budget)
    }

    /// Whether the `start` of a block on the route shows that it matches its row, and yet holds no
    /// member. Where similar files from all over a tree share blocks, most on the route are such.
    fn is_needless(&mut self, frame: &Frame, start: &[u8]) -> bool {
        let keys = self.block_keys(frame);
        let Self { destination, decoder, budget, members: Members { selection, .. }, .. } = self;
        let Some(row) = destination.as_ref().and_then(|stop| stop.row.as_ref()) else {
            return false;
        };
        let bytes = Front::catalog_bytes((frame.offset, start), keys.as_ref(), decoder, budget);
        let position = frame.header.link.position;
        let (mut seen, mut has_member) = (Row { position, lowest: vec![], highest: vec![] }, false);
        let visit = |path: &[u8]| {
            seen.widen(path);
            has_member = has_member || selection.is_within_member(path);
        };
        bytes.is_some_and(|bytes| Catalog::visit_paths(&bytes, visit).is_ok())
            && !has_member
            && seen == *row
    }

    /// Reads a block's front from as little of its body as will do. `None` means that it is needless.
    fn read_front(&mut self, frame: &Frame, body: &mut Vec<u8>) -> Result<Option<Reading>, Error> {
        let mut complete = Ok(());
        let mut len = CATALOG_GUESS;
        while self.skips && complete.is_ok() && len < frame.header.body_len as usize {
            complete = self.frames.read_body(frame, body, len)?;
            let mut start = body.clone();
            sync::unescape(&mut start);
            if complete.is_ok() && self.is_needless(frame, &start) {
                return Ok(None);
            }
            match self.parse_front(frame, &start) {
                Ok(Some(front)) if complete.is_ok() => return Ok(Some((Ok(front), None))),
                Ok(None) => len *= 4,
                _ => break,
            }
        }
        let intact = match complete {
            Ok(()) => self.finish_body(frame, body)?,
            Err(error) => {
                sync::unescape(body);
                Err(error)
            }
        };
        // The catalog has its own checksum, so it can name the files of a damaged block.
        let front = self.parse_front(frame, body);
        Ok(Some((front.and_then(|front| front.ok_or(Corruption::Overrun.into())), Some(intact))))
    }

    pub(super) fn read_block(&mut self, frame: &Frame) -> Result<(), Error> {
        self.latest_block = frame.offset;
        let mut body = self.reachable.bodies.take();
        body.clear();
        let Some((front, intact)) = self.read_front(frame, &mut body)? else {
            self.note_gap();
            self.reachable.bodies.give(body);
            return self.frames.skip_body(frame);
        };
        let front = match (front, &intact) {
            (Ok(front), _) => front,
            (Err(error), Some(Ok(()))) if ends_reading(&error) => return Err(error),
            (Err(error), _) => {
                self.note_gap();
                self.fault(frame, intact.and_then(Result::err).unwrap_or(error));
                return Ok(());
            }
        };
        let Front { catalog, memory, data, data_key, body_len } = front;
        let (opens_archive, is_chained) =
            (!self.consistency.has_blocks(), !self.consistency.follows_gap());
        self.admit(frame, &catalog)?;
        let info = BlockInfo {
            offset: frame.offset,
            method: data.as_ref().map_or(Method::Store, |data| data.method),
            models: data.as_ref().map(|data| data.models).unwrap_or_default(),
            data_bytes: catalog.data_len(),
            stored_bytes: frame.header.body_len,
            checksum: data.as_ref().map_or(0, |data| data.checksum),
        };

        let (layout, mut faults) = (catalog.layout, Vec::new());
        let mut members = self.members.take((frame.offset, catalog), is_chained, &mut faults);
        faults.extend(self.reachable.locate(frame, &mut members).err().map(Error::from));
        faults.into_iter().for_each(|error| self.fault(frame, error));
        self.names_memory.resize(self.members.names.memory())?;
        if self.members.output > self.max_output {
            return Err(Cause::OutputLimit(self.max_output).into());
        }

        let needs_own = self.wants_data && members.iter().any(Member::needs_own_data);
        let intact = match intact {
            None if !needs_own => Ok(self.frames.skip_body(frame)?),
            None => self.finish_body(frame, &mut body)?.and_then(|()| check_len(&body, body_len)),
            Some(intact) => intact.and_then(|()| check_len(&body, body_len)),
        };
        let form = data.filter(|_| intact.is_ok()).map(|header| DataForm { header, key: data_key });
        if let Err(error) = intact {
            self.fault(frame, error);
            self.reachable.note_loss(false);
            members.iter_mut().filter(|_| needs_own).for_each(Member::lose_own_data);
        }
        let data = self.data_for(frame, form, body, &members)?;
        self.events.push_back(Event::Batch(Batch {
            block: Some(info),
            keys: self.block_keys(frame),
            opens_archive,
            layout,
            members,
            memory,
            data,
            errors: Vec::new(),
        }));
        Ok(())
    }

    /// What must be decoded for `members`. `form` is that of the block's data, if it is intact.
    fn data_for(
        &mut self,
        frame: &Frame,
        form: Option<DataForm>,
        mut body: Vec<u8>,
        members: &[Member],
    ) -> Result<Data, Error> {
        let keys = self.block_keys(frame);
        let Self { reachable, frames, wants_data, .. } = self;
        let (offset, bodies) = (frame.offset, reachable.bodies.clone());
        // The sources are fetched first, since adding this block may put them out of reach.
        let mut job = match wants_data {
            true => reachable.job((offset, keys.as_ref()), members, &mut frames.input)?,
            false => BlockJob::default(),
        };
        if let Some(form) = form {
            reachable.add(frame, &form, &body)?;
            if *wants_data && members.iter().any(Member::needs_own_data) {
                let (body, bodies) = (mem::take(&mut body), bodies.clone());
                reachable.add_own(&mut job, CodedData { offset, form, body, bodies });
            }
        }
        bodies.give(body);
        Ok(if job.len() > 0 { Data::Coded(Box::new(job)) } else { Data::Unneeded })
    }

    /// Checks a block against those before it and against the index, and counts it.
    fn admit(&mut self, frame: &Frame, catalog: &Catalog) -> Result<(), Error> {
        let position = frame.header.link.position;
        let row = self.destination.take().and_then(|stop| stop.row);
        if self.lone_only && catalog.layout == Layout::Tree {
            return Err(Cause::NotLone.into());
        }
        if row.is_some_and(|row| row != Row::new(position, catalog)) {
            return Err(Error::at(frame.offset, Corruption::Index));
        }
        self.consistency.check_layout(catalog).map_err(|fault| Error::at(frame.offset, fault))?;
        if let Err(fault) = self.consistency.add_block(position, catalog) {
            self.fault(frame, fault.into());
        }
        Ok(())
    }
}
