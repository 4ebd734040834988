//! A pleat archive as a sink. It refuses the entries that a reader would. The observer hears of
//! entries and progress from the source, and so is kept from the writer.

use std::collections::HashMap;
use std::io::Write;

use pleat_format::catalog::Layout;
use pleat_format::record::{Record, RecordKind, Stamp};

use super::cut::{CATALOG_BUDGET, catalog_cost};
use super::gather::Gatherer;
use crate::model::{
    Cause, Content, Entry, Error, ForeignFault, Limit, Name, Observer, Outcome, PathSet, Sink,
    Status, is_stream,
};

pub(crate) struct ArchiveSink<W> {
    pub(crate) gatherer: Gatherer<W>,
    paths: PathSet,
    /// What the records with these paths are to get.
    pub(crate) stamps: HashMap<Vec<u8>, Stamp>,
    /// Whether the archive is that of a plain stream.
    is_stream: bool,
    /// How much of the open file has been added, if there is one and it was not refused.
    written: Option<u64>,
}

impl<W: Write> ArchiveSink<W> {
    pub(crate) fn new(gatherer: Gatherer<W>) -> Self {
        Self {
            gatherer,
            paths: PathSet::default(),
            stamps: HashMap::new(),
            is_stream: false,
            written: None,
        }
    }

    /// For a gatherer that was started with `layout`.
    pub(crate) fn with_layout(gatherer: Gatherer<W>, layout: Layout) -> Self {
        Self { is_stream: layout == Layout::Stream, ..Self::new(gatherer) }
    }

    /// The record of an entry that can be stored. Its path is then taken.
    pub(crate) fn admit(&mut self, mut entry: Entry, may_replace: bool) -> Result<Record, Error> {
        entry.metadata.attributes.sort();
        let record = entry.clone().into_record();
        let mut check = || -> Result<bool, Cause> {
            entry.check_storable()?;
            Limit::Catalog.check((catalog_cost(&record) + 2 * CATALOG_BUDGET) as u64)?;
            Ok(match may_replace {
                true => self.paths.admit_or_replace(&entry)?,
                false => self.paths.admit_entry(&entry).map(|()| false)?,
            })
        };
        let replaces = check().map_err(|cause| Error::about(&entry.path, cause))?;
        Ok(Record { replaces, stamp: self.stamps.remove(&entry.path), ..record })
    }

    /// Writes all that has been given so far, of an archive that will never be finished.
    pub(crate) fn break_off(&mut self) -> Result<(), Error> {
        if self.written.is_some() {
            self.gatherer.mark_unread();
        }
        self.gatherer.flush(false, &mut ())
    }

    /// Adds the records of one member. If the first is refused, so are all.
    fn begin(
        &mut self,
        names: &mut [Name],
        data_len: u64,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if self.is_stream {
            self.written = Some(0);
            let stream = Entry::stream();
            return self.gatherer.begin(stream.into_record(), &mut ());
        } else if is_stream(names) {
            return Err(ForeignFault::Nameless.into());
        }
        self.written = None;
        let mut refusal = None;
        for name in names {
            match refusal.clone().map_or_else(|| self.admit(name.entry.clone(), true), Err) {
                Ok(record) if self.written.is_none() => {
                    self.gatherer.begin_in_order(record, data_len, &mut ())?;
                    self.written = Some(0);
                }
                Ok(record) if record.piece().is_some() => {
                    self.gatherer.add_to_group(Record { kind: RecordKind::Twin, ..record });
                }
                Ok(record) => self.gatherer.add_to_group(record),
                Err(error) => {
                    refusal = self.written.is_none().then(|| error.clone());
                    name.status = Status::Skipped;
                    observer.error(error.naming(&name.entry.path))?;
                }
            }
        }
        Ok(())
    }
}

impl<W: Write> Sink for ArchiveSink<W> {
    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        // An empty stream has no record.
        if self.is_stream && content.is_none_or(|it| it.piece.end() == 0) {
            return Ok(());
        }
        self.begin(names, content.map_or(0, |it| it.data.len() as u64), observer)?;
        content.map_or(Ok(()), |content| self.piece(names, content, observer))?;
        self.written = None;
        Ok(())
    }

    fn open(&mut self, names: &mut [Name], observer: &mut dyn Observer) -> Result<(), Error> {
        self.begin(names, u64::MAX, observer)
    }

    fn piece(
        &mut self,
        _: &mut [Name],
        Content { piece, data }: Content<'_>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Some(written) = &mut self.written else { return Ok(()) };
        for (offset, range) in piece.closed_extents() {
            self.gatherer.append_hole(offset - *written, &mut ())?;
            *written = offset + range.len() as u64;
            self.gatherer.append(&data[range], &mut ())?;
        }
        Ok(())
    }

    fn close(
        &mut self,
        _: &mut [Name],
        _: u64,
        outcome: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        if self.written.take().is_some() && outcome == Outcome::Broken {
            self.gatherer.mark_unread();
        }
        Ok(())
    }
}
