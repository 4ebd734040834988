//! Writing archives: entries are gathered into blocks, coded on all threads, and framed in order.

mod blocks;
mod cut;
mod frames;
mod gather;
mod sink;

pub(crate) use blocks::{BlockWriter, Filled};
pub(crate) use cut::{CATALOG_BUDGET, ENTRY_WEIGHT, Gauge, catalog_cost, name_cost};
pub(crate) use gather::Gatherer;
pub(crate) use sink::ArchiveSink;
