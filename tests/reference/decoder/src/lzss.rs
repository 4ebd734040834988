//! Section 9.8: `lzss`.

use crate::conventions::{Bits, Output, Result};

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut bits = Bits::new(stored);
    let mut output = Output::new(n);
    while !output.is_full() {
        if bits.bits(1)? == 0 {
            output.append(&[bits.byte()?])?;
        } else {
            let distance = bits.bits(16)? + 1;
            let length = bits.gamma()? + 2;
            output.copy(distance, length)?;
        }
    }
    bits.finish()?;
    Ok(output.data)
}
