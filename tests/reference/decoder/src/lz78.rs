//! Section 9.6: `lz78`.

use crate::conventions::{Bits, Output, Result, require};

const RESET: usize = 1;
const FIRST_PHRASE: usize = 2;
pub(crate) const MOST_CODES: usize = 65_536;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut bits = Bits::new(stored);
    let mut output = Output::new(n);
    // Indexed by code, so its length is `next`.
    let mut phrases = vec![Vec::new(); FIRST_PHRASE];
    while !output.is_full() {
        let code = read_code(&mut bits, phrases.len())?;
        if code == RESET {
            phrases.truncate(FIRST_PHRASE);
            continue;
        }
        output.append(&phrases[code])?;
        if !output.is_full() {
            let byte = [bits.byte()?];
            output.append(&byte)?;
            if phrases.len() < MOST_CODES {
                phrases.push([&phrases[code][..], &byte].concat());
            }
        }
    }
    bits.finish()?;
    Ok(output.data)
}

/// Reads a code below `limit`, in the fewest bits that can hold `limit` − 1.
pub(crate) fn read_code(bits: &mut Bits, limit: usize) -> Result<usize> {
    let code = bits.bits((limit - 1).ilog2() + 1)? as usize;
    require(code < limit, "9.6, 9.7: a code has no meaning")?;
    Ok(code)
}
