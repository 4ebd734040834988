//! Formats other than pleat's own. Each is a source of entries, a sink for them, or a wrapper of bytes.

mod compress;
mod compressor;
mod counted;
mod decoded;
mod detect;
mod gzip;
mod lone;
mod source;
pub(crate) mod tar;

pub(crate) use compressor::Compressor;
pub use compressor::{Compression, Target};
pub(crate) use decoded::Decoded;
pub(crate) use detect::detect;
pub use gzip::Origin;
pub(crate) use lone::Lone;
pub(crate) use source::ForeignSource;
