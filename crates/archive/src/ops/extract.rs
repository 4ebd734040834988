//! Extracting: any source into the disk.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use super::archive::Archive;
use crate::fs::restore::{Restorer, set_attributes};
use crate::fs::sys::Node;
use crate::model::{Error, ExtractOptions, Metadata, Observer, Summary};

impl<R: Read> Archive<R> {
    /// Extracts the selected entries into `directory`, which is made if need be.
    ///
    /// Nothing outside it is touched, no link is followed beneath it, and no file gets its name
    /// before its bytes are checked. See the [crate] for an example.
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
}

impl ExtractOptions {
    /// Gives `file` the extended attributes that extraction would give an entry with `metadata`.
    #[doc(hidden)]
    pub fn restore_attributes(&self, metadata: &Metadata, file: &File) -> Result<(), Error> {
        set_attributes(Node::Open(file), metadata, self.preserve)
    }
}
