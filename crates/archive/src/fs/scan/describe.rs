//! Turns what `stat` says into a record.

use std::collections::HashMap;
use std::sync::Arc;

use pleat_format::record::{Record, RecordKind};

use super::item::Item;
use crate::fs::dir_cache::DirCache;
use crate::fs::sys::{self, Bearer, FileKind};
use crate::model::{Action, Error, Metadata, Owner, Timestamp};

pub(crate) struct Describer {
    owners: HashMap<(u32, u32), Arc<Owner>>,
    /// The time of every entry in a reproducible archive.
    fixed_time: Option<Timestamp>,
}

impl Describer {
    pub(crate) fn new(items: &[Item], fixed_time: Option<Timestamp>) -> Self {
        let mut owners = HashMap::new();
        let storable = |name: Option<Vec<u8>>| {
            name.filter(|name| name.len() <= pleat_format::limits::OWNER_NAME).unwrap_or_default()
        };
        let owner_of = |item: &Item| (item.stat.uid, item.stat.gid);
        for run in
            items.chunk_by(|a, b| owner_of(a) == owner_of(b)).filter(|_| fixed_time.is_none())
        {
            let (uid, gid) = owner_of(&run[0]);
            owners.entry((uid, gid)).or_insert_with(|| {
                Arc::new(Owner {
                    uid,
                    gid,
                    user: storable(sys::user_name(uid)),
                    group: storable(sys::group_name(gid)),
                })
            });
        }
        Self { owners, fixed_time }
    }

    /// The record of `item`, without its attributes.
    pub(crate) fn record(&self, item: &Item, kind: RecordKind) -> Record {
        let mut metadata =
            Metadata::new(item.stat.mode, self.fixed_time.unwrap_or(item.stat.modified));
        metadata.owner = self.owners.get(&(item.stat.uid, item.stat.gid)).cloned();
        Record::new(item.name().to_vec(), kind, metadata)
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
                Err(error) => errors.push(item.failed(Action::ReadAttribute)(error)),
            }
        }
        record
    }

    pub(crate) fn link(&self, item: &Item, target: &Item) -> Record {
        self.record(item, RecordKind::HardLink(target.name().to_vec()))
    }

    /// The record of an item whose content is not read: a twin, or anything but a regular file.
    pub(crate) fn unread(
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
