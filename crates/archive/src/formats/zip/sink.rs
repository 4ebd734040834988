//! The sink that writes a zip. Each name of a file gets a copy of its content.

use std::io::Write;

use super::time::NANOSECONDS_PER_TICK;
use super::write::Writer;
use crate::model::{
    Cause, Content, Entry, EntryKind, Error, ForeignFault, Name, Observer, Outcome, Sink, Status,
    Warning, is_stream,
};
use crate::runtime::{Budget, Spool};

pub(crate) struct ZipSink<W: Write> {
    pub(crate) zip: Writer<W>,
    keep_broken: bool,
    /// A copy of the open file, if it has more names.
    spill: Option<Spool>,
    budget: Budget,
    /// What has been named as not kept.
    remarks: Vec<&'static str>,
}

impl<W: Write> ZipSink<W> {
    pub(crate) fn new(zip: Writer<W>, keep_broken: bool, budget: &Budget) -> Self {
        Self { zip, keep_broken, spill: None, budget: budget.clone(), remarks: Vec::new() }
    }

    /// Refuses a stream, and tells of what the zip will lack.
    fn admit(&mut self, names: &[Name], observer: &mut dyn Observer) -> Result<(), Error> {
        if is_stream(names) {
            return Err(ForeignFault::Nameless.into());
        }
        for Name { entry: Entry { metadata, .. }, .. } in names {
            let is_named =
                metadata.owner.as_ref().is_some_and(|it| it.user.len() + it.group.len() > 0);
            let is_finer = metadata.modified.nanoseconds % NANOSECONDS_PER_TICK != 0;
            for (applies, what) in [
                (is_named, "the names of users and groups; their numbers are"),
                (is_finer, "times to less than 100 ns"),
            ] {
                if applies && !self.remarks.contains(&what) {
                    self.remarks.push(what);
                    observer.warning(Warning::NotKept(what));
                }
            }
        }
        Ok(())
    }

    fn give(&mut self, Content { piece, data }: Content<'_>) -> Result<(), Error> {
        piece.extents().try_for_each(|(offset, range)| self.zip.data(offset, &data[range]))
    }
}

impl<W: Write> Sink for ZipSink<W> {
    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.admit(names, observer)?;
        let kind = names[0].entry.kind.clone();
        for Name { entry, status, .. } in names {
            entry.kind = kind.clone();
            if let Some(content) = content {
                entry.set_size(content.piece.end());
                self.zip.begin(entry, entry.size)?;
                self.give(content)?;
                self.zip.end_file()?;
            } else if !self.zip.add(entry)? {
                *status = Status::Skipped;
            }
        }
        Ok(())
    }

    fn open(&mut self, names: &mut [Name], observer: &mut dyn Observer) -> Result<(), Error> {
        self.admit(names, observer)?;
        names.iter_mut().for_each(|name| name.entry.kind = EntryKind::File);
        self.spill = (names.len() > 1).then(|| Spool::new(&self.budget));
        self.zip.begin(&names[0].entry, 0)
    }

    fn piece(
        &mut self,
        _: &mut [Name],
        content: Content<'_>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        if let Some(spill) = &mut self.spill {
            spill.push_content(content)?;
        }
        self.give(content)
    }

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        // A zip cannot record a loss, and what has been written cannot be taken back.
        if outcome == Outcome::Broken && !self.keep_broken {
            return Err(Error::about(&names[0].entry.path, Cause::Lost));
        }
        self.zip.data(size, &[])?;
        self.zip.end_file()?;
        let Some(mut spill) = self.spill.take() else { return Ok(()) };
        for Name { entry, .. } in &names[1..] {
            self.zip.begin(entry, size)?;
            spill.replay(0..spill.end(), |offset, bytes| self.zip.data(offset, bytes))?;
            self.zip.end_file()?;
        }
        Ok(())
    }
}
