//! The tools' own calls that are particular to one system.

mod allocator;
mod files;
#[cfg(feature = "mount")]
pub(crate) mod fuse;
#[cfg(all(target_os = "linux", not(plain_unix)))]
mod linux;
mod out_of_memory;
#[cfg(any(not(target_os = "linux"), plain_unix))]
mod plain;
mod signals;
mod streams;
mod terminal;

#[cfg(feature = "http")]
pub(crate) use allocator::footprint;
pub(crate) use allocator::has_room;
pub(crate) use files::*;
#[cfg(all(target_os = "linux", not(plain_unix)))]
use linux as native;
pub(crate) use out_of_memory::fail_cleanly_without_memory;
#[cfg(any(not(target_os = "linux"), plain_unix))]
use plain as native;
pub(crate) use signals::*;
pub(crate) use streams::*;
pub(crate) use terminal::HiddenInput;
