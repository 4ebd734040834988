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

mod container;
mod formats;
mod fs;
mod model;
mod ops;
mod runtime;

#[doc(hidden)]
pub use fs::{
    Commit, FileStyle, PendingFile, Template, abandon_pending_files, close, is_unchanged, sync,
};
pub use model::{
    Action, Attribute, BlockInfo, CancelToken, Category, Cause, Comparison, Corruption,
    DecodeError, Device, Difference, Entry, EntryKind, Error, Escaped, ExtractOptions, Feature,
    ForeignFault, ForeignFormat, Format, FormatError, Identity, IoError, Level, Limit, Metadata,
    Method, Mismatch, Observer, Overwrite, Owner, PackOptions, Parity, PathFault, Progress, Reach,
    ReadAt, ReadOptions, Resources, Summary, Timestamp, Warning, WriteOptions,
};
pub use ops::{
    Archive, Entries, EntryReader, FileReader, IndexedArchive, Repair, StreamReader, StreamWriter,
    Writer, analyze, foreign, pack,
};

/// The bytes that every archive starts with.
pub const SIGNATURE: [u8; 4] = pleat_format::header::SIGNATURE;
