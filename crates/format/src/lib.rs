//! The structures of the pleat archive format, from bytes and to bytes.
//!
//! This crate parses and writes; it does not compress, touch files or start threads. To use
//! archives, see `pleat-archive`, which re-exports the types that are documented here.
//!
//! The modules, whose names are those of the specification, serve the other pleat crates. They are
//! hidden because they may change with any version.
#![forbid(unsafe_code)]

#[doc(hidden)]
pub mod bits;
#[doc(hidden)]
pub mod catalog;
#[doc(hidden)]
#[cfg_attr(not(feature = "encryption"), path = "no_cobblestone.rs")]
pub mod cobblestone;
mod error;
#[doc(hidden)]
pub mod fields;
#[doc(hidden)]
pub mod frame;
#[doc(hidden)]
pub mod header;
#[doc(hidden)]
pub mod index;
#[doc(hidden)]
pub mod ledger;
#[doc(hidden)]
pub mod limits;
mod metadata;
mod method;
mod models;
#[doc(hidden)]
pub mod parity;
#[doc(hidden)]
pub mod path;
#[doc(hidden)]
pub mod preamble;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod reference;
#[doc(hidden)]
pub mod seal;
#[doc(hidden)]
pub mod section;
#[doc(hidden)]
pub mod snapshot;
#[doc(hidden)]
pub mod sync;

pub use error::{Corruption, Error, Feature, Limit};
pub use metadata::{Attribute, Device, Metadata, Owner, Timestamp};
pub use method::Method;
pub use models::{Model, Models};
pub use parity::Parity;
pub use path::PathFault;
