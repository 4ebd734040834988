//! The operations, each of which joins a source to a sink.

pub mod analyze;
mod archive;
mod compare;
mod contents;
#[cfg(feature = "write")]
mod convert;
mod entries;
mod extract;
#[cfg(feature = "foreign")]
pub mod foreign;
mod indexed;
#[cfg(feature = "write")]
mod pack;
#[cfg(feature = "parity")]
mod repair;
mod snapshots;
mod source;
mod stream_reader;
#[cfg(feature = "write")]
mod stream_writer;
#[doc(hidden)]
pub mod tree;
#[cfg(feature = "write")]
mod update;
mod verify;
#[cfg(feature = "write")]
mod writer;

use crate::fs::sys;
use crate::model::{CancelToken, ReadOptions, Resources, WriteOptions};
use crate::runtime::Budget;
pub use archive::Archive;
pub use entries::{Entries, EntryReader};
pub use indexed::{FileReader, IndexedArchive};
#[cfg(feature = "parity")]
pub use repair::Repair;
pub use stream_reader::StreamReader;
#[cfg(feature = "write")]
pub use {
    pack::pack,
    stream_writer::StreamWriter,
    update::{Pruned, prune, update, update_stream},
    writer::Writer,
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
