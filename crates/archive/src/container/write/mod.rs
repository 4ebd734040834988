//! Writing archives: entries are gathered into blocks, coded on all threads, and framed in order.

mod blocks;
mod frames;
mod gather;

pub(crate) use blocks::{BlockWriter, Filled};
pub(crate) use gather::{
    CATALOG_BUDGET, Gatherer, HOLE_COST, catalog_cost, check_storable, name_cost,
};
