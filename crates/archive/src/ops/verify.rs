//! Listing and verifying: any source, and a sink that takes nothing.

use std::io::Read;

use super::archive::Archive;
use super::snapshots::verify_all;
use super::source::Needs;
use crate::model::{Entry, Error, Nowhere, Observer, Selection, Summary};
use crate::runtime::{Budget, Transfer};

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
    /// Unless a snapshot or some paths are chosen, that is every snapshot. Each error then has its
    /// [`Error::snapshot`], and the entries and the summary are those of the latest.
    ///
    /// With no key for an encrypted archive, it checks the frames, and then fails with
    /// [`Locked::FramesOnly`](crate::Locked::FramesOnly).
    pub fn verify(self, observer: &mut dyn Observer) -> Result<Summary, Error> {
        let budget = self.options.budget();
        self.verify_within(&budget, observer)
    }

    pub(super) fn verify_within(
        mut self,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Summary, Error> {
        let options = self.options.clone();
        let is_narrow = options.snapshot.is_some() || Selection::new(&options)?.is_narrow();
        if !is_narrow && self.has_snapshots()? {
            return verify_all(&mut self.into_log(budget, observer)?, &options, budget, observer);
        }
        self.options.checks_locked_frames = true;
        self.run(&mut Nowhere, budget, observer)
    }
}

pub(super) struct Collected(pub(super) Vec<Entry>);

impl Observer for Collected {
    fn entry(&mut self, entry: &Entry) {
        self.0.push(entry.clone());
    }
}
