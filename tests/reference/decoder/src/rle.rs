//! Section 9.1: `rle`.

use crate::conventions::{Bits, Output, Result};

const LONGEST_UNARY: u64 = 8;
const HIGHEST_SHIFT: u32 = 24;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut bits = Bits::new(stored);
    let mut output = Output::new(n);
    let (mut stretch_shift, mut run_shift) = (0, 0);
    while !output.is_full() {
        for _ in 0..read_rice(&mut bits, &mut stretch_shift)? + 1 {
            output.append(&[bits.byte()?])?;
        }
        if !output.is_full() {
            output.copy(1, read_rice(&mut bits, &mut run_shift)? + 2)?;
        }
    }
    bits.finish()?;
    Ok(output.data)
}

fn read_rice(bits: &mut Bits, shift: &mut u32) -> Result<u64> {
    let mut q = 0;
    while q < LONGEST_UNARY && bits.bits(1)? == 1 {
        q += 1;
    }
    if q == LONGEST_UNARY {
        q = LONGEST_UNARY - 1 + bits.gamma()?;
    }
    let value = (q << *shift) + bits.bits(*shift)?;
    *shift = match q {
        0 => shift.saturating_sub(1),
        1 => *shift,
        _ => HIGHEST_SHIFT.min(*shift + 1),
    };
    Ok(value)
}
