//! Converting: any source into a tar.

use std::io::{Read, Write};
use std::path::Path;

use crate::formats::tar::TarSink;
use crate::fs::FileStyle;
use crate::model::{Error, Event, ExtractOptions, Observer, Summary};
use crate::ops::archive::Archive;
use crate::ops::source::foreign::ACCOUNTS;

impl<R: Read> Archive<R> {
    /// Writes the selected entries to `out` as a pax tar.
    ///
    /// A damaged file is left out, or ends the tar early if some of it has been written. With
    /// [`ReadOptions::keep_broken`](crate::ReadOptions::keep_broken) it gets zeros for what is lost.
    /// See [`foreign`](crate::foreign) for an example.
    pub fn write_tar(
        mut self,
        out: impl Write,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let budget = self.options.budget();
        self.check_wrapper(&budget)?;
        let mut sink = TarSink::new(out, ACCOUNTS, self.options.keep_broken, &budget);
        if self.foreign_format()?.is_none() {
            self.preview(&budget, |event| match event {
                Event::Batch(batch) => batch.members.iter().try_for_each(|it| sink.foresee(it)),
                _ => Ok(()),
            })?;
        }
        let summary = self.run(&mut sink, &budget, observer)?;
        sink.finish()?;
        Ok(summary)
    }

    /// [`Self::extract_file`], in any style.
    #[doc(hidden)]
    pub fn extract_file_as(
        self,
        style: FileStyle,
        path: &Path,
        options: &ExtractOptions,
        observer: &mut dyn Observer,
    ) -> Result<Option<Summary>, Error> {
        let is_tar = matches!(style, FileStyle::Tar);
        self.fill_file((style, path), options, observer, |archive, file, observer| match is_tar {
            true => archive.write_tar(file, observer),
            false => archive.write_lone(file, observer),
        })
    }
}
