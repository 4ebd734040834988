//! The format's limits. Each is checked before anything is allocated for it.

/// Bytes in a frame's body: a largest block and catalog, with every third byte escaped.
pub const FRAME_BODY: usize = 448 << 20;
/// Bytes of file data in one block, those that it refers to included.
pub const BLOCK_DATA: usize = 256 << 20;
/// Decoded bytes in one block's catalog, and bytes in all of its paths together.
pub const CATALOG: usize = 32 << 20;
/// Records in one block.
pub const RECORDS: usize = 1 << 17;
/// Holes in one block.
pub const HOLES: usize = 1 << 20;
/// References in one block.
pub const REFERENCES: usize = 1 << 20;
/// Blocks that one block refers to.
pub const SOURCES: usize = 4096;
/// The data of those blocks, as a multiple of the block's file data.
pub const DECODING_FACTOR: u64 = 64;
/// Extended attributes in one block.
pub const ATTRIBUTES: usize = 1 << 19;
/// Bytes in a path or a link target.
pub const PATH: usize = 65_535;
/// Components in a path.
pub const DEPTH: usize = 4096;
/// Bytes in the name of a user or group.
pub const OWNER_NAME: usize = 1024;
/// Bytes in a file, holes included.
pub const FILE_SIZE: u64 = i64::MAX as u64;
/// Filter spans in one block.
pub const FILTER_SPANS: usize = 1 << 16;
/// Pages, operands or keys in the root of a snapshot.
pub const ROOT_LIST: usize = 1 << 20;
/// Rows in one index frame, and so blocks between two index frames.
pub const INDEX_ROWS: usize = 4096;
/// Bytes in the body of a key frame.
pub const KEY_FRAME: usize = 256 << 10;
/// Stanzas in a key frame's age header. Each recipient has one.
pub const STANZAS: usize = 256;
/// The base-2 logarithm of scrypt's cost, which takes a KiB of memory for each unit.
pub const WORK_FACTOR: u8 = 20;
