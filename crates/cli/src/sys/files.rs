//! Opening, raw names, and what `stat` says.

use std::ffi::OsString;
use std::fs::{File, Metadata};
use std::io;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{FileTypeExt, MetadataExt};
use std::path::{Path, PathBuf};

pub(crate) use pleat_archive::{close, is_unchanged, sync};
use rustix::fs::{Mode, OFlags};

pub(crate) const SET_ID: u32 = 0o6000;
pub(crate) const STICKY: u32 = 0o1000;

/// Opens without waiting for a FIFO's writer, so that the file's kind can be checked first.
pub(crate) fn open_without_waiting(path: &Path) -> io::Result<File> {
    let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::NOCTTY | OFlags::CLOEXEC;
    Ok(rustix::fs::open(path, flags, Mode::empty())?.into())
}

pub(crate) fn path_from(bytes: Vec<u8>) -> PathBuf {
    OsString::from_vec(bytes).into()
}

pub(crate) fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

pub(crate) fn mode_of(metadata: &Metadata) -> u32 {
    metadata.mode()
}

pub(crate) fn other_links(metadata: &Metadata) -> u64 {
    metadata.nlink().saturating_sub(1)
}

/// Whether what is written to this file can be synced.
pub(crate) fn is_on_disk(metadata: &Metadata) -> bool {
    metadata.is_file() || metadata.file_type().is_block_device()
}
