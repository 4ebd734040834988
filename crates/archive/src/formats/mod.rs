//! Formats other than pleat's own. Each is a source of entries, a sink for them, or a wrapper of bytes.

#[cfg(feature = "bzip2")]
mod bzip2;
mod compress;
mod compressor;
mod counted;
mod decoded;
mod deflate;
mod detect;
mod gzip;
mod lone;
mod replay;
mod source;
mod stream;
pub(crate) mod tar;
mod tar_fields;
#[cfg(feature = "xz")]
mod xz;
#[cfg(feature = "zip")]
pub(crate) mod zip;
#[cfg(feature = "zstd")]
mod zstd;

pub(crate) use compressor::Compressor;
pub use compressor::{Compression, Target};
pub(crate) use decoded::Decoded;
pub(crate) use detect::{detect, is_readable};
pub use gzip::Origin;
pub(crate) use lone::Lone;
pub(crate) use replay::Replay;
pub(crate) use source::ForeignSource;
