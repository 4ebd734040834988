//! Every call into the operating system. Paths here are raw bytes.
//!
//! `unix` is what every system has. It leaves the rest to `linux`, or to its twin `plain`, which
//! `--cfg plain_unix` selects on Linux too. docs/system-calls.md lists the calls that a system may
//! refuse, and what is done then.

#[cfg(all(target_os = "linux", not(plain_unix)))]
mod linux;
#[cfg(any(not(target_os = "linux"), plain_unix))]
mod plain;
mod unix;

#[cfg(all(target_os = "linux", not(plain_unix)))]
use linux as native;
#[cfg(any(not(target_os = "linux"), plain_unix))]
use plain as native;
pub(crate) use unix::{Bearer, attributes, data_extents, limits};
pub(crate) use unix::{
    Dir, FileId, FileKind, Node, SAME_ID, Stat, as_bytes, as_path, copy_range, extend, group_id,
    group_name, into_bytes, is_in_group, is_mount_point, is_root, read_at, read_link,
    sync_everything, sync_file_system, umask, user_id, user_name, write_all_at,
};
pub use unix::{close, is_unchanged, sync};
