//! Listing, comparing and checking snapshots. Reading one is no operation of its own: see `source`.

mod changes;
mod verify;

use std::io::Read;

use super::archive::Archive;
use crate::container::read::snapshots::{Log, holds_snapshots};
use crate::model::{Error, Observer, Snapshot, Warning};
use crate::runtime::Budget;
pub(super) use verify::{check_tree, verify_all};

impl<R: Read> Archive<R> {
    /// Whether [`update`](crate::update) has written the archive, by its first bytes. They will still
    /// be read.
    pub fn has_snapshots(&mut self) -> Result<bool, Error> {
        Ok(self.foreign_format()?.is_none() && holds_snapshots(&mut self.input)?)
    }

    /// The snapshots, oldest first. Any other archive counts as one, with the number 1 and no time.
    ///
    /// `observer` hears of those that are too damaged to be listed, and of an unfinished update.
    pub fn snapshots(mut self, observer: &mut dyn Observer) -> Result<Vec<Snapshot>, Error> {
        if !self.has_snapshots()? {
            let time = self.lone_name.entry.metadata.modified;
            self.options = self.options.for_everything();
            let all = self.list(&mut ())?;
            let (entries, content_bytes, added_bytes) =
                (all.entries, all.content_bytes, all.archive_bytes);
            return Ok(vec![Snapshot {
                number: 1,
                time,
                entries,
                content_bytes,
                added_bytes,
                is_complete: true,
            }]);
        }
        let budget = self.options.budget();
        let mut log = self.into_log(&budget, observer)?;
        let mut snapshots = Vec::new();
        for stored in log.all()? {
            match stored {
                Ok(stored) => snapshots.push(stored.describe()),
                Err(error) => observer.error(error)?,
            }
        }
        Ok(snapshots)
    }

    /// Opens a file of snapshots, and tells `observer` what lies behind the last one.
    pub(super) fn into_log(
        self,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Log<R>, Error> {
        let log = Log::open(self.input, &self.options.keys, budget)?;
        log.tail.faults.iter().try_for_each(|fault| observer.error(fault.clone()))?;
        log.unfinished()
            .into_iter()
            .for_each(|start| observer.warning(Warning::UnfinishedUpdate(start)));
        Ok(log)
    }
}
