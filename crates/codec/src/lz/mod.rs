//! The `lz` method: LZ77 over a whole block, with canonical Huffman codes, laid out for the decoder.
//!
//! A block is a series of chunks. A chunk holds sequences (some literals, then a match) as separate
//! byte streams, so that decoding is three passes without unpredictable branches: entropy decoding,
//! expansion into lengths and distances, and copying. Levels differ only in how matches are chosen.

mod decode;
mod encode;
mod layout;
#[cfg(test)]
mod tests;

pub(crate) use decode::Decoder;
pub(crate) use encode::Encoder;

use crate::{DecodeError, Kernels, Level};

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::{Level, lz};
///
/// let data = b"to fold or not to fold, ".repeat(100);
/// let mut coded = Vec::new();
/// lz::encode(Level::DEFAULT, &data, &mut coded);
/// assert!(coded.len() < 50);
///
/// let mut decoded = vec![0; data.len()];
/// lz::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(level: Level, data: &[u8], out: &mut Vec<u8>) {
    Encoder::new(Kernels::detect(), level).encode(data, out);
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    Decoder::default().decode(Kernels::detect(), coded, out)
}
