//! Reading the container: in one pass from front to back, or a block at a time in any order.
//!
//! input → frames → walk (catalogs, in order) → batches for the pipeline, or a name table
//!
//! A file of [`snapshots`] is read from its end instead, and gives batches of the same kind.
//!
//! [`ReadAt`](crate::ReadAt) → block store (checked blocks in any order, cached)

mod block_cache;
mod block_store;
mod coded;
mod consistency;
mod expand;
mod forecast;
mod frames;
mod front;
mod index;
mod members;
mod name_table;
mod reach;
pub(crate) mod snapshots;
mod walk;
mod window;

pub(crate) use block_store::{BlockStore, FoundBlocks};
pub(crate) use coded::{DataForm, Place};
pub(crate) use frames::find_frame;
pub(crate) use index::shards;
pub(crate) use name_table::{FileMap, Item, NameTable};
pub(crate) use reach::{LONGEST_IN_MEMORY, SHARE_OF_LIMIT};
pub(crate) use walk::Walker;
pub(crate) use window::Window;
