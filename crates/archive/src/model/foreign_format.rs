/// What an input is, by its first bytes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// A pleat archive.
    Pleat,
    /// Another well-known format.
    Foreign(ForeignFormat),
    /// None of those, or a pleat archive whose start is damaged.
    Unknown,
}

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
    Rar,
}

/// Each format's signature, and where it stands.
const SIGNATURES: &[(ForeignFormat, usize, &[u8])] = &[
    (ForeignFormat::Gzip, 0, b"\x1F\x8B"),
    (ForeignFormat::Compress, 0, b"\x1F\x9D"),
    (ForeignFormat::Zip, 0, b"PK\x03\x04"),
    (ForeignFormat::Zip, 0, b"PK\x05\x06"),
    // The first part of a split zip.
    (ForeignFormat::Zip, 0, b"PK\x07\x08"),
    (ForeignFormat::Xz, 0, b"\xFD7zXZ\0"),
    (ForeignFormat::Zstd, 0, b"\x28\xB5\x2F\xFD"),
    (ForeignFormat::Bzip2, 0, b"BZh"),
    (ForeignFormat::SevenZip, 0, b"7z\xBC\xAF\x27\x1C"),
    (ForeignFormat::Rar, 0, b"Rar!\x1A\x07"),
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
        // pzstd starts with a skippable frame, which may have any of sixteen signatures.
        let is_skippable = matches!(start, [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..]);
        found.map(|&(format, ..)| format).or(is_skippable.then_some(Self::Zstd))
    }

    /// The first of the format's signatures.
    pub(crate) fn signature(self) -> &'static [u8] {
        SIGNATURES.iter().find(|(format, ..)| *format == self).map_or(&[], |(.., bytes)| bytes)
    }

    /// Whether it holds entries, and not just bytes.
    pub(crate) fn has_entries(self) -> bool {
        matches!(self, Self::Tar | Self::Zip | Self::SevenZip | Self::Rar)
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
            Self::Rar => ("RAR", "unrar"),
        }
    }
}
