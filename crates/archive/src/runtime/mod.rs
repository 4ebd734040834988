//! What operations run on: threads, buffers, and one budget for their memory.

mod budget;
mod buffers;
mod pool;

pub(crate) use budget::{Budget, Reservation, SystemLimits};
pub(crate) use buffers::Buffers;
pub(crate) use pool::{Pool, for_each_run, lock};
