use std::fs::File;
use std::io::{BufWriter, Read, Seek, Write};
use std::path::Path;

use super::deliver::{self, Nowhere};
use crate::container::read::{Event, Input, Walker};
use crate::formats::{Contents, Dense, Sparse};
use crate::model::{
    Action, Cause, Entry, EntryKind, Error, Member, Observer, ReadOptions, Sink, Summary,
};
use crate::runtime::Budget;

/// An archive to read once, or several joined end to end.
///
/// Where the source can seek, a listing reads no file data and a member costs only its own blocks.
///
/// ```
/// use pleat_archive::{Archive, WriteOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
/// writer.add_file("a.txt", &b"alpha"[..])?;
/// writer.add_file("b.txt", &b"beta"[..])?;
/// let (bytes, _) = writer.finish()?;
///
/// let entries = Archive::from_reader(&bytes[..]).entries()?;
/// assert_eq!((&entries[1].path[..], entries[1].size), (&b"b.txt"[..], 4));
///
/// assert_eq!(Archive::from_reader(&bytes[..]).read_member("a.txt")?, b"alpha");
///
/// assert_eq!(Archive::from_reader(&bytes[..]).verify(&mut ())?.entries, 2);
/// assert!(Archive::from_reader(&bytes[..bytes.len() - 1]).verify(&mut ()).is_err());
/// # Ok::<(), pleat_archive::Error>(())
/// ```
pub struct Archive<R> {
    input: Input<R>,
    pub(crate) options: ReadOptions,
}

impl Archive<File> {
    /// Opens the archive at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_file(File::open(path).map_err(Action::Open.failed())?)
    }

    /// Reads `file` from where it stands. It may be a pipe.
    pub fn from_file(file: File) -> Result<Self, Error> {
        match file.metadata().map_err(Action::Read.failed())?.is_file() {
            true => Self::from_seekable(file),
            false => Ok(Self::from_reader(file)),
        }
    }
}

impl<R: Read + Seek> Archive<R> {
    /// Reads `source` from where it stands, seeking past what is not needed.
    pub fn from_seekable(source: R) -> Result<Self, Error> {
        Ok(Self {
            input: Input::seekable(source).map_err(Action::Read.failed())?,
            options: ReadOptions::default(),
        })
    }
}

impl<R: Read> Archive<R> {
    /// Reads `source` in one pass.
    pub fn from_reader(source: R) -> Self {
        Self { input: Input::streaming(source), options: ReadOptions::default() }
    }

    /// Selects entries and sets limits.
    #[must_use]
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// Tells `observer` of each entry, without decoding file data.
    pub fn list(self, observer: &mut dyn Observer) -> Result<Summary, Error> {
        deliver::run(
            Walker::new(self.input, &self.options, false, &self.options.budget())?,
            &mut Nowhere,
            false,
            observer,
        )
    }

    /// Collects what [`Self::list`] gives.
    pub fn entries(self) -> Result<Vec<Entry>, Error> {
        let mut entries = Collected(Vec::new());
        self.list(&mut entries)?;
        Ok(entries.0)
    }

    /// Decodes and checks everything selected, and writes nothing.
    pub fn verify(self, observer: &mut dyn Observer) -> Result<Summary, Error> {
        let budget = self.options.budget();
        self.run(&mut Nowhere, &budget, observer)
    }

    /// The content of the regular file at `path`.
    pub fn read_member(mut self, path: impl Into<Vec<u8>>) -> Result<Vec<u8>, Error> {
        let path = path.into();
        self.options.members = vec![path.clone()];
        let (mut content, mut found) = (Vec::new(), Collected(Vec::new()));
        self.write_contents(&mut content, &mut found)?;
        let is_asked_for =
            |entry: &Entry| entry.kind == EntryKind::File && path.ends_with(&entry.path);
        match found.0.last() {
            // Of a path that was replaced, the last content counts.
            Some(last) if found.0.iter().all(is_asked_for) => {
                Ok(content.split_off(content.len() - last.size as usize))
            }
            _ => Err(Error::about(&path, Cause::NotAFile)),
        }
    }

    /// Writes the contents of the selected regular files to `out`, one after another.
    pub fn write_contents(
        self,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let mut sink =
            Contents::new(Dense(BufWriter::with_capacity(64 << 10, out)), self.options.keep_broken);
        let budget = self.options.budget();
        let summary = self.run(&mut sink, &budget, observer)?;
        sink.output.0.flush().map_err(Action::Write.failed())?;
        Ok(summary)
    }

    /// As [`Self::write_contents`] into an empty regular file, in which holes stay holes.
    pub fn write_contents_to_file(
        self,
        out: &File,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let mut sink = Contents::new(Sparse(out), self.options.keep_broken);
        let budget = self.options.budget();
        self.run(&mut sink, &budget, observer)
    }

    /// Where the input can seek, shows `visit` the selected members from the catalogs, and rewinds.
    /// Faults are left for the real reading to meet.
    pub(crate) fn preview(
        self,
        budget: &Budget,
        mut visit: impl FnMut(&Member) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        self.walk_ahead(budget, |event| match event {
            Event::Block(block) => block.members.iter().try_for_each(&mut visit),
            _ => Ok(()),
        })
    }

    pub(crate) fn run(
        mut self,
        sink: &mut impl Sink,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        // Output that would be too large is refused before any is written.
        if self.options.max_output.is_some() {
            self = self.walk_ahead(budget, |event| match event {
                Event::Fatal(error) => Err(error),
                _ => Ok(()),
            })?;
        }
        let Self { input, options } = self;
        deliver::run(
            Walker::new(input, &options, true, budget)?,
            sink,
            options.keep_broken,
            observer,
        )
    }

    /// Where the input can seek, goes through its catalogs and rewinds.
    fn walk_ahead(
        self,
        budget: &Budget,
        visit: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        if self.input.len().is_none() {
            return Ok(self);
        }
        let mut walker = Walker::new(self.input, &self.options, false, budget)?;
        std::iter::from_fn(|| walker.next()).try_for_each(visit)?;
        let mut input = walker.into_input();
        input.seek(0)?;
        Ok(Self { input, ..self })
    }
}

struct Collected(Vec<Entry>);

impl Observer for Collected {
    fn entry(&mut self, entry: &Entry) {
        self.0.push(entry.clone());
    }
}
