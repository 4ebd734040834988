//! The gzip format of RFC 1952: members, each a header, a deflate stream, a CRC-32 and a length.

mod read;
mod write;

use pleat_format::path;

use crate::model::{Entry, Timestamp};
pub(super) use read::Reader;
pub(super) use write::Writer;

/// What a gzip header tells of the file that was compressed.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Origin {
    /// The last component of the stored name, if that is fit to be a file's name.
    pub name: Option<Vec<u8>>,
    /// The stored time.
    pub modified: Option<Timestamp>,
}

impl Origin {
    /// What to store for a lone file, or for a stream nothing.
    pub(crate) fn of(entry: &Entry) -> Self {
        match path::split(&entry.path).1 {
            [] => Self::default(),
            name => Self { name: Some(name.into()), modified: Some(entry.metadata.modified) },
        }
    }
}

const SIGNATURE: [u8; 2] = [0x1F, 0x8B];
const DEFLATE: u8 = 8;

/// The header's flags.
mod flag {
    pub(super) const HEADER_CRC: u8 = 0x02;
    pub(super) const EXTRA: u8 = 0x04;
    pub(super) const NAME: u8 = 0x08;
    pub(super) const COMMENT: u8 = 0x10;
    pub(super) const RESERVED: u8 = 0xE0;
}
