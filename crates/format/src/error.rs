use crate::limits;

/// Why bytes are not a structure that this version can read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The bytes do not begin as a pleat archive does.
    #[error("not a pleat archive")]
    Foreign,
    /// The archive ends early.
    #[error("truncated: the archive ends before its end-of-message frame")]
    Truncated,
    /// The bytes break a rule of the format.
    #[error("corrupt: {0}")]
    Corrupt(#[from] Corruption),
    /// The archive uses something that a later version defines.
    #[error("needs a newer pleat: {0}")]
    TooNew(Feature),
    /// A length or count is larger than the format allows.
    #[error("over a limit: {limit} is {value}, and the format allows {}", limit.maximum())]
    OverLimit {
        /// What is limited.
        limit: Limit,
        /// What the archive asks for.
        value: u64,
    },
}

/// The rule that corrupt bytes break.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Corruption {
    #[error("a field runs past the end of its structure")]
    Overrun,
    #[error("bytes are left over after the last field")]
    LeftoverBytes,
    #[error("a length field is overlong")]
    OverlongNumber,
    #[error("padding bits are not zero")]
    Padding,
    #[error("a Huffman code length is out of range")]
    CodeLength,
    #[error("a Huffman preamble is over-subscribed")]
    OverSubscribed,
    #[error("a Huffman preamble is under-subscribed")]
    UnderSubscribed,
    #[error("the archive header is damaged")]
    ArchiveHeader,
    #[error("a frame header is damaged")]
    FrameHeader,
    #[error("a frame is cut short by a sync marker")]
    UnescapedSync,
    #[error("a frame fails its checksum")]
    StoredChecksum,
    #[error("decoded data fails its checksum")]
    DecodedChecksum,
    #[error("a frame is missing, repeated or out of place")]
    FrameOrder,
    #[error("a filter span is empty or lies outside its block")]
    FilterSpan,
    #[error("a catalog value is not in its one valid encoding")]
    CatalogEncoding,
    #[error("a mode, time, owner or device number is out of range")]
    MetadataRange,
    #[error("a link target or attribute name is empty or holds a NUL")]
    EmptyOrNul,
    #[error("a file's holes do not fit its data")]
    Holes,
    #[error("catalog records are in an impossible order")]
    RecordOrder,
    #[error("the records do not fit the archive's layout")]
    Layout,
    #[error("the catalog's sizes do not add up to the block's data")]
    DataLength,
    #[error("a file's pieces do not join up")]
    Continuation,
    #[error("the index contradicts the frames")]
    Index,
    #[error("the end-of-message totals contradict the frames")]
    Totals,
    #[error("a parity table is out of range")]
    ParityTable,
    #[error("the repair data contradicts the frames")]
    Parity,
    #[error("a reference does not fit its file or its source")]
    ReferenceRange,
    #[error("a reference names no intact block within reach")]
    ReferenceSource,
    #[error("a file's references do not give the bytes that were packed")]
    ReferenceChecksum,
    #[error("a reach frame is out of place")]
    ReachOrder,
    #[error("sealed data has been altered, moved, or taken from another archive")]
    Seal,
    #[error("a frame of an encrypted archive is missing or out of place")]
    SealOrder,
    #[error("an encrypted archive holds a frame that is not sealed")]
    Unsealed,
    #[error("a key frame is not valid")]
    KeyFrame,
    #[error("no intact key frame is left for a sealed frame")]
    KeyLost,
    #[error("a segment of snapshots is out of place, or its frames are")]
    SegmentOrder,
    #[error("a snapshot's root is out of range, or contradicts its segment")]
    SnapshotRoot,
    #[error("a snapshot's list of blocks is out of order, or contradicts the blocks")]
    SnapshotPage,
    #[error("no intact later snapshot vouches for this part, which could be another archive's")]
    Unvouched,
    #[error("a section's models are not those that its header names")]
    Models,
}

/// Something that only a later version of the format defines.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Feature {
    #[error("format version {0}")]
    Version(u8),
    #[error("frame kind {0}")]
    FrameKind(u8),
    #[error("method {0}")]
    Method(u64),
    #[error("filter {0}")]
    Filter(u8),
    #[error("layout {0}")]
    Layout(u8),
    #[error("record tag {0}")]
    RecordTag(u8),
    #[error("record field {0}")]
    RecordField(u64),
    #[error("a later version of age")]
    AgeVersion,
    #[error("snapshot field {0}")]
    RootField(u64),
    #[error("model {0}")]
    Model(u32),
}

/// A quantity that the format limits.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum Limit {
    #[error("a frame's length")]
    FrameBody,
    #[error("a block's size")]
    BlockData,
    #[error("a catalog's size")]
    Catalog,
    #[error("the number of records in a block")]
    Records,
    #[error("the number of holes in a block")]
    Holes,
    #[error("the number of extended attributes in a block")]
    Attributes,
    #[error("the length of a path")]
    Path,
    #[error("the length of an owner's name")]
    OwnerName,
    #[error("the size of a file")]
    FileSize,
    #[error("the number of filter spans in a block")]
    FilterSpans,
    #[error("the number of rows in an index frame")]
    IndexRows,
    #[error("the number of references in a block")]
    References,
    #[error("the number of blocks that one refers to")]
    Sources,
    #[error("the number of bytes that references have decoded again for each byte of a block")]
    DecodingFactor,
    #[error("a key frame's length")]
    KeyFrame,
    #[error("the number of stanzas in a key frame")]
    Stanzas,
    #[error("the passphrase's work factor")]
    WorkFactor,
    #[error("the number of a snapshot's pages, operands or keys")]
    RootList,
}

impl Limit {
    /// The largest value allowed.
    pub const fn maximum(self) -> u64 {
        match self {
            Self::FrameBody => limits::FRAME_BODY as u64,
            Self::BlockData => limits::BLOCK_DATA as u64,
            Self::Catalog => limits::CATALOG as u64,
            Self::Records => limits::RECORDS as u64,
            Self::Holes => limits::HOLES as u64,
            Self::Attributes => limits::ATTRIBUTES as u64,
            Self::Path => limits::PATH as u64,
            Self::OwnerName => limits::OWNER_NAME as u64,
            Self::FileSize => limits::FILE_SIZE,
            Self::FilterSpans => limits::FILTER_SPANS as u64,
            Self::IndexRows => limits::INDEX_ROWS as u64,
            Self::References => limits::REFERENCES as u64,
            Self::Sources => limits::SOURCES as u64,
            Self::RootList => limits::ROOT_LIST as u64,
            Self::DecodingFactor => limits::DECODING_FACTOR,
            Self::KeyFrame => limits::KEY_FRAME as u64,
            Self::Stanzas => limits::STANZAS as u64,
            Self::WorkFactor => limits::WORK_FACTOR as u64,
        }
    }

    /// Passes `value` on if it is within this limit.
    #[doc(hidden)]
    pub fn check(self, value: u64) -> Result<u64, Error> {
        if value > self.maximum() {
            return Err(Error::OverLimit { limit: self, value });
        }
        Ok(value)
    }
}
