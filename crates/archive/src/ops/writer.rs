use std::io::{Read, Write};

use pleat_format::catalog::Layout;

use crate::container::write::{Gatherer, check_storable};
use crate::model::{
    Entry, EntryKind, Error, Metadata, Observer, PathSet, Summary, Timestamp, WriteOptions,
};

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
    names: PathSet,
}

impl<W: Write> Writer<W> {
    /// Starts an archive on `out`.
    pub fn new(out: W, options: &WriteOptions) -> Result<Self, Error> {
        Ok(Self { gatherer: Guarded::new(out, Layout::Tree, options)?, names: PathSet::default() })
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

/// A gatherer that stays failed, so that an archive with a part missing cannot be finished.
pub(super) struct Guarded<W>(Result<Gatherer<W>, Error>);

impl<W: Write> Guarded<W> {
    pub(super) fn new(out: W, layout: Layout, options: &WriteOptions) -> Result<Self, Error> {
        Ok(Self(Ok(Gatherer::start(out, layout, options, &options.budget())?)))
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
