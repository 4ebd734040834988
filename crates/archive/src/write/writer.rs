use std::io::{Read, Write};

use pleat_format::catalog::Layout;
use pleat_format::record::{Record, RecordKind};
use pleat_format::{Corruption, Limit};

use super::{CATALOG_BUDGET, Gatherer, WriteOptions, catalog_cost};
use crate::names::Names;
use crate::{Entry, EntryKind, Error, FormatError, Metadata, Observer, Summary, Timestamp};

/// Builds an archive from entries that the caller supplies. It is complete only after
/// [`Self::finish`].
///
/// ```
/// use pleat_archive::{Archive, Entry, EntryKind, Metadata, Timestamp, WriteOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
/// writer.add_file("docs/hello.txt", &b"hello"[..])?;
/// let link = EntryKind::Symlink("docs/hello.txt".into());
/// writer.add(Entry::new("latest", link, Metadata::new(0o777, Timestamp::default())), std::io::empty())?;
/// let (archive, summary) = writer.finish()?;
///
/// assert_eq!((summary.entries, summary.content_bytes), (2, 5));
/// assert_eq!(Archive::from_reader(&archive[..]).read_member("docs/hello.txt")?, b"hello");
/// # Ok::<(), pleat_archive::Error>(())
/// ```
pub struct Writer<W: Write> {
    gatherer: Guarded<W>,
    names: Names,
}

impl<W: Write> Writer<W> {
    /// Starts an archive on `out`.
    pub fn new(out: W, options: &WriteOptions) -> Result<Self, Error> {
        Ok(Self { gatherer: Guarded::new(out, Layout::Tree, options)?, names: Names::default() })
    }

    /// Adds a regular file with mode 0644, time zero and no owner.
    pub fn add_file(&mut self, path: impl Into<Vec<u8>>, content: impl Read) -> Result<(), Error> {
        self.add(
            Entry::new(path, EntryKind::File, Metadata::new(0o644, Timestamp::default())),
            content,
        )
    }

    /// Adds an entry. `content` is read to its end for a regular file, and ignored otherwise.
    ///
    /// An entry that is refused for its path or metadata leaves the writer usable. After a failure
    /// to read or write, every later call fails too.
    pub fn add(&mut self, mut entry: Entry, content: impl Read) -> Result<(), Error> {
        entry.metadata.attributes.sort();
        let (path, is_file) = (entry.path.clone(), entry.kind == EntryKind::File);
        let record = entry.clone().into_record();
        check_storable(&record).map_err(|error| Error::about(&path, error))?;
        self.names.admit_entry(&entry).map_err(|fault| Error::about(&path, fault))?;
        self.gatherer.with(|gatherer| {
            gatherer.begin(record, &mut ())?;
            if is_file { gatherer.append(content, &mut ()) } else { Ok(()) }
        })
    }

    /// Ends the archive, and returns the output.
    pub fn finish(self) -> Result<(W, Summary), Error> {
        self.gatherer.finish(&mut ())
    }
}

/// Refuses what a reader would, so that no archive is written that cannot be read.
pub(crate) fn check_storable(record: &Record) -> Result<(), FormatError> {
    let Metadata { mode, modified, owner, attributes, .. } = &record.metadata;
    if *mode > Metadata::MODE_BITS || modified.nanoseconds >= Timestamp::NANOSECONDS {
        return Err(Corruption::MetadataRange.into());
    }
    if let Some(owner) = owner {
        Limit::OwnerName.check(owner.user.len().max(owner.group.len()) as u64)?;
    }
    let target = match &record.kind {
        RecordKind::HardLink(target) | RecordKind::Symlink(target) => Some(target),
        _ => None,
    };
    Limit::Path.check(target.map_or(0, Vec::len) as u64)?;
    if attributes
        .iter()
        .map(|it| &it.name)
        .chain(target)
        .any(|text| text.is_empty() || text.contains(&0))
    {
        return Err(Corruption::EmptyOrNul.into());
    }
    if attributes.windows(2).any(|pair| pair[0].name == pair[1].name) {
        return Err(Corruption::CatalogEncoding.into());
    }
    Limit::Catalog.check((catalog_cost(record) + 2 * CATALOG_BUDGET) as u64).map(drop)
}

/// A gatherer that stays failed, so that an archive with a part missing cannot be finished.
pub(super) struct Guarded<W>(Result<Gatherer<W>, Error>);

impl<W: Write> Guarded<W> {
    pub(super) fn new(out: W, layout: Layout, options: &WriteOptions) -> Result<Self, Error> {
        Ok(Self(Ok(Gatherer::start(out, layout, options)?)))
    }

    pub(super) fn with(
        &mut self,
        work: impl FnOnce(&mut Gatherer<W>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let gatherer = self.0.as_mut().map_err(|error| error.clone())?;
        work(gatherer).inspect_err(|error| self.0 = Err(error.clone()))
    }

    pub(super) fn finish(self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.0?.finish(observer)
    }
}
