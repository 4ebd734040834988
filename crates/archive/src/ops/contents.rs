//! Printing: the contents of any source's files, one after another.

use std::fs::File;
use std::io::{BufWriter, Read, Write};

use super::archive::Archive;
use super::verify::Collected;
use crate::fs::contents::{Contents, Dense, Sparse};
use crate::model::{Action, Cause, Entry, EntryKind, Error, Observer, Summary};

impl<R: Read> Archive<R> {
    /// The content of the regular file at `path`, which takes the place of the options' `members`.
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
        mut self,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let (budget, out) = (self.options.budget(), Dense(BufWriter::with_capacity(64 << 10, out)));
        let mut sink = Contents::new(out, self.options.keep_broken, &budget);
        self.check_wrapper(&budget)?;
        let summary = self.run(&mut sink, &budget, observer)?;
        sink.output.0.flush().map_err(Action::Write.failed())?;
        Ok(summary)
    }

    /// As [`Self::write_contents`] into an empty regular file, in which holes stay holes.
    pub fn write_contents_to_file(
        mut self,
        out: &File,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let budget = self.options.budget();
        let mut sink = Contents::new(Sparse(out), self.options.keep_broken, &budget);
        self.check_wrapper(&budget)?;
        self.run(&mut sink, &budget, observer)
    }
}
