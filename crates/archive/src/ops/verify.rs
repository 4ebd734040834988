//! Listing and verifying: any source, and a sink that takes nothing.

use std::io::Read;

use super::archive::Archive;
use super::source::Needs;
use crate::model::{Entry, Error, Nowhere, Observer, Summary};
use crate::runtime::Transfer;

impl<R: Read> Archive<R> {
    /// Tells `observer` of each entry, without decoding file data.
    /// Of the options, `keep_broken` plays no part.
    pub fn list(self, observer: &mut dyn Observer) -> Result<Summary, Error> {
        let budget = self.options.budget();
        let source = self.into_source(Needs::Names, &budget)?;
        Transfer::new(source, &Nowhere, false, &budget).run(&mut Nowhere, observer)
    }

    /// Collects what [`Self::list`] gives.
    pub fn entries(self) -> Result<Vec<Entry>, Error> {
        let mut entries = Collected(Vec::new());
        self.list(&mut entries)?;
        Ok(entries.0)
    }

    /// Decodes and checks everything selected, and writes nothing.
    ///
    /// With no key for an encrypted archive, it checks the frames, and then fails with
    /// [`Locked::FramesOnly`](crate::Locked::FramesOnly).
    pub fn verify(mut self, observer: &mut dyn Observer) -> Result<Summary, Error> {
        self.options.checks_locked_frames = true;
        let budget = self.options.budget();
        self.run(&mut Nowhere, &budget, observer)
    }
}

pub(super) struct Collected(pub(super) Vec<Entry>);

impl Observer for Collected {
    fn entry(&mut self, entry: &Entry) {
        self.0.push(entry.clone());
    }
}
