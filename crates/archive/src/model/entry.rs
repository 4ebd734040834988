use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::{Device, Metadata};

use super::{Corruption, FormatError, Limit, Timestamp};

/// A file, directory, link or special file in an archive.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Entry {
    /// The relative path, in raw bytes with `/` between components. A plain stream has none.
    pub path: Vec<u8>,
    /// What the entry is.
    pub kind: EntryKind,
    /// The length of a regular file, holes included, and otherwise zero.
    pub size: u64,
    /// Mode, time, owner and extended attributes.
    pub metadata: Metadata,
}

/// What an entry is.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum EntryKind {
    /// A regular file.
    File,
    /// A directory.
    Directory,
    /// A symbolic link with this target.
    Symlink(Vec<u8>),
    /// Another name for the earlier entry with this path.
    HardLink(Vec<u8>),
    /// A named pipe.
    Fifo,
    /// A character device.
    CharDevice(Device),
    /// A block device.
    BlockDevice(Device),
}

impl EntryKind {
    /// A link's target, and otherwise nothing.
    pub(crate) fn target(&self) -> &[u8] {
        match self {
            Self::Symlink(target) | Self::HardLink(target) => target,
            _ => &[],
        }
    }
}

impl Entry {
    /// An entry to add to a [`Writer`](crate::Writer), which finds the size by reading.
    pub fn new(path: impl Into<Vec<u8>>, kind: EntryKind, metadata: Metadata) -> Self {
        Self { path: path.into(), kind, size: 0, metadata }
    }

    pub(crate) fn from_record(record: Record) -> Self {
        let kind = match record.kind {
            RecordKind::File(_) | RecordKind::Twin => EntryKind::File,
            RecordKind::HardLink(target) => EntryKind::HardLink(target),
            RecordKind::Directory => EntryKind::Directory,
            RecordKind::Symlink(target) => EntryKind::Symlink(target),
            RecordKind::Fifo => EntryKind::Fifo,
            RecordKind::CharDevice(device) => EntryKind::CharDevice(device),
            RecordKind::BlockDevice(device) => EntryKind::BlockDevice(device),
        };
        Self::new(record.path, kind, record.metadata)
    }

    /// The one entry of a plain stream, which has no name and no metadata.
    pub(crate) fn stream() -> Self {
        Self::new("", EntryKind::File, Metadata::default())
    }

    /// The entry's record. A file's has no data yet.
    pub(crate) fn into_record(self) -> Record {
        let kind = match self.kind {
            EntryKind::File => RecordKind::File(Piece::default()),
            EntryKind::HardLink(target) => RecordKind::HardLink(target),
            EntryKind::Directory => RecordKind::Directory,
            EntryKind::Symlink(target) => RecordKind::Symlink(target),
            EntryKind::Fifo => RecordKind::Fifo,
            EntryKind::CharDevice(device) => RecordKind::CharDevice(device),
            EntryKind::BlockDevice(device) => RecordKind::BlockDevice(device),
        };
        Record::new(self.path, kind, self.metadata)
    }

    /// Refuses what a reader would, the path aside, so that no archive is written that cannot be read.
    pub(crate) fn check_storable(&self) -> Result<(), FormatError> {
        let Metadata { mode, modified, owner, attributes, .. } = &self.metadata;
        if *mode > Metadata::MODE_BITS || modified.nanoseconds >= Timestamp::NANOSECONDS {
            return Err(Corruption::MetadataRange.into());
        }
        if let Some(owner) = owner {
            Limit::OwnerName.check(owner.user.len().max(owner.group.len()) as u64)?;
        }
        let target = match &self.kind {
            EntryKind::HardLink(target) | EntryKind::Symlink(target) => Some(target),
            _ => None,
        };
        Limit::Path.check(self.kind.target().len() as u64)?;
        let mut texts = attributes.iter().map(|it| &it.name).chain(target);
        if texts.any(|text| text.is_empty() || text.contains(&0)) {
            return Err(Corruption::EmptyOrNul.into());
        }
        if attributes.windows(2).any(|pair| pair[0].name == pair[1].name) {
            return Err(Corruption::CatalogEncoding.into());
        }
        Ok(())
    }

    /// Gives the entry its content's length, if it is a regular file.
    pub(crate) fn set_size(&mut self, size: u64) {
        if self.kind == EntryKind::File {
            self.size = size;
        }
    }
}
