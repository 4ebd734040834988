//! Every call that is particular to Linux. Paths here are raw bytes.

mod dir;
mod file;
mod owners;
mod process;
mod stat;

use std::ffi::OsStr;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};

pub(crate) use dir::Dir;
pub(crate) use file::{Bearer, Node, attributes, data_extents, read_at, read_link, write_all_at};
pub(crate) use owners::{group_id, group_name, user_id, user_name};
pub(crate) use process::{is_root, limits, umask};
pub(crate) use stat::{FileId, FileKind, Stat};

pub(crate) fn as_path(bytes: &[u8]) -> &Path {
    Path::new(OsStr::from_bytes(bytes))
}

pub(crate) fn as_bytes(path: &Path) -> &[u8] {
    path.as_os_str().as_bytes()
}

pub(crate) fn into_bytes(path: PathBuf) -> Vec<u8> {
    path.into_os_string().into_vec()
}
