//! The input that every reading operation starts from.

use std::fmt;
use std::fs::File;
use std::io::{Read, Seek};
use std::mem;
use std::path::Path;
use std::sync::Arc;

use super::source::{AnySource, LoneName, Needs, Request, foreign};
use crate::model::{
    Action, Cause, Entry, Error, Event, ForeignFormat, Format, Nowhere, Observer, Purpose,
    ReadOptions, Sink, Source, Summary,
};
use crate::runtime::{Budget, Input, Transfer};

/// An archive to read once, or several joined end to end.
///
/// Where the source can seek, a listing reads no file data and a member costs only its own blocks.
/// To read many members, use an [`IndexedArchive`](crate::IndexedArchive). For tar, zip and compressed data,
/// set [`ReadOptions::other_formats`].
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
    pub(super) input: Input<R>,
    pub(super) options: ReadOptions,
    pub(super) lone_name: LoneName,
    replay: Option<Arc<foreign::Replay>>,
    is_output_limit_checked: bool,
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
        Input::seekable(source).map(Self::new)
    }
}

impl<R: Read> Archive<R> {
    /// Reads `source` in one pass.
    pub fn from_reader(source: R) -> Self {
        Self::new(Input::new(source))
    }

    fn new(input: Input<R>) -> Self {
        Self {
            input,
            options: ReadOptions::default(),
            lone_name: LoneName::default(),
            replay: None,
            is_output_limit_checked: false,
        }
    }

    /// Selects entries and sets limits.
    #[must_use]
    pub fn with_options(self, options: ReadOptions) -> Self {
        Self { options, ..self }
    }

    /// What the input is, by its first bytes. They will still be read. Where they tell nothing and
    /// the input can seek, it may be a zip with something in front, as a self-extractor is.
    pub fn format(&mut self) -> Result<Format, Error> {
        foreign::detect(&mut self.input, &self.options)
    }

    /// The one file or stream that the archive consists of, or `None` if it holds a tree. A stream
    /// has an empty path, and so has a file whose catalogs are damaged.
    ///
    /// This reads the catalogs and rewinds, so a pipe cannot be looked into, and is taken for a stream.
    /// Compressed data counts as one file, even if it is a tar.
    #[doc(hidden)]
    pub fn lone_file(&mut self) -> Result<Option<Entry>, Error> {
        let mut first = Entry::stream();
        let options = self.options.for_everything().lone_only(true);
        let (budget, name) = (options.budget(), self.lone_name.clone());
        let mut is_tree = false;
        match self.foreign_format()? {
            Some(format) if format.has_entries() => return Ok(None),
            Some(_) => self.look_ahead(|input| {
                foreign::lone_entry(input, &name, &budget).into_iter().for_each(|it| first = it);
                Ok(())
            }),
            None => self.look_ahead(|input| {
                let mut found = FirstEntry(None);
                let request = Request::new(None, (options, name), Needs::Names, &budget);
                let listed = AnySource::open(input, request).and_then(|source| {
                    Transfer::new(source, &Nowhere, false, &budget).run(&mut Nowhere, &mut found)
                });
                match listed.as_ref().map_err(Error::cause) {
                    Err(Cause::NotLone) => is_tree = true,
                    Err(Cause::Locked(_) | Cause::NotEncrypted | Cause::Snapshot(_)) => {
                        return listed.map(drop);
                    }
                    _ => {}
                }
                found.0.into_iter().for_each(|entry| first = entry);
                Ok(())
            }),
        }?;
        Ok((!is_tree).then_some(first))
    }

    /// Names the one file that compressed data stands for. With `prefers_stored`, a name and
    /// a time that the data stores count for more.
    #[doc(hidden)]
    #[must_use]
    pub fn with_lone_name(self, entry: Entry, prefers_stored: bool) -> Self {
        Self { lone_name: LoneName { entry, prefers_stored }, ..self }
    }

    /// The input's bytes as they are, those that [`Self::format`] has looked at included.
    #[doc(hidden)]
    pub fn into_bytes(self) -> impl Read {
        self.input
    }

    /// The other format that the input will be read as, if any.
    pub(super) fn foreign_format(&mut self) -> Result<Option<ForeignFormat>, Error> {
        Ok(match self.options.other_formats.then(|| self.format()).transpose()? {
            Some(Format::Foreign(format)) if foreign::is_readable(format) => Some(format),
            _ => None,
        })
    }

    /// Where the input can seek, lets `look` read it, and rewinds.
    pub(super) fn look_ahead(
        &mut self,
        look: impl FnOnce(Input<&mut Input<R>>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        if self.input.len().is_none() {
            return Ok(());
        }
        let looked = Input::seekable(&mut self.input).and_then(look);
        looked.and(self.input.move_to(0))
    }

    pub(super) fn into_source(
        mut self,
        needs: Needs,
        budget: &Budget,
    ) -> Result<AnySource<R>, Error> {
        let request = self.request(needs, budget)?;
        AnySource::open(self.input, request)
    }

    fn request(&mut self, needs: Needs, budget: &Budget) -> Result<Request, Error> {
        let format = self.foreign_format()?;
        if format == Some(ForeignFormat::Zip) && !self.options.lone_only {
            // A zip is read from its end.
            self.input.spool(|| budget.check_cancelled())?;
        }
        let mut request =
            Request::new(format, (self.options.clone(), self.lone_name.clone()), needs, budget);
        request.replay.clone_from(&self.replay);
        Ok(request)
    }

    /// Where the input can seek, shows `visit` what a listing would meet, and rewinds.
    pub(super) fn preview(
        &mut self,
        budget: &Budget,
        visit: impl FnMut(Event) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let request = self.request(Needs::Names, budget)?;
        self.look_ahead(|input| {
            let mut source = AnySource::open(input, request)?;
            std::iter::from_fn(|| source.next()).try_for_each(visit)
        })
    }

    /// Where the input can seek, refuses output that would be too large before any is written.
    pub(super) fn check_output_limit(&mut self, budget: &Budget) -> Result<(), Error> {
        if self.options.max_output.is_none()
            || mem::replace(&mut self.is_output_limit_checked, true)
        {
            return Ok(());
        }
        self.preview(budget, |event| match event {
            Event::Fatal(error) => Err(error),
            _ => budget.check_cancelled(),
        })
    }

    /// Compressed data has its checksum at the end. So where the input can seek, it is read once before entries
    /// are given out that could not be taken back.
    pub(super) fn check_wrapper(&mut self, budget: &Budget) -> Result<(), Error> {
        let is_wrapped = self.foreign_format()?.is_some_and(|it| !it.has_entries());
        if !is_wrapped || self.options.keep_broken || self.options.wants_bytes() {
            return Ok(());
        }
        // The limit comes first, so that a small file cannot keep this pass busy for long.
        self.check_output_limit(budget)?;
        let mut replay = None;
        self.look_ahead(|input| foreign::check_compressed(input, budget).map(|it| replay = it))?;
        self.replay = replay.map(Arc::new);
        Ok(())
    }

    /// Passes the selected entries to `sink`.
    pub(super) fn run<K: Sink>(
        mut self,
        sink: &mut K,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        self.check_output_limit(budget)?;
        let keep_broken = self.options.keep_broken;
        let takes_any_order = !K::TAKES_DATA || sink.parallel().is_some();
        let needs =
            if takes_any_order { Needs::DataInAnyOrder } else { Needs::Data(Purpose::Read) };
        let source = self.into_source(needs, budget)?;
        Transfer::new(source, sink, keep_broken, budget).run(sink, observer)
    }
}

impl<R> Archive<R> {
    /// The source. Reading from it or seeking in it would derail the archive.
    pub fn get_ref(&self) -> &R {
        &self.input.source
    }

    /// Gives back the source, of which some may have been read.
    pub fn into_inner(self) -> R {
        self.input.source
    }
}

impl<R> fmt::Debug for Archive<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Archive").field("options", &self.options).finish_non_exhaustive()
    }
}

/// Keeps the first entry, and leaves damage for the reading in earnest to report.
struct FirstEntry(Option<Entry>);

impl Observer for FirstEntry {
    fn entry(&mut self, entry: &Entry) {
        self.0.get_or_insert_with(|| entry.clone());
    }

    fn error(&mut self, _: Error) -> Result<(), Error> {
        Ok(())
    }
}
