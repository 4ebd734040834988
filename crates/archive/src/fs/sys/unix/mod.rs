//! What Linux and macOS both have. Where Linux has a faster or safer way, that is tried first.

mod attributes;
mod dir;
mod file;
mod holes;
mod owners;
mod process;
mod standard;
mod stat;

use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub(crate) use attributes::{Bearer, attributes};
pub(crate) use dir::{Dir, DirEntry};
pub(crate) use file::{
    Node, SAME_ID, copy_range, extend, read_at, read_link, sync_everything, sync_file_system,
    write_all_at,
};
pub use file::{close, sync};
pub(crate) use holes::data_extents;
pub(crate) use owners::{group_id, group_name, user_id, user_name};
pub(crate) use process::{is_in_group, is_root, limits, umask};
use rustix::fs::{Mode, RawMode};
use rustix::io::Errno;
pub use stat::is_unchanged;
pub(crate) use stat::{FileId, FileKind, Stat, is_mount_point};

/// Whether an optional call was turned down, as opposed to tried in vain. Old kernels, sandboxes
/// and file systems each have their own way of saying so.
pub(super) fn is_refusal(error: Errno) -> bool {
    [Errno::NOSYS, Errno::PERM, Errno::ACCESS, Errno::INVAL, Errno::NOTSUP, Errno::NOTTY]
        .contains(&error)
}

/// The type of a mode is narrower on macOS.
fn mode_of(bits: u32) -> Mode {
    Mode::from_raw_mode(bits as RawMode)
}

pub(crate) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub(crate) fn as_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

pub(crate) fn into_bytes(path: PathBuf) -> Vec<u8> {
    path.into_os_string().into_vec()
}
