//! Extraction. The decoding threads create whatever is new and lies in one block. Everything else
//! (conflicts, failures, files that span blocks) is left to the calling thread, in archive order.

mod destination;
mod directories;
mod express;
mod metadata;
mod place;
mod sink;

use std::fs::File;
use std::io::Read;
use std::path::Path;

pub(crate) use metadata::Policy;

use crate::resources::Budget;
use crate::sys::Node;
use crate::{Archive, Error, Metadata, Observer, Summary};

/// What to do where a file already stands. Directories are always merged.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Overwrite {
    /// Keep it, with a [`Warning::Exists`](crate::Warning::Exists).
    #[default]
    Never,
    /// Call [`Observer::may_replace`].
    Ask,
    /// Replace it, once its replacement is whole.
    Always,
}

/// How entries are put on the disk.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ExtractOptions {
    /// What to do where a file already stands.
    pub overwrite: Overwrite,
    /// Trust the archive: ignore the umask, and restore set-id bits, devices, and attributes
    /// outside the `user` namespace.
    pub preserve: bool,
    /// Leave files to the user who extracts them. Owners are otherwise restored for root.
    pub no_same_owner: bool,
    /// The file name for a plain stream, which has none of its own. The default is `stream`.
    pub stream_name: Option<Vec<u8>>,
}

impl ExtractOptions {
    pub(crate) fn name_for_stream(&self) -> Vec<u8> {
        self.stream_name.clone().unwrap_or(b"stream".into())
    }

    /// Gives `file` the extended attributes that extraction would give an entry with `metadata`.
    #[doc(hidden)]
    pub fn restore_attributes(&self, metadata: &Metadata, file: &File) -> Result<(), Error> {
        metadata::set_attributes(Node::Open(file), metadata, self.preserve)
    }
}

impl<R: Read> Archive<R> {
    /// Extracts the selected entries into `directory`, which is made if need be.
    ///
    /// Nothing outside it is touched, no link is followed beneath it, and no file gets its name
    /// before its bytes are checked. See the [crate] for an example.
    pub fn extract(
        self,
        directory: impl AsRef<Path>,
        options: &ExtractOptions,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let (budget, keep_broken) = (Budget::new(self.options.resources), self.options.keep_broken);
        let mut sink = sink::Restorer::new(directory.as_ref(), options, keep_broken, budget);
        let extracted = self.run(&mut sink, observer);
        // Even after a failure, directories are not left private.
        let finished = sink.finish(extracted.is_ok(), budget.threads, observer);
        extracted.and_then(|summary| finished.map(|()| summary))
    }
}
