//! Turns what `stat` says into a record.

use pleat_format::record::{Record, RecordKind};

use super::item::Item;
use crate::fs::dir_cache::DirCache;
use crate::fs::sys::{self, Bearer, FileKind};
use crate::model::{Action, Error, Metadata, Timestamp};

pub(crate) struct Describer {
    /// The time of every entry in a reproducible archive.
    fixed_time: Option<Timestamp>,
}

impl Describer {
    pub(crate) fn new(fixed_time: Option<Timestamp>) -> Self {
        Self { fixed_time }
    }

    /// The record of `item`, without its attributes.
    pub(crate) fn record(&self, item: &Item, kind: RecordKind) -> Record {
        let record = Record::new(item.name().to_vec(), kind, self.metadata(item));
        Record { stamp: item.is_stamped.then(|| item.stat.stamp()), ..record }
    }

    /// Whether `item` has not changed since `record` was made of it, and would get the same again.
    pub(crate) fn would_record(&self, item: &Item, record: &Record) -> bool {
        let (new, old) = (self.metadata(item), &record.metadata);
        record.stamp == Some(item.stat.stamp())
            && (new.mode, new.modified, &new.owner) == (old.mode, old.modified, &old.owner)
    }

    fn metadata(&self, item: &Item) -> Metadata {
        let mut metadata =
            Metadata::new(item.stat.mode, self.fixed_time.unwrap_or(item.stat.modified));
        metadata.owner.clone_from(&item.owner);
        metadata
    }

    /// The record of `item`. If its attributes cannot be read, that is added to `errors`.
    pub(crate) fn full_record(
        &self,
        item: &Item,
        kind: RecordKind,
        bearer: Bearer<'_>,
        errors: &mut Vec<Error>,
    ) -> Record {
        let mut record = self.record(item, kind);
        if self.fixed_time.is_none() {
            match sys::attributes(bearer) {
                Ok(attributes) => record.metadata.attributes = attributes,
                Err(error) => {
                    errors.push(item.failed(Action::ReadAttribute)(error));
                    // The next update tries again.
                    record.stamp = None;
                }
            }
        }
        record
    }

    pub(crate) fn link(&self, item: &Item, target: &Item) -> Record {
        self.record(item, RecordKind::HardLink(target.name().to_vec()))
    }

    /// The record of an item whose content is not read: a twin, or anything but a regular file.
    pub(crate) fn record_without_content(
        &self,
        item: &Item,
        dirs: &mut DirCache,
        errors: &mut Vec<Error>,
    ) -> Result<Record, Error> {
        let kind = match item.stat.kind {
            FileKind::File => RecordKind::Twin,
            FileKind::Directory => RecordKind::Directory,
            FileKind::Symlink => {
                let target =
                    dirs.parent_of(&item.path).and_then(|(dir, name)| sys::read_link(&dir, name));
                RecordKind::Symlink(target.map_err(item.failed(Action::Read))?)
            }
            FileKind::Fifo | FileKind::Socket => RecordKind::Fifo,
            FileKind::CharDevice(device) => RecordKind::CharDevice(device),
            FileKind::BlockDevice(device) => RecordKind::BlockDevice(device),
        };
        let bearer = Bearer::Path { path: &item.path, follow: item.follow };
        Ok(self.full_record(item, kind, bearer, errors))
    }
}
