//! The operations, each of which joins a source to a sink.

pub mod analyze;
mod archive;
mod bridge;
mod compare;
mod compress;
mod convert;
mod decompress;
mod deliver;
mod extract;
pub mod foreign;
mod from_tar;
mod pack;
mod pipeline;
mod repair;
mod stream_reader;
mod stream_writer;
mod writer;

use crate::fs::sys;
use crate::model::{CancelToken, ReadOptions, Resources, WriteOptions};
use crate::runtime::Budget;
pub use archive::Archive;
pub use pack::pack;
pub use repair::Repair;
pub use stream_reader::StreamReader;
pub use stream_writer::StreamWriter;
pub use writer::Writer;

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
