//! Reading archives. Listing, verifying and extracting share one path, and differ in its end:
//!
//! input → frames → blocks (catalogs, in order) → pipeline (data, in parallel) → account → sink

mod block;
mod consistency;
mod frames;
mod index;
mod input;
mod members;
mod walk;

pub(crate) use block::{Block, Data, Event};
pub(crate) use input::Input;
pub(crate) use walk::Walker;
