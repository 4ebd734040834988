//! Read and write pleat archives, and the tar, zip and compressed files that people already have.
//!
//! ```
//! use pleat_archive::{Archive, ExtractOptions, PackOptions, pack};
//!
//! let scratch = tempfile::tempdir()?;
//! std::fs::create_dir(scratch.path().join("notes"))?;
//! std::fs::write(scratch.path().join("notes/today"), "fold here")?;
//!
//! let options = PackOptions::default().directory(scratch.path()).exclude(["*.tmp"]);
//! let mut bytes = Vec::new();
//! pack(["notes"], &mut bytes, &options, &mut ())?;
//!
//! let copy = scratch.path().join("copy");
//! Archive::from_reader(&bytes[..]).extract(&copy, &ExtractOptions::default(), &mut ())?;
//! assert_eq!(std::fs::read(copy.join("notes/today"))?, b"fold here");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use | Feature |
//! |---|---|---|
//! | list, verify, extract or compare | [`Archive`] | |
//! | read one entry after another, even from a pipe | [`Archive::into_entries`] | |
//! | read and seek in many files by name, from many threads | [`IndexedArchive`] | |
//! | list snapshots, and choose one | [`Archive::snapshots`], [`ReadOptions::snapshot`] | |
//! | decompress a plain stream | [`StreamReader`] | |
//! | see what each method makes of some data | [`analyze`] | |
//! | pack paths, as fast and as small as the tool does | [`pack`] | `write` |
//! | add entries from memory, the disk or another archive | [`Writer`] | `write` |
//! | keep the history of a tree or a stream in one file | [`update`], [`update_stream`], [`prune`] | `write` |
//! | compress a plain stream | [`StreamWriter`] | `write` |
//! | encrypt, and read what is encrypted | [`Encryption`], [`Keys`] | `encryption` |
//! | restore a damaged archive from its parity | [`Repair`] | `parity` |
//! | repack any archive as a new one | [`Archive::convert`] | `write` |
//! | read and write tar, gzip and compress | [`foreign`] | `foreign` |
//! | read and write zip; read xz, zstd and bzip2 | [`foreign`] | `zip`, `xz`, `zstd`, `bzip2` |
//!
//! All features are on by default, and `write` includes `parity`. A program that only reads pleat
//! archives can set `default-features = false`. The directory `examples` has three short programs.
//!
//! # Habits
//!
//! - **Options** start from `default()`. Each has a public field and a chained setter of one name.
//!   A function that ignores some of its options says so.
//! - **Problems.** An [`Observer`] hears of progress, entries and problems, and decides whether to go
//!   on after an [`Error`]. With `&mut ()` as the observer, the first error ends the operation. An
//!   `Error` converts to an [`std::io::Error`], from which `downcast` gets it back.
//! - **Threads.** Work is spread over all cores, and the bytes written do not depend on how many
//!   there are. [`Resources`] limits threads and memory, and a [`CancelToken`] ends the work.
//! - **Paths** in an archive are raw bytes. [`Entry::as_path`] gives the system's type.
//!
//! Items that are hidden from these pages serve the `pleat` tools, and may change with any version.
#![forbid(unsafe_code)]
// Features switch whole modules, and leave what those share with the rest in place.
#![cfg_attr(
    not(all(
        feature = "bzip2",
        feature = "encryption",
        feature = "write",
        feature = "xz",
        feature = "zip",
        feature = "zstd"
    )),
    allow(dead_code, unused_imports)
)]

mod container;
#[cfg(feature = "foreign")]
mod formats;
mod fs;
mod model;
mod ops;
mod runtime;

#[doc(hidden)]
pub use fs::{
    Commit, FileStyle, PendingFile, Template, abandon_pending_files, close, is_unchanged,
    lock_archive, sync,
};
pub use model::{
    Account, Action, Attribute, BlockInfo, CancelToken, Category, Cause, Comparison, Corruption,
    DecodeError, Device, Difference, Entry, EntryKind, Error, Escaped, ExtractOptions, Feature,
    ForeignFault, ForeignFormat, Format, FormatError, IoError, Level, Limit, Metadata, Method,
    Mismatch, Model, Models, Observer, Overwrite, Owner, PackOptions, Parity, PathFault, Progress,
    Reach, ReadAt, ReadOptions, Resources, Summary, Timestamp, Warning, WriteOptions,
};
pub use model::{Change, PruneOptions, Snapshot, SnapshotFault, UpdateOptions};
pub use model::{Encryption, KeyFault, Keys, Locked};
#[doc(hidden)]
pub use model::{Forecast, Prefetcher};
#[cfg(feature = "encryption")]
pub use model::{Identity, Passphrase, Recipient};
pub use ops::*;

/// The bytes that every archive starts with.
pub const SIGNATURE: [u8; 4] = pleat_format::header::SIGNATURE;
