//! Reading the container: in one pass from front to back, or a block at a time in any order.
//!
//! input → frames → walk (catalogs, in order) → batches for the pipeline, or a name table
//!
//! [`ReadAt`](crate::ReadAt) → block store (checked blocks by number, cached)

mod block;
mod block_cache;
mod block_store;
mod consistency;
mod frames;
mod index;
mod members;
mod name_table;
mod walk;

pub(crate) use block_store::BlockStore;
pub(crate) use index::shards;
pub(crate) use name_table::{FileMap, NameTable};
pub(crate) use walk::Walker;
