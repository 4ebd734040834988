//! Converting: any source into another format.

use std::io::{Read, Write};

use super::archive::Archive;
use crate::formats::tar::TarSink;
use crate::model::{Error, Observer, Summary};

impl<R: Read> Archive<R> {
    /// Writes the selected entries to `out` as a pax tar, with directories and symbolic links last.
    ///
    /// A damaged file is left out, or ends the tar early if some of it has been written. With
    /// [`ReadOptions::keep_broken`](crate::ReadOptions::keep_broken) it gets zeros for what is lost.
    /// See [`foreign`](crate::foreign) for an example.
    pub fn write_tar(self, out: impl Write, observer: &mut dyn Observer) -> Result<Summary, Error> {
        let budget = self.options.budget();
        let mut sink = TarSink::new(out, self.options.keep_broken, &budget);
        let archive = self.preview(&budget, |member| sink.foresee(member))?;
        let summary = archive.run(&mut sink, &budget, observer)?;
        sink.finish()?;
        Ok(summary)
    }
}
