//! From code lengths to codewords.

use std::fmt;

/// A string of bits, which displays as `0` and `1`. A symbol with no code has the empty one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub struct Codeword {
    bits: u128,
    length: u8,
}

impl fmt::Display for Codeword {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digit = |place| if self.bits >> place & 1 == 0 { '0' } else { '1' };
        formatter.pad(&(0..self.length).rev().map(digit).collect::<String>())
    }
}

/// The canonical code with these lengths: shorter codes first, and equal lengths in symbol order.
/// Returns `None` if there is none, or if a length is over 127.
///
/// ```
/// let code = pleat_codec::prefix::canonical_code(&[2, 1, 2]).unwrap();
/// assert_eq!(code.iter().map(ToString::to_string).collect::<Vec<_>>(), ["10", "0", "11"]);
/// ```
pub fn canonical_code(lengths: &[u8]) -> Option<Vec<Codeword>> {
    let mut symbols: Vec<usize> = (0..lengths.len()).collect();
    symbols.sort_by_key(|&symbol| lengths[symbol]);
    assign(lengths, symbols)
}

/// The code with these lengths whose codewords sort as their symbols do, as for the lengths of
/// [`hu_tucker`](super::hu_tucker). Returns `None` if there is none, or if a length is over 127.
///
/// ```
/// let code = pleat_codec::prefix::ordered_code(&[2, 2, 1]).unwrap();
/// assert_eq!(code.iter().map(ToString::to_string).collect::<Vec<_>>(), ["00", "01", "1"]);
/// ```
pub fn ordered_code(lengths: &[u8]) -> Option<Vec<Codeword>> {
    assign(lengths, 0..lengths.len())
}

/// Gives each of `symbols` in turn the lowest codeword that comes after all those before.
fn assign(lengths: &[u8], symbols: impl IntoIterator<Item = usize>) -> Option<Vec<Codeword>> {
    const LONGEST: u8 = 127;
    let mut code = vec![Codeword::default(); lengths.len()];
    // The part of the code space that is used up, in units of the longest codeword.
    let mut used = 0_u128;
    for symbol in symbols.into_iter().filter(|&symbol| lengths[symbol] > 0) {
        let length = lengths[symbol];
        let unit = 1 << LONGEST.checked_sub(length)?;
        let bits = used.div_ceil(unit);
        if bits >> length != 0 {
            return None;
        }
        code[symbol] = Codeword { bits, length };
        used = (bits + 1) * unit;
    }
    Some(code)
}
