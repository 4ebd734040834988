//! Writing archives: entries are gathered into blocks, coded on all threads, and framed in order.

mod blocks;
mod frames;
mod gather;
mod options;
mod stream;
mod writer;

pub(crate) use blocks::{BlockWriter, Filled};
pub(crate) use gather::{CATALOG_BUDGET, Gatherer, HOLE_COST, catalog_cost, name_cost};
pub(crate) use options::BlockSize;
pub use options::WriteOptions;
pub use stream::StreamWriter;
pub use writer::Writer;
pub(crate) use writer::check_storable;
