//! An archive that the caller builds entry by entry.

use std::fmt;
use std::io::{self, Read, Write};
use std::path::Path;

use pleat_format::catalog::Layout;
use pleat_format::path;

use super::archive::Archive;
use super::pack::store;
use super::source::Needs;
use crate::container::write::{ArchiveSink, Gatherer};
use crate::fs::scan::{Scan, scan};
use crate::fs::source::DiskSource;
use crate::fs::sys;
use crate::model::{
    Entry, EntryKind, Error, Metadata, Observer, PackOptions, Purpose, Summary, Timestamp,
    WriteOptions,
};
use crate::runtime::{Budget, Transfer};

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
    sink: Guarded<ArchiveSink<W>>,
    budget: Budget,
    /// Whether the entry added last is a file that [`Write`] may add to.
    is_in_file: bool,
}

impl<W: Write> Writer<W> {
    /// Starts an archive on `out`.
    pub fn new(out: W, options: &WriteOptions) -> Result<Self, Error> {
        let budget = options.budget();
        let sink = ArchiveSink::new(Gatherer::start(out, Layout::Tree, options, &budget)?);
        Ok(Self { sink: Guarded::new(sink), budget, is_in_file: false })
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
    pub fn add(&mut self, entry: Entry, content: impl Read) -> Result<(), Error> {
        self.is_in_file = false;
        let record = self.sink.inner.admit(entry, false)?;
        self.sink.with(|ArchiveSink { gatherer, .. }| {
            let is_file = record.piece().is_some();
            gatherer.begin(record, &mut ())?;
            if is_file { gatherer.append(content, &mut ()) } else { Ok(()) }
        })
    }

    /// Starts a regular file, whose content is all that is then written through [`Write`].
    ///
    /// ```
    /// use std::io::Write;
    /// use pleat_archive::{Archive, Metadata, WriteOptions, Writer};
    ///
    /// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
    /// writer.start_file("report", Metadata::new(0o644, std::time::SystemTime::now().into()))?;
    /// writeln!(writer, "{} pleats", 12)?;
    /// let (bytes, _) = writer.finish()?;
    /// assert_eq!(Archive::from_reader(&bytes[..]).read_member("report")?, b"12 pleats\n");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn start_file(
        &mut self,
        path: impl Into<Vec<u8>>,
        metadata: Metadata,
    ) -> Result<(), Error> {
        self.add(Entry::new(path, EntryKind::File, metadata), io::empty())?;
        self.is_in_file = true;
        Ok(())
    }

    /// Adds the file, link or directory at `path` with its metadata, and nothing under it. Its name
    /// is `path`, less any leading `/` or `../`. A symbolic link is stored, not followed.
    ///
    /// What cannot be opened or named leaves the writer usable. A file that fails or changes while
    /// it is read stays in the archive, which records a failure as a loss.
    pub fn append_path(&mut self, path: impl AsRef<Path>) -> Result<(), Error> {
        self.append_from_disk(path.as_ref(), None, false)
    }

    /// As [`Self::append_path`], under another name.
    pub fn append_path_with_name(
        &mut self,
        path: impl AsRef<Path>,
        name: impl AsRef<Path>,
    ) -> Result<(), Error> {
        self.append_from_disk(path.as_ref(), Some(name.as_ref()), false)
    }

    /// Adds the directory at `path` as `name`, and all that is under it, up to the first error.
    /// With `.` as the name, what is under it is at the top of the archive.
    ///
    /// Files are read one by one, and equal ones are not looked for. [`pack`](crate::pack) is faster.
    pub fn append_dir_all(
        &mut self,
        name: impl AsRef<Path>,
        path: impl AsRef<Path>,
    ) -> Result<(), Error> {
        self.append_from_disk(&path.as_ref().join(""), Some(name.as_ref()), true)
    }

    /// Adds the selected entries of another archive, which may be a tar. Where a path is taken, the
    /// later entry replaces the earlier. A plain stream has no name, and is refused.
    ///
    /// If `observer` lets the work go on after damage, a file that is not whole is recorded as lost.
    /// An error that ends the work makes every later call fail too.
    pub fn append_archive<R: Read>(
        &mut self,
        mut archive: Archive<R>,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        self.is_in_file = false;
        let (budget, keep_broken) = (archive.options.budget(), archive.options.keep_broken);
        archive.check_wrapper(&budget)?;
        archive.check_output_limit(&budget)?;
        let purpose = Purpose::Repack { whole_up_to: self.sink.inner.gatherer.small() };
        let source = archive.into_source(Needs::Data(purpose), &budget)?;
        self.sink.with(|sink| Transfer::new(source, sink, keep_broken, &budget).run(sink, observer))
    }

    /// The output, which has the blocks that are complete.
    pub fn get_ref(&self) -> &W {
        self.sink.inner.gatherer.blocks.get_ref()
    }

    /// The output. Writing to it would corrupt the archive, but it may be drained.
    pub fn get_mut(&mut self) -> &mut W {
        self.sink.inner.gatherer.blocks.get_mut()
    }

    /// Ends the archive, and returns the output.
    pub fn finish(self) -> Result<(W, Summary), Error> {
        self.sink.into_inner()?.gatherer.finish(&mut ())
    }

    /// As [`Self::finish`], without the summary.
    pub fn into_inner(self) -> Result<W, Error> {
        self.finish().map(|(out, _)| out)
    }

    fn append_from_disk(
        &mut self,
        path: &Path,
        name: Option<&Path>,
        recurses: bool,
    ) -> Result<(), Error> {
        self.is_in_file = false;
        let options = PackOptions { no_recursion: !recurses, ..PackOptions::default() };
        let Scan { items, .. } = scan([path], &options, &self.budget, &mut ())?;
        let mut disk = DiskSource::new(&options);
        let renamed = |stored: &[u8]| match name {
            Some(name) => rebase(stored, items[0].name(), sys::as_bytes(name)),
            None => stored.into(),
        };
        for item in &items {
            let mut errors = Vec::new();
            let (mut entry, file) = disk.open(item, &mut errors)?;
            entry.path = renamed(&entry.path);
            if let EntryKind::HardLink(target) = &mut entry.kind {
                *target = renamed(target);
            }
            let record = self.sink.inner.admit(entry, false)?;
            self.sink.with(|sink| store(&mut sink.gatherer, record, file, &mut errors, &mut ()))?;
            errors.into_iter().try_for_each(Err)?;
        }
        Ok(())
    }
}

/// `stored`, which is `root` or lies under it, with `name` in place of `root`.
fn rebase(stored: &[u8], root: &[u8], name: &[u8]) -> Vec<u8> {
    let under =
        path::significant_components(stored).skip(path::significant_components(root).count());
    path::normalise(&path::components(name).chain(under).collect::<Vec<_>>().join(&b'/'))
}

impl<W: Write> Write for Writer<W> {
    /// Adds to the file that [`Self::start_file`] has started. Without one, this is an error.
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        if !self.is_in_file {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "no file has been started"));
        }
        self.sink.with(|sink| sink.gatherer.append(bytes, &mut ()))?;
        Ok(bytes.len())
    }

    /// Ends the current block early and writes it, which costs compression.
    fn flush(&mut self) -> io::Result<()> {
        Ok(self.sink.with(|sink| sink.gatherer.flush(self.is_in_file, &mut ()))?)
    }
}

impl<W: Write> fmt::Debug for Writer<W> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Writer").finish_non_exhaustive()
    }
}

/// A writer that stays failed, so that an archive with a part missing cannot be finished.
pub(super) struct Guarded<T> {
    pub(super) inner: T,
    failure: Option<Error>,
}

impl<T> Guarded<T> {
    pub(super) fn new(inner: T) -> Self {
        Self { inner, failure: None }
    }

    pub(super) fn with<U>(
        &mut self,
        work: impl FnOnce(&mut T) -> Result<U, Error>,
    ) -> Result<U, Error> {
        self.failure.clone().map_or(Ok(()), Err)?;
        work(&mut self.inner).inspect_err(|error| self.failure = Some(error.clone()))
    }

    pub(super) fn into_inner(self) -> Result<T, Error> {
        self.failure.map_or(Ok(self.inner), Err)
    }
}
