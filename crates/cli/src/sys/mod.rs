//! The tools' own calls that are particular to one system.

mod allocator;
mod files;
#[cfg(feature = "mount")]
pub(crate) mod fuse;
mod out_of_memory;
mod signals;
mod streams;
mod terminal;

#[cfg(feature = "http")]
pub(crate) use allocator::footprint;
pub(crate) use allocator::has_room;
pub(crate) use files::*;
pub(crate) use out_of_memory::fail_cleanly_without_memory;
pub(crate) use signals::*;
pub(crate) use streams::*;
pub(crate) use terminal::HiddenInput;
