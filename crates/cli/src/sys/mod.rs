//! The tools' own calls that are particular to one system.

mod allocator;
mod files;
mod signals;

pub(crate) use files::*;
pub(crate) use signals::*;
