use crate::{Category, Escaped};

/// A format that people may mistake for a pleat archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the names are those of the formats")]
pub enum ForeignFormat {
    Gzip,
    Compress,
    Tar,
    Zip,
    Xz,
    Zstd,
    Bzip2,
    SevenZip,
}

/// Each format's signature, and where it stands.
const SIGNATURES: &[(ForeignFormat, usize, &[u8])] = &[
    (ForeignFormat::Gzip, 0, b"\x1F\x8B"),
    (ForeignFormat::Compress, 0, b"\x1F\x9D"),
    (ForeignFormat::Zip, 0, b"PK\x03\x04"),
    (ForeignFormat::Zip, 0, b"PK\x05\x06"),
    (ForeignFormat::Xz, 0, b"\xFD7zXZ\0"),
    (ForeignFormat::Zstd, 0, b"\x28\xB5\x2F\xFD"),
    (ForeignFormat::Bzip2, 0, b"BZh"),
    (ForeignFormat::SevenZip, 0, b"7z\xBC\xAF\x27\x1C"),
    (ForeignFormat::Tar, 257, b"ustar"),
];

impl ForeignFormat {
    /// How many leading bytes [`Self::recognise`] looks at.
    pub(crate) const SIGNATURE_REACH: usize = 262;

    /// The format whose signature `start` has. A tar's ends at byte 262, and the others' by byte 6.
    pub fn recognise(start: &[u8]) -> Option<Self> {
        let found = SIGNATURES.iter().find(|(_, offset, signature)| {
            start.get(*offset..).is_some_and(|bytes| bytes.starts_with(signature))
        });
        found.map(|&(format, ..)| format)
    }

    /// The format's usual name.
    pub const fn name(self) -> &'static str {
        self.name_and_tool().0
    }

    /// The program that opens it.
    pub const fn tool(self) -> &'static str {
        self.name_and_tool().1
    }

    const fn name_and_tool(self) -> (&'static str, &'static str) {
        match self {
            Self::Gzip => ("gzip", "gunzip"),
            Self::Compress => ("compress", "uncompress"),
            Self::Tar => ("tar", "tar"),
            Self::Zip => ("zip", "unzip"),
            Self::Xz => ("xz", "unxz"),
            Self::Zstd => ("zstd", "unzstd"),
            Self::Bzip2 => ("bzip2", "bunzip2"),
            Self::SevenZip => ("7z", "7z"),
        }
    }
}

/// Why gzip, compress or tar data cannot be read or written. An offset that goes with a fault in a
/// tar counts the tar's own bytes, after any decompression.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum ForeignFault {
    #[error("neither gzip nor compress data")]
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
    #[error("holds a plain stream, which has no name to put in a tar")]
    Nameless,
    #[error("the tar is broken off in this damaged file")]
    TarBrokenOff,
}

impl ForeignFault {
    pub(crate) fn category(self) -> Category {
        match self {
            Self::NotCompressed | Self::NotTar | Self::NotTarBut(_) | Self::TarMemberType(_) => {
                Category::Foreign
            }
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
