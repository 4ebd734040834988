//! The `huffman` method: static canonical Huffman codes, limited in length by package-merge.
//!
//! The input is cut into pieces, and each is one coded byte stream with a code of its own. `lz`
//! codes its literals, tokens and offset classes as the same streams.

mod canonical;
mod lanes;
pub(crate) mod stream;

use pleat_format::fields::Fields;

use crate::limit::assert_fits;
use crate::{DecodeError, Kernels};
use stream::Construction;

/// Bytes that share one code.
const PIECE: usize = 128 << 10;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::huffman;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// huffman::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 3);
///
/// let mut decoded = vec![0; data.len()];
/// huffman::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    encode_with(Kernels::detect(), stream::optimal_lengths, data, out);
}

/// As [`encode`], with codes from any construction.
pub(crate) fn encode_with(
    kernels: Kernels,
    construction: Construction,
    data: &[u8],
    out: &mut Vec<u8>,
) {
    assert_fits(data);
    let mut writer = stream::Writer::new(kernels, construction);
    data.chunks(PIECE).for_each(|piece| writer.write(piece, out));
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    decode_with(Kernels::detect(), coded, out)
}

/// As [`decode`], with the given instructions.
pub(crate) fn decode_with(
    kernels: Kernels,
    coded: &[u8],
    out: &mut [u8],
) -> Result<(), DecodeError> {
    let mut fields = Fields::new(coded);
    for piece in out.chunks_mut(PIECE) {
        stream::read(kernels, &mut fields, piece)?;
    }
    Ok(fields.finish()?)
}
