//! The `lzw` method: Welch's dictionary coder, with codes that grow from 9 to 16 bits.
//!
//! Each code names the longest known phrase, and that phrase with the next byte becomes known.
//! A full dictionary is kept while it pays, and then emptied by a reserved code.

#[doc(hidden)]
pub mod dictionary;

use pleat_format::bits::{BitReader, BitWriter};

use crate::DecodeError;
use crate::limit::assert_fits;
use crate::phrases::{capacity_for, code_width};
use dictionary::{Decoder, Encoder, Payoff, Shape};

const RESET: u16 = 256;
const FIRST_FREE: u32 = 257;

fn shape(capacity: u32) -> Shape {
    Shape::new(0..=u8::MAX, FIRST_FREE, capacity).expect("the capacity is within the limits")
}

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::lzw;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// lzw::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 5);
///
/// let mut decoded = vec![0; data.len()];
/// lzw::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(mut data: &[u8], out: &mut Vec<u8>) {
    assert_fits(data);
    let capacity = capacity_for(FIRST_FREE, data.len());
    let (mut encoder, mut payoff) = (Encoder::new(&shape(capacity)), Payoff::default());
    let mut bits = BitWriter::new(out);
    loop {
        let (before, limit) = (data.len(), encoder.code_limit());
        let Some(code) = encoder.next_code(&mut data) else { break };
        let width = code_width(limit);
        bits.put(code.into(), width);
        if payoff.calls_for_reset(before - data.len(), width, limit == capacity) {
            bits.put(RESET.into(), width);
            encoder.reset();
        }
    }
    let width = code_width(encoder.code_limit());
    if let Some(code) = encoder.reset() {
        bits.put(code.into(), width);
    }
    bits.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], mut out: &mut [u8]) -> Result<(), DecodeError> {
    let mut decoder = Decoder::new(&shape(capacity_for(FIRST_FREE, out.len())));
    let mut bits = BitReader::new(coded);
    while !out.is_empty() {
        match bits.take(code_width(decoder.code_limit())) as u16 {
            RESET => decoder.reset(),
            code => {
                let phrase = decoder.expand(code)?;
                let room = out.split_off_mut(..phrase.len()).ok_or(DecodeError::Length)?;
                room.copy_from_slice(phrase);
            }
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
        assert_eq!(coded(encode, b"aaab"), bits("001100001 100000001 001100010"));
    }

    #[test]
    fn a_stale_dictionary_is_emptied() {
        contract::check_recovery(encode, decode);
    }

    #[test]
    fn malformed_streams_are_refused() {
        assert_eq!(decoded(decode, &bits("100000001"), 2), Err(DecodeError::Code));
        assert_eq!(decoded(decode, &bits("001100001 100000010"), 3), Err(DecodeError::Code));
        assert_eq!(decoded(decode, &bits("001100001 100000001"), 2), Err(DecodeError::Length));
        let after_reset = bits("001100001 100000000 100000001");
        assert_eq!(decoded(decode, &after_reset, 3), Err(DecodeError::Code));
    }
}
