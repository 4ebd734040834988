//! The `adaptive-huffman` method: one pass and no preamble.
//!
//! Both sides start from a code that holds only an escape, and update it in step after each byte,
//! as Faller, Gallager and Knuth describe. A byte's first occurrence is the escape and eight bits.

mod tree;

use pleat_format::bits::{BitReader, BitWriter, MAX_WIDTH};

use crate::limit::assert_fits;
use crate::{DecodeError, Meter};
use tree::{Symbol, Tree};

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::adaptive_huffman;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// adaptive_huffman::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 3);
///
/// let mut decoded = vec![0; data.len()];
/// adaptive_huffman::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    encode_with(data, out, &Meter::default());
}

pub(crate) fn encode_with(data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
    assert_fits(data);
    let (mut tree, mut bits) = (Tree::new(), BitWriter::new(out));
    for step in meter.steps(0..data.len()) {
        for &byte in &data[step] {
            let known = tree.knows(byte);
            let (code, length) = tree.code(if known { Symbol::Byte(byte) } else { Symbol::Escape });
            if length > MAX_WIDTH {
                bits.put((code >> MAX_WIDTH) as u32, length - MAX_WIDTH);
            }
            bits.put(code as u32, length.min(MAX_WIDTH));
            if !known {
                bits.put(byte.into(), u8::BITS);
            }
            tree.count(byte);
        }
    }
    bits.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    decode_with(coded, out, &Meter::default())
}

pub(crate) fn decode_with(coded: &[u8], out: &mut [u8], meter: &Meter) -> Result<(), DecodeError> {
    let (mut tree, mut bits) = (Tree::new(), BitReader::new(coded));
    for step in meter.steps(0..out.len()) {
        for byte in &mut out[step] {
            let (symbol, length) = tree.symbol(bits.window());
            bits.skip(length as usize);
            *byte = match symbol {
                Symbol::Byte(byte) => byte,
                Symbol::Escape => match bits.take(u8::BITS) as u8 {
                    byte if tree.knows(byte) => return Err(DecodeError::Code),
                    byte => byte,
                },
            };
            tree.count(*byte);
        }
    }
    Ok(bits.finish_exactly()?)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contract::{self, bits, coded, decoded};

    #[test]
    fn keeps_the_contract() {
        contract::check(encode, decode);
    }

    #[test]
    fn writes_the_example_of_the_specification() {
        assert_eq!(coded(encode, b"abbb"), bits("01100001 0 01100010 01 1"));
    }

    #[test]
    fn a_code_may_be_longer_than_a_word() {
        // Fibonacci weights make the deepest tree, and the escape is at its bottom.
        let weights = std::iter::successors(Some((1, 2)), |&(a, b)| Some((b, a + b + 1)));
        let runs: Vec<Vec<u8>> = (0..33).zip(weights).map(|(byte, (n, _))| vec![byte; n]).collect();
        let mut data = runs.into_iter().rev().collect::<Vec<_>>().concat();
        let mut tree = Tree::new();
        data.iter().for_each(|&byte| tree.count(byte));
        assert!(tree.code(Symbol::Escape).1 > MAX_WIDTH);
        data.push(u8::MAX);
        contract::round_trip(encode, decode, &data);
    }

    #[test]
    fn a_known_byte_may_not_be_escaped() {
        assert_eq!(decoded(decode, &bits("01100001 0 01100001"), 2), Err(DecodeError::Code));
    }
}
