//! The disk, as a source of entries and as a sink for them.

pub(crate) mod compare;
mod dir_cache;
mod pending;
pub(crate) mod restore;
pub(crate) mod scan;
pub(crate) mod source;
pub(crate) mod sys;

pub(crate) use dir_cache::DirCache;
pub use pending::{Commit, PendingFile, abandon_pending_files};
pub use sys::is_unchanged;
