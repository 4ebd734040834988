//! The `.pleat` container: frames and blocks, read, written and repaired.

#[cfg(feature = "parity")]
pub(crate) mod parity;
pub(crate) mod read;
#[cfg(feature = "write")]
pub(crate) mod write;
