//! What operations run on: threads, buffers, one budget for their memory, and the way from a source
//! to a sink.
//!
//! source → pipeline (decodes on all threads) → steps (what is whole) → transfer → sink

mod budget;
mod buffers;
mod gate;
mod input;
mod pipeline;
mod pool;
mod spool;
mod steps;
mod transfer;

pub(crate) use budget::{Budget, Reservation, SystemLimits};
pub(crate) use buffers::{Buffers, footprint};
pub(crate) use gate::Gate;
pub(crate) use input::{CAPACITY, Cursor, Input, read_some, seek_target};
pub(crate) use pool::{Pool, alongside, for_each_run, lock};
pub(crate) use spool::Spool;
pub(crate) use steps::{Step, Steps};
pub(crate) use transfer::Transfer;
