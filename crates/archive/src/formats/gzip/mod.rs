//! The gzip format of RFC 1952: members, each a header, a deflate stream, a CRC-32 and a length.

mod read;
mod write;

use crate::model::Timestamp;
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
