//! Extraction. The decoding threads create whatever is new and lies in one block. Everything else
//! (conflicts, failures, files that span blocks) is left to the calling thread, in archive order.

mod destination;
mod directories;
mod metadata;
mod parallel;
mod place;
mod sink;

pub(crate) use metadata::Policy;

pub(crate) use metadata::set_attributes;
pub(crate) use sink::Restorer;
