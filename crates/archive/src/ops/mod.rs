//! The operations, each of which joins a source to a sink.

pub mod analyze;
mod archive;
mod compare;
mod compress;
mod contents;
mod convert;
mod decompress;
mod entries;
mod extract;
pub mod foreign;
mod indexed;
mod pack;
mod read_as_archive;
mod repair;
mod source;
mod stream_reader;
mod stream_writer;
mod verify;
mod writer;

use crate::formats::tar::Accounts;
use crate::fs::sys;
use crate::model::{CancelToken, ReadOptions, Resources, WriteOptions};
use crate::runtime::Budget;
pub use archive::Archive;
pub use entries::{Entries, EntryReader};
pub use indexed::{FileReader, IndexedArchive};
pub use pack::pack;
pub use repair::Repair;
pub use stream_reader::StreamReader;
pub use stream_writer::StreamWriter;
pub use writer::Writer;

/// This system's users and groups, for the names in a tar's ACLs.
const ACCOUNTS: Accounts = Accounts {
    user_id: sys::user_id,
    group_id: sys::group_id,
    user_name: sys::user_name,
    group_name: sys::group_name,
};

/// The one budget of an operation, which it hands to all of its parts.
fn budget_for(resources: Resources, cancel: Option<CancelToken>) -> Budget {
    Budget::new(resources, cancel, sys::limits())
}

impl ReadOptions {
    fn budget(&self) -> Budget {
        budget_for(self.resources, self.cancel.clone())
    }
}

impl WriteOptions {
    fn budget(&self) -> Budget {
        budget_for(self.resources, self.cancel.clone())
    }
}
