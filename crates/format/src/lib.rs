//! The structures of the pleat archive format, from bytes and to bytes.
//!
//! This crate parses and writes; it does not compress, touch files or start threads. To use
//! archives, see `pleat-archive`. The names here are those of the specification.
#![forbid(unsafe_code)]

pub mod bits;
mod error;
pub mod fields;
pub mod limits;
mod method;
pub mod preamble;

pub use error::{Corruption, Error, Feature, Limit};
pub use method::Method;
