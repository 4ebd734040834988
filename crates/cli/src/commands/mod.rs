//! One module for each thing that the tools do.

pub(crate) mod analyze;
pub(crate) mod compare;
pub(crate) mod inspect;
#[cfg(feature = "mount")]
pub(crate) mod mount;
pub(crate) mod pack;
pub(crate) mod prune;
pub(crate) mod read_back;
pub(crate) mod repair;
pub(crate) mod unpack;
