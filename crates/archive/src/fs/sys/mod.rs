//! Every call into the operating system. Paths here are raw bytes.
//!
//! `unix` is plain POSIX, and `linux` is what only Linux has. docs/system-calls.md lists the calls
//! that a system may refuse, and what is done then.

mod linux;
mod unix;

pub(crate) use linux::{Bearer, attributes, data_extents, limits};
pub(crate) use unix::{
    Dir, FileId, FileKind, Node, SAME_ID, Stat, as_bytes, as_path, copy_range, extend, group_id,
    group_name, into_bytes, is_in_group, is_root, read_at, read_link, sync_everything,
    sync_file_system, umask, user_id, user_name, write_all_at,
};
pub use unix::{close, is_unchanged, sync};
