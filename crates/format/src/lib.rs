//! The structures of the pleat archive format, from bytes and to bytes.
//!
//! This crate parses and writes; it does not compress, touch files or start threads. To use
//! archives, see `pleat-archive`. The names here are those of the specification.
#![forbid(unsafe_code)]

pub mod bits;
pub mod catalog;
mod error;
pub mod fields;
pub mod frame;
pub mod header;
pub mod index;
pub mod ledger;
pub mod limits;
mod metadata;
mod method;
pub mod parity;
pub mod path;
pub mod preamble;
pub mod record;
pub mod section;
pub mod sync;

pub use error::{Corruption, Error, Feature, Limit};
pub use metadata::{Attribute, Device, Metadata, Owner, Timestamp};
pub use method::Method;
