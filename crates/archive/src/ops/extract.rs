//! Extracting: any source into the disk.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::archive::Archive;
use crate::fs::restore::{FileStyle, LoneFile, Restorer, Written};
use crate::model::{
    BlockInfo, Entry, EntryKind, Error, ExtractOptions, Observer, Progress, Summary, Warning,
};

impl<R: Read> Archive<R> {
    /// Extracts the selected entries into `directory`, which is made if need be.
    ///
    /// Nothing outside it is touched, no link is followed beneath it, and no file gets its name
    /// before its bytes are checked.
    ///
    /// See the [crate] for an example.
    pub fn extract(
        mut self,
        directory: impl AsRef<Path>,
        options: &ExtractOptions,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let (budget, keep_broken) = (self.options.budget(), self.options.keep_broken);
        self.check_wrapper(&budget)?;
        let mut sink = Restorer::new(directory.as_ref(), options, keep_broken, &budget);
        let extracted = self.run(&mut sink, &budget, observer);
        // Even after a failure, directories are not left private.
        let finished = sink.finish(extracted.is_ok(), budget.threads, observer);
        extracted.and_then(|summary| finished.map(|()| summary))
    }

    /// Restores a lone file or stream as `path`, or else the files that
    /// [`ReadOptions::members`](crate::ReadOptions::members) names, one after another.
    ///
    /// One file gets its stored metadata, a stream becomes like any new file, and several files
    /// make a private one. `path` appears only if there was no error. Otherwise
    /// [`ReadOptions::keep_broken`](crate::ReadOptions::keep_broken) keeps a private `path.broken`.
    /// Returns `None` if `path` was left as it was, because of an error that `observer` let pass or
    /// because of [`ExtractOptions::overwrite`]. Under `Overwrite::IfNewer`, a stream has the present
    /// time. `stream_name` and `keep_directory_symlinks` play no part.
    ///
    /// ```
    /// use std::io::Write;
    /// use pleat_archive::{Archive, ExtractOptions, StreamWriter, WriteOptions};
    ///
    /// let mut writer = StreamWriter::new(Vec::new(), &WriteOptions::default())?;
    /// writer.write_all(b"fold here")?;
    /// let (bytes, _) = writer.finish(&mut ())?;
    ///
    /// let scratch = tempfile::tempdir()?;
    /// let path = scratch.path().join("notes");
    /// Archive::from_reader(&bytes[..]).extract_file(&path, &ExtractOptions::default(), &mut ())?;
    /// assert_eq!(std::fs::read(path)?, b"fold here");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn extract_file(
        self,
        path: impl AsRef<Path>,
        options: &ExtractOptions,
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>, Error> {
        self.fill_file((FileStyle::Stored, path.as_ref()), options, observer, Self::write_lone)
    }

    /// Writes the lone file, or else the members, into `file`.
    pub(super) fn write_lone(
        mut self,
        file: &File,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        self.options.lone_only |= self.options.members.is_empty();
        self.write_contents_to_file(file, observer)
    }

    /// Has `write` fill a hidden file, which becomes `path` if all goes well.
    pub(super) fn fill_file(
        self,
        (style, path): (FileStyle, &Path),
        options: &ExtractOptions,
        observer: &mut dyn Observer,
        write: impl FnOnce(Self, &File, &mut dyn Observer) -> Result<Summary, Error>,
    ) -> Result<Option<Summary>, Error> {
        let Some(lone) = LoneFile::create(path, options, observer)? else { return Ok(None) };
        let keep_broken = self.options.keep_broken;
        let mut witness = Witness { observer, written: Written::default() };
        let summary = write(self, lone.file(), &mut witness)?;
        let Witness { observer, written } = witness;
        if written.is_broken && !keep_broken {
            return Ok(None);
        }
        Ok(lone.finish(style, &written, observer)?.then_some(summary))
    }
}

/// Notes what is written, and passes everything on.
struct Witness<'a> {
    observer: &'a mut dyn Observer,
    written: Written,
}

impl Observer for Witness<'_> {
    fn entry(&mut self, entry: &Entry) {
        if entry.kind == EntryKind::File {
            self.written.files += 1;
            if !entry.path.is_empty() {
                self.written.stored.get_or_insert_with(|| entry.metadata.clone());
            }
        }
        self.observer.entry(entry);
    }

    fn block(&mut self, block: &BlockInfo) {
        self.observer.block(block);
    }

    fn progress(&mut self, progress: Progress) {
        self.observer.progress(progress);
    }

    fn warning(&mut self, warning: Warning) {
        self.observer.warning(warning);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.written.is_broken = true;
        self.observer.error(error)
    }
}
