//! Compares an archive with a directory. Nothing is written, and no link beneath it is followed.

mod content;
mod sink;

use std::io::Read;
use std::path::Path;

use crate::resources::Budget;
use crate::{Archive, Device, EntryKind, Error, ExtractOptions, Observer, Summary, Timestamp};

/// The outcome of [`Archive::compare`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Comparison {
    /// What was read of the archive.
    pub summary: Summary,
    /// In order of path. One path can differ in several ways.
    pub differences: Vec<Difference>,
}

/// One way in which a path on the disk is not what extraction would make.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Difference {
    /// The path beneath the directory.
    pub path: Vec<u8>,
    /// What differs.
    pub mismatch: Mismatch,
}

/// What differs: `expected` is what extraction would give, and `found` is what the disk has.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields are the same in every variant")]
pub enum Mismatch {
    /// Nothing has this path, or it could be reached only through a link.
    Missing,
    /// It is another kind of file, and so nothing else is compared. `None` is a socket.
    Kind { expected: EntryKind, found: Option<EntryKind> },
    /// The bytes differ, first at `offset`. The other two are the lengths.
    Content { offset: u64, expected: u64, found: u64 },
    /// A symbolic link has another target.
    Target { expected: Vec<u8>, found: Vec<u8> },
    /// It is not the same file as the one at this path.
    HardLink(Vec<u8>),
    /// A device has another number.
    Device { expected: Device, found: Device },
    /// Permission, set-id or sticky bits.
    Mode { expected: u32, found: u32 },
    /// The numbers of the user and the group.
    Owner { expected: (u32, u32), found: (u32, u32) },
    /// The time of the last change to the content.
    Time { expected: Timestamp, found: Timestamp },
}

impl<R: Read> Archive<R> {
    /// Compares the selected entries, byte for byte, with what is in `directory`.
    ///
    /// The measure is what [`Self::extract`] would make with the same `options`: modes go through
    /// the umask, and owners and devices count only where they would be restored. Of entries with
    /// one path, the last counts. Extended attributes and files that the archive lacks are not
    /// looked at. What cannot be read, on either side, goes to [`Observer::error`].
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
        let budget = Budget::new(self.options.resources);
        let mut sink = sink::Comparer::new(directory.as_ref(), options, budget)?;
        let summary = self.run(&mut sink, observer)?;
        Ok(Comparison { summary, differences: sink.finish() })
    }
}
