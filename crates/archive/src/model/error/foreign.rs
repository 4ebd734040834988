use super::Category;
use crate::model::escaped::Escaped;
use crate::model::foreign_format::ForeignFormat;

/// Why data in another format cannot be read or written. An offset that goes with a fault in a
/// tar counts the tar's own bytes, after any decompression.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum ForeignFault {
    #[error("not compressed in any form that can be read")]
    NotCompressed,
    #[error("not a tar file")]
    NotTar,
    #[error("not a tar file, but {} data: open it with {}", .0.name(), .0.tool())]
    NotTarBut(ForeignFormat),
    #[error("truncated: the {} data ends early", .0.name())]
    Truncated(ForeignFormat),
    #[error("corrupt: a gzip header is invalid")]
    GzipHeader,
    #[error("corrupt: the gzip data does not inflate")]
    Deflate,
    #[error("corrupt: the gzip data does not match its checksum")]
    GzipChecksum,
    #[error("corrupt: the gzip data does not match its length")]
    GzipLength,
    #[error("corrupt: the compress header does not give a width of 9 to 16 bits")]
    CompressHeader,
    #[error("corrupt: the compress data has an undefined code")]
    CompressCode,
    #[error("corrupt: a tar header does not match its checksum")]
    TarChecksum,
    #[error("corrupt: a tar header is invalid")]
    TarHeader,
    #[error("corrupt: a pax record is invalid")]
    PaxRecord,
    #[error("corrupt: the map of a sparse file is invalid")]
    SparseMap,
    #[error("over a limit: a name in the tar has more than {limit} bytes")]
    TarName { limit: usize },
    #[error("over a limit: a member has more than {limit} bytes of pax records and long names")]
    TarExtensions { limit: u64 },
    #[error("over a limit: a sparse file has more than {limit} extents")]
    SparseExtents { limit: usize },
    #[error("a tar member of type `{}` cannot be read: use tar", Escaped(&[*.0]))]
    TarMemberType(u8),
    #[error("holds a plain stream, which has no name to put in a tar or zip")]
    Nameless,
    #[error("the tar is broken off in this damaged file")]
    TarBrokenOff,
    #[error("corrupt: the {} data does not decode, or does not match its checksum", .0.name())]
    Corrupt(ForeignFormat),
    #[error(
        "the {} data needs a dictionary, filter or check that cannot be had: open it with {}",
        .0.name(),
        .0.tool()
    )]
    Unsupported(ForeignFormat),
    #[error("over a limit: the {} data needs more than {limit} bytes of memory", format.name())]
    Window { format: ForeignFormat, limit: u64 },
    #[error("corrupt: the zip's central directory is invalid")]
    ZipDirectory,
    #[error("corrupt: its header in the zip is invalid")]
    ZipHeader,
    #[error("corrupt: entries of the zip overlap")]
    ZipOverlap,
    #[error("one part of a split zip: join the parts with `zip -s 0`")]
    ZipSplit,
    #[error("is encrypted: open the zip with unzip or 7z")]
    ZipEncrypted,
    #[error("is compressed by zip's method {0}, which cannot be read: open the zip with 7z")]
    ZipMethod(u16),
    #[error("its name is too long for a zip")]
    ZipName,
}

impl ForeignFault {
    pub(super) fn category(self) -> Category {
        match self {
            Self::NotCompressed | Self::NotTar | Self::NotTarBut(_) | Self::TarMemberType(_) => {
                Category::Foreign
            }
            Self::Unsupported(_) | Self::ZipSplit | Self::ZipEncrypted | Self::ZipMethod(_) => {
                Category::Foreign
            }
            Self::Corrupt(_) | Self::ZipDirectory | Self::ZipHeader | Self::ZipOverlap => {
                Category::Corrupt
            }
            Self::Window { .. } | Self::ZipName => Category::OverLimit,
            Self::Truncated(_) => Category::Truncated,
            Self::GzipHeader
            | Self::Deflate
            | Self::GzipChecksum
            | Self::GzipLength
            | Self::CompressHeader
            | Self::CompressCode
            | Self::TarChecksum
            | Self::TarHeader
            | Self::PaxRecord
            | Self::SparseMap => Category::Corrupt,
            Self::TarName { .. } | Self::TarExtensions { .. } | Self::SparseExtents { .. } => {
                Category::OverLimit
            }
            Self::Nameless => Category::Request,
            Self::TarBrokenOff => Category::Lost,
        }
    }
}
