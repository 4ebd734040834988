//! Writing archives: entries are gathered into blocks, coded on all threads, and framed in order.

mod blocks;
mod coding;
mod cut;
mod frames;
mod gather;
mod pages;
mod references;
mod report;
mod segment;
mod sink;

pub(crate) use blocks::BlockWriter;
pub(crate) use coding::Filled;
pub(crate) use cut::{CATALOG_BUDGET, ENTRY_WEIGHT, Gauge, catalog_cost, name_cost};
pub(crate) use gather::Gatherer;
pub(crate) use references::Basis;
pub(crate) use segment::{SegmentEnd, SegmentStart};
pub(crate) use sink::ArchiveSink;
