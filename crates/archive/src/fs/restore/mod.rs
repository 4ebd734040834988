//! Extraction. The decoding threads create whatever is new and lies in one block. Everything else
//! (conflicts, failures, files that span blocks) is left to the calling thread, in archive order.

mod destination;
mod directories;
mod durable;
mod links;
mod lone;
mod metadata;
mod parallel;
mod place;
mod sink;

pub(crate) use links::DirectoryLinks;
pub use lone::FileStyle;
pub(crate) use lone::{LoneFile, Written};
pub(crate) use metadata::Policy;
pub(crate) use sink::Restorer;

/// How the name of a damaged file ends.
const BROKEN: &[u8] = b".broken";
