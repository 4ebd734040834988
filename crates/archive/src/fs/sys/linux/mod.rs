//! What only Linux has.

mod attributes;
mod dir;
mod file;
mod process;

pub(super) use attributes::default_list;
pub(crate) use attributes::{Bearer, attributes};
pub(super) use dir::{HANDLE, LONGEST_PATH, open_beneath, read_entries, rename_new};
pub(crate) use file::data_extents;
pub(super) use file::{copy_in_kernel, sync_file_system};
pub(crate) use process::limits;
pub(super) use process::umask;
