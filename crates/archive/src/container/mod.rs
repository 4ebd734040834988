//! The `.pleat` container: frames and blocks, read, written and repaired.

pub(crate) mod parity;
pub(crate) mod read;
pub(crate) mod write;
