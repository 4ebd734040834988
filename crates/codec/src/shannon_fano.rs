//! The `shannon-fano` method: static Shannon-Fano codes, in the stream format of [`huffman`].

use pleat_format::preamble::{CodeLengths, SYMBOLS};

use crate::{DecodeError, Kernels, huffman, prefix};

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::shannon_fano;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// shannon_fano::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 3);
///
/// let mut decoded = vec![0; data.len()];
/// shannon_fano::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    encode_with(Kernels::detect(), data, out);
}

/// As [`encode`], with the given instructions.
pub(crate) fn encode_with(kernels: Kernels, data: &[u8], out: &mut Vec<u8>) {
    huffman::encode_with(kernels, limited_lengths, data, out);
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    huffman::decode(coded, out)
}

/// Raises the lightest weights until no code is too long for the preamble. That leaves the
/// frequent symbols' proportions alone, and ends at the latest when all weights are equal.
fn limited_lengths(counts: &[u32; SYMBOLS]) -> CodeLengths {
    (0..u32::BITS)
        .find_map(|shift| {
            let weights = counts.map(|count| if count == 0 { 0 } else { count.max(1 << shift) });
            CodeLengths::new(prefix::shannon_fano(&weights).try_into().ok()?).ok()
        })
        .expect("equal weights have codes of at most eight bits")
}

#[cfg(test)]
mod tests {
    use pleat_format::preamble::MAX_CODE_LENGTH;

    use super::*;
    use crate::contract;

    #[test]
    fn keeps_the_contract() {
        contract::check(encode, decode);
    }

    #[test]
    fn weights_are_flattened_only_when_a_code_is_too_long() {
        let mut counts = [0; SYMBOLS];
        counts[..5].copy_from_slice(&[35, 17, 17, 16, 15]);
        assert_eq!(limited_lengths(&counts).as_array()[..6], [2, 2, 2, 3, 3, 0]);

        (0..17).for_each(|symbol| counts[symbol] = 1 << symbol);
        assert_eq!(prefix::shannon_fano(&counts)[0], 16);
        let lengths = *limited_lengths(&counts).as_array();
        assert!(lengths[..17].iter().all(|length| (1..=MAX_CODE_LENGTH).contains(length)));
        assert_eq!(lengths[16], 1);
    }
}
