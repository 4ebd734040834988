//! Turns failures to read the inputs into warnings, if the options ask for that.

use crate::model::{BlockInfo, Category, Entry, Error, Observer, PackOptions, Progress, Warning};

pub(in crate::ops) struct FailedReads<'a> {
    are_warnings: bool,
    observer: &'a mut dyn Observer,
}

impl<'a> FailedReads<'a> {
    pub(in crate::ops) fn new(options: &PackOptions, observer: &'a mut dyn Observer) -> Self {
        Self { are_warnings: options.ignore_failed_read, observer }
    }
}

impl Observer for FailedReads<'_> {
    fn entry(&mut self, entry: &Entry) {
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

    /// A failure to write ends the work, and never comes here.
    fn error(&mut self, error: Error) -> Result<(), Error> {
        if !self.are_warnings || error.cause().category() != Category::System {
            return self.observer.error(error);
        }
        self.observer.warning(Warning::FailedRead(error));
        Ok(())
    }
}
