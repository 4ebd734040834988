//! Every call into the operating system. Paths here are raw bytes.
//!
//! `unix` is plain POSIX, and `linux` is what only Linux has. docs/system-calls.md lists the calls
//! that a system may refuse, and what is done then.

mod linux;
mod unix;

pub(crate) use linux::{Bearer, attributes, data_extents, limits};
pub use unix::is_unchanged;
pub(crate) use unix::{
    Dir, FileId, FileKind, Node, Stat, as_bytes, as_path, group_id, group_name, into_bytes,
    is_root, read_at, read_link, sync, umask, user_id, user_name, write_all_at,
};
