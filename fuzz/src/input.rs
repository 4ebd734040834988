//! The first bytes by which one target serves several readers.

/// What the rest of an input to `fields` is parsed as.
pub mod structure {
    pub const NUMBER: u8 = 0;
    pub const PREAMBLE: u8 = 1;
    pub const SECTION_HEADER: u8 = 2;
    pub const CATALOG: u8 = 3;
    pub const INDEX: u8 = 4;
    pub const TOTALS: u8 = 5;
    pub const PARITY_TABLE: u8 = 6;
}

/// What the rest of an input to `kernels` or `models` is.
pub mod direction {
    use pleat_format::Method;

    /// A [`Sample`](crate::sample::Sample) for one of [`METHODS`]. For `models`, only data.
    pub const ENCODE: u8 = 0;
    /// A [`Section`](crate::section::Section).
    pub const DECODE: u8 = 1;
    /// The methods whose encoders take a set of kernels.
    pub const METHODS: &[Method] = &[Method::Lz, Method::Cm, Method::Huffman, Method::AdaptiveLz];
}

/// What the rest of an input to `foreign` is.
pub mod wrapping {
    /// gzip or compress data.
    pub const COMPRESSED: u8 = 0;
    /// A tar.
    pub const TAR: u8 = 1;
    /// A tar, or any other bytes, to be put into gzip form first.
    pub const IN_GZIP: u8 = 2;
    /// The same, for compress.
    pub const IN_COMPRESS: u8 = 3;
    /// The most that compressed data may decode to.
    pub const LONGEST_OUTPUT: u64 = 1 << 20;
}

/// What the rest of an input to `zip_and_streams` is.
pub mod packing {
    /// A zip, or xz, zstd or bzip2 data.
    pub const PACKED: u8 = 0;
    /// A zip whose checksums are to be put right first.
    pub const ZIP: u8 = 1;
    /// Any bytes, to be put into bzip2 form first.
    pub const IN_BZIP2: u8 = 2;
}

/// What the rest of an input to `reference` is.
pub mod scope {
    /// A [recipe](crate::recipe).
    pub const ARCHIVE: u8 = 0;
    /// A [`Section`](crate::section::Section).
    pub const SECTION: u8 = 1;
}

/// What the rest of an input to `references` chooses.
pub mod origin {
    /// The blocks and references of an archive, and damage to it.
    pub const INVENTED: u8 = 0;
    /// Options and files with repeats, for the writer.
    pub const WRITTEN: u8 = 1;
}

/// What the rest of an input to `sealed` is.
pub mod hand {
    /// A [recipe](crate::recipe), whose frames are sealed by someone who has the key.
    pub const WRITER: u8 = 0;
    /// Choices of files, and of what someone without the key does to their archive.
    pub const FORGER: u8 = 1;
    /// Places in a key frame, each with a byte to put there.
    pub const KEY_FRAME: u8 = 2;
}
