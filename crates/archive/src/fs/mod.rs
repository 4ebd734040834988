//! The disk, as a source of entries and as a sink for them.

pub(crate) mod compare;
pub(crate) mod contents;
mod dir_cache;
mod lock;
mod pending;
pub(crate) mod restore;
mod rights;
pub(crate) mod scan;
pub(crate) mod source;
pub(crate) mod sys;
mod template;

pub(crate) use dir_cache::DirCache;
pub use lock::lock_archive;
pub use pending::{Commit, PendingFile, abandon_pending_files};
pub use restore::FileStyle;
pub use sys::{close, is_unchanged, sync};
pub use template::Template;
