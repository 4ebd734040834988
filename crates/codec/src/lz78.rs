//! The `lz78` method: Ziv and Lempel's dictionary coder, with codes that grow to 16 bits.
//!
//! Each token is the code of the longest known phrase and the byte after it, and the two together
//! become a new phrase. A full dictionary is kept while it pays, and then emptied by a reserved
//! code.

use std::ops::Range;

use pleat_format::bits::{BitReader, BitWriter};

use crate::DecodeError;
use crate::limit::assert_fits;
use crate::phrases::{MAX_CAPACITY, Payoff, Phrase, Phrases, capacity_for, code_width};

const EMPTY_PHRASE: u16 = 0;
const RESET: u32 = 1;
const FIRST_FREE: u32 = 2;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::lz78;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// lz78::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 3);
///
/// let mut decoded = vec![0; data.len()];
/// lz78::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(mut data: &[u8], out: &mut Vec<u8>) {
    assert_fits(data);
    let mut phrases = Phrases::new(FIRST_FREE, capacity_for(FIRST_FREE, data.len()));
    let (mut bits, mut payoff) = (BitWriter::new(out), Payoff::default());
    while !data.is_empty() {
        let (before, width) = (data.len(), code_width(phrases.next_free()));
        let is_full = phrases.is_full();
        bits.put(phrases.lengthen(Phrase::initial(EMPTY_PHRASE), &mut data).code.into(), width);
        if let Some(&byte) = data.split_off_first() {
            bits.put(byte.into(), u8::BITS);
        }
        if payoff.calls_for_reset(before - data.len(), width + u8::BITS, is_full)
            && !data.is_empty()
        {
            bits.put(RESET, width);
            phrases.clear();
        }
    }
    bits.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    // Where in `out` each code's phrase first stood.
    let mut phrases = vec![Range::default(); FIRST_FREE as usize];
    let (mut bits, mut filled) = (BitReader::new(coded), 0);
    while filled < out.len() {
        let code = bits.take(code_width(phrases.len() as u32));
        if code == RESET {
            phrases.truncate(FIRST_FREE as usize);
            continue;
        }
        let phrase = phrases.get(code as usize).ok_or(DecodeError::Code)?.clone();
        let end = filled + phrase.len();
        if end > out.len() {
            return Err(DecodeError::Length);
        }
        out.copy_within(phrase, filled);
        if let Some(byte) = out.get_mut(end) {
            *byte = bits.take(u8::BITS) as u8;
        }
        if phrases.len() < MAX_CAPACITY as usize {
            phrases.push(filled..end + 1);
        }
        filled = end + 1;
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
        assert_eq!(coded(encode, b"aabab"), bits("0 01100001 10 01100010 11"));
    }

    #[test]
    fn a_stale_dictionary_is_emptied() {
        contract::check_recovery(encode, decode);
    }

    #[test]
    fn malformed_streams_are_refused() {
        assert_eq!(decoded(decode, &bits("0 01100001 11"), 2), Err(DecodeError::Code));
        let too_long = bits("0 01100001 10 01100010 11");
        assert_eq!(decoded(decode, &too_long, 4), Err(DecodeError::Length));
    }
}
