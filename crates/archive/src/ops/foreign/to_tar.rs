//! Converting: any source into a tar.

use std::io::{Read, Write};
use std::path::Path;

use crate::formats::tar::TarSink;
use crate::fs::FileStyle;
use crate::model::{Entry, Error, Event, ExtractOptions, Observer, Summary};
use crate::ops::archive::Archive;
use crate::ops::source::foreign::ACCOUNTS;
use crate::runtime::Budget;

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
        let mut sink = self.tar_sink(out, &budget, |_| ())?;
        let summary = self.run(&mut sink, &budget, observer)?;
        sink.finish()?;
        Ok(summary)
    }

    /// A sink that has seen the catalogs, if there are any. `adjust` does what will be done to each entry.
    pub(super) fn tar_sink<W: Write>(
        &mut self,
        out: W,
        budget: &Budget,
        adjust: impl Fn(&mut Entry),
    ) -> Result<TarSink<W>, Error> {
        let mut sink = TarSink::new(out, ACCOUNTS, self.options.keep_broken, budget);
        if self.foreign_format()?.is_none() {
            self.preview(budget, |event| match event {
                Event::Batch(batch) => batch.members.into_iter().try_for_each(|mut member| {
                    member.names.iter_mut().for_each(|name| adjust(&mut name.entry));
                    sink.foresee(&member)
                }),
                _ => Ok(()),
            })?;
        }
        Ok(sink)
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
