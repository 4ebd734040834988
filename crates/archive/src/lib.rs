//! Pack, list, verify and extract pleat archives.
//!
//! | To | Use |
//! |---|---|
//! | pack paths | [`pack`] |
//! | add entries from memory | [`Writer`] |
//! | list, verify, extract or read one member | [`Archive`] |
//! | restore a damaged archive from its parity | [`Repair`] |
//! | compress and decompress a plain stream | [`StreamWriter`] and [`StreamReader`] |
//! | read and write gzip, compress and tar | [`foreign`] |
//! | see what each method makes of some data | [`analyze`] |
//!
//! Work is spread over all cores, and the bytes written do not depend on how many there are.
//! An [`Observer`] hears of progress, entries and problems. With `&mut ()` as the observer, the
//! first error ends the operation. Items that are hidden from these pages serve the `pleat` tools,
//! and may change with any version.
//!
//! ```
//! use pleat_archive::{Archive, ExtractOptions, PackOptions, pack};
//!
//! let scratch = tempfile::tempdir()?;
//! std::fs::create_dir(scratch.path().join("notes"))?;
//! std::fs::write(scratch.path().join("notes/today"), "fold here")?;
//!
//! let mut options = PackOptions::default();
//! options.directory = scratch.path().into();
//! let mut bytes = Vec::new();
//! pack(["notes"], &mut bytes, &options, &mut ())?;
//!
//! let copy = scratch.path().join("copy");
//! Archive::from_reader(&bytes[..]).extract(&copy, &ExtractOptions::default(), &mut ())?;
//! assert_eq!(std::fs::read(copy.join("notes/today"))?, b"fold here");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
#![forbid(unsafe_code)]

pub mod analyze;
mod compare;
mod dir_cache;
mod display;
mod entry;
mod error;
pub mod foreign;
mod globs;
mod hoard;
mod names;
mod observer;
mod pack;
mod parity;
mod pending;
mod pool;
mod read;
mod resources;
mod restore;
mod signature;
mod sys;
mod write;

pub use compare::{Comparison, Difference, Mismatch};
pub use display::Escaped;
pub use entry::{Entry, EntryKind};
pub use error::{Action, Category, Cause, Error, ForeignFault, IoError};
pub use observer::{BlockInfo, Observer, Progress, Summary, Warning};
pub use pack::{PackOptions, pack};
pub use parity::Repair;
#[doc(hidden)]
pub use pending::{Commit, PendingFile, abandon_pending_files};
pub use pleat_codec::{DecodeError, Level};
pub use pleat_format::{
    Attribute, Corruption, Device, Error as FormatError, Feature, Limit, Metadata, Method, Owner,
    Parity, PathFault, Timestamp,
};
pub use read::{Archive, ReadOptions, StreamReader};
pub use resources::Resources;
pub use restore::{ExtractOptions, Overwrite};
pub use signature::ForeignFormat;
pub use write::{StreamWriter, WriteOptions, Writer};

/// The bytes that every archive starts with.
pub const SIGNATURE: [u8; 4] = pleat_format::header::SIGNATURE;
