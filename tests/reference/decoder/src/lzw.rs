//! Section 9.7: `lzw`.

use crate::conventions::{Bits, Output, Result};
use crate::lz78::{MOST_CODES, read_code};

const RESET: usize = 256;
const FIRST_PHRASE: usize = 257;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut bits = Bits::new(stored);
    let mut output = Output::new(n);
    // Indexed by code, so its length is `next`.
    let mut phrases: Vec<Vec<u8>> = (0..=u8::MAX).map(|byte| vec![byte]).collect();
    phrases.resize(FIRST_PHRASE, Vec::new());
    let mut open: Option<Vec<u8>> = None;
    while !output.is_full() {
        let code = read_code(&mut bits, phrases.len() + usize::from(open.is_some()))?;
        if code == RESET {
            phrases.truncate(FIRST_PHRASE);
            open = None;
            continue;
        }
        if let Some(mut phrase) = open {
            phrase.push(phrases.get(code).unwrap_or(&phrase)[0]);
            phrases.push(phrase);
        }
        output.append(&phrases[code])?;
        open = (phrases.len() < MOST_CODES).then(|| phrases[code].clone());
    }
    bits.finish()?;
    Ok(output.data)
}
