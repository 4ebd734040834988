//! The tar format: V7, ustar, GNU and pax are read, and pax is written.
//!
//! The `tar` crate supplies the layout of the headers. Its reader is not used, because it splits
//! pax records at newlines, knows neither pax sparse files nor negative times, reads long names
//! without a limit, and takes an input that stops between two members for a whole one.

mod fields;
mod pax;
mod read;
mod sink;
mod source;
mod sparse;
mod write;

use crate::model::ForeignFormat;
pub(crate) use read::{Member, Part, Reader};
pub(crate) use sink::TarSink;
pub(crate) use sparse::Map;
pub(crate) use write::Writer;

/// Headers fill one block, and data is padded to whole ones.
pub(crate) const BLOCK: usize = 512;

/// Whether `start` opens a tar with at least one member. The oldest kind has no signature.
pub(crate) fn is_tar(start: &[u8]) -> bool {
    ForeignFormat::recognise(start) == Some(ForeignFormat::Tar)
        || start.first_chunk().is_some_and(fields::has_right_checksum)
}

/// The zeros that complete the last block of `len` bytes.
fn padding(len: u64) -> u64 {
    len.wrapping_neg() % BLOCK as u64
}
