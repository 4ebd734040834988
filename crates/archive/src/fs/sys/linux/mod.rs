//! What only Linux has.

mod dir;
mod file;
mod process;

pub(super) use dir::path_through;
pub(super) use dir::{HANDLE, LONGEST_PATH, is_mount_root, open_beneath, read_entries, rename_new};
pub(super) use file::{copy_in_kernel, sync_file_system};
pub(super) use process::{machine_memory, umask};
pub(super) use rustix::fs::{fsync as sync_file, mknodat as make_node};
