//! Formats other than pleat's own. Each is a source of entries, a sink for them, or a wrapper of bytes.

mod compress;
mod compressor;
mod contents;
mod counted;
mod decoded;
mod feed;
mod gzip;
pub(crate) mod tar;

pub use compressor::Compression;
pub(crate) use compressor::Compressor;
pub(crate) use contents::{Contents, Dense, Sparse};
pub(crate) use decoded::Decoded;
pub(crate) use feed::{CAPACITY, Feed};
pub use gzip::Origin;
