//! Standard streams, raw names, and what `stat` says.

use std::ffi::OsString;
use std::fs::{File, FileTimes, Metadata, Permissions};
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStringExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};

pub(crate) use pleat_archive::is_unchanged;
use rustix::fs::{Mode, OFlags};

/// The most that an ordinary user may ask for.
const PIPE_SIZE: usize = 1 << 20;

pub(crate) const SET_ID: u32 = 0o6000;
pub(crate) const STICKY: u32 = 0o1000;

/// A standard stream as a file: no line buffering, and few wake-ups if it is a pipe.
pub(crate) fn unbuffered(stream: impl AsFd) -> io::Result<File> {
    let _ = rustix::pipe::fcntl_setpipe_size(&stream, PIPE_SIZE);
    Ok(stream.as_fd().try_clone_to_owned()?.into())
}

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

/// Gives `file` the times and permissions of `model`, and its owner as far as that is allowed.
pub(crate) fn copy_metadata(model: &Metadata, file: &File) -> io::Result<()> {
    let mut mode = model.mode() & 0o777;
    if fchown(file, Some(model.uid()), Some(model.gid()))
        .or_else(|_| fchown(file, None, Some(model.gid())))
        .is_err()
    {
        // Another group must get no more than everybody had.
        mode &= !0o070 | (mode & 0o007) << 3;
    }
    let timed = file.set_times(
        FileTimes::new().set_accessed(model.accessed()?).set_modified(model.modified()?),
    );
    file.set_permissions(Permissions::from_mode(mode)).and(timed)
}
