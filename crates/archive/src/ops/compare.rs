//! Comparing: any source against the disk.

use std::io::Read;
use std::path::Path;

use super::archive::Archive;
use crate::fs::compare::Comparer;
use crate::model::{Comparison, Error, ExtractOptions, Observer};

impl<R: Read> Archive<R> {
    /// Compares the selected entries, byte for byte, with what is in `directory`.
    ///
    /// The measure is what [`Self::extract`] would make with the same `options`: modes go through
    /// the umask, and owners and devices count only where they would be restored. Of entries with
    /// one path, the last counts. Extended attributes and files that the archive lacks are not
    /// looked at. What cannot be read, on either side, goes to [`Observer::error`]. Of `options`,
    /// `overwrite` and `synchronous` play no part.
    ///
    /// ```
    /// use pleat_archive::{Archive, ExtractOptions, Mismatch, WriteOptions, Writer};
    ///
    /// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
    /// writer.add_file("a.txt", &b"alpha"[..])?;
    /// let (bytes, _) = writer.finish()?;
    ///
    /// let (empty, options) = (tempfile::tempdir()?, ExtractOptions::default());
    /// let comparison = Archive::from_reader(&bytes[..]).compare(&empty, &options, &mut ())?;
    /// assert_eq!(comparison.differences[0].mismatch, Mismatch::Missing);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn compare(
        self,
        directory: impl AsRef<Path>,
        options: &ExtractOptions,
        observer: &mut dyn Observer,
    ) -> Result<Comparison, Error> {
        let budget = self.options.budget();
        let mut sink = Comparer::new(directory.as_ref(), options, &budget)?;
        let summary = self.run(&mut sink, &budget, observer)?;
        Ok(Comparison { summary, differences: sink.finish() })
    }
}
