//! Reading a file of snapshots, from its end backwards.
//!
//! store (frames by address) → log (segments and their roots) → load (pages, then catalogs) → tree
//! → source (batches, whose data is on loan from blocks)

mod check;
mod ends;
mod load;
mod loans;
mod log;
mod node;
mod source;
mod store;
mod tree;

pub(crate) use ends::holds_snapshots;
pub(crate) use log::{Log, Stored};
pub(crate) use node::{Extent, Node, RecordId};
pub(crate) use source::{SnapshotSource, Wanted};
pub(crate) use tree::{Tree, TreeBuilder};
