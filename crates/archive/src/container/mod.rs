//! The `.pleat` container: frames and blocks, read, written, sealed and repaired.

#[cfg(feature = "parity")]
pub(crate) mod parity;
pub(crate) mod read;
mod seal;
#[cfg(feature = "write")]
pub(crate) mod write;
