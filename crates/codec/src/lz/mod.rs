//! The `lz` method: LZ77 over a whole block, with canonical Huffman codes, laid out for the decoder.
//!
//! A block is a series of chunks. A chunk holds sequences (some literals, then a match) as separate
//! byte streams, so that decoding is three passes without unpredictable branches: entropy decoding,
//! expansion into lengths and distances, and copying. Levels differ only in how matches are chosen.
//!
//! `adaptive-lz` is the same with a second form of chunk, whose entropy stage is in `adaptive`.
//!
//! # Why it is laid out like this
//!
//! - A long length is an escape byte, not several tokens. Vector code merges the escapes into the
//!   tokens before the copy pass, so they cost no branch.
//! - A repeat names one of the last sequences, not a place in a move-to-front list. So vector code
//!   resolves sixteen at a time, and eight repeats cost no more than one.
//! - A distance is a class and extra bits. By their entropy, byte planes would take 0.2 % more, and
//!   up to three more Huffman symbols for each match. Entropy decoding is already about a third of
//!   the decoder's time.
//!
//! Each row below changes one thing in a trial build, at level 3 on a Zen 5, over 8 MiB blocks of
//! the benchmark's trees. Speed is a multiple of zstd's, and differences below 0.1 are noise.
//!
//! | Layout | Size | Decoding speed |
//! |---|--:|--:|
//! | As specified: 3 + 5 bit tokens with escapes, 8 repeats, 8 Huffman lanes | 1.000 | 1.79 |
//! | No match over 32 bytes, so that a long one is several tokens | 1.021 | 1.63 |
//! | 2 + 6 bit tokens | 1.000 | 1.70 |
//! | 4 + 4 bit tokens | 1.002 | 1.78 |
//! | 1 repeat | 1.019 | 1.78 |
//! | 3 repeats | 1.001 | 1.86 |
//! | 4 lanes | 1.000 | 1.64 |
//! | 12 lanes | 1.000 | 1.74 |

mod adaptive;
mod decode;
mod encode;
mod layout;
#[cfg(test)]
mod tests;

pub(crate) use adaptive::MODEL_MEMORY;
pub(crate) use decode::Decoder;
pub(crate) use encode::{Adapting, Encoder};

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
