//! The preamble that describes a canonical prefix code over bytes.
//!
//! It lists the symbols in runs, absent and present by turns, with each present symbol's code
//! length as a step from the one before. It ends with the run that completes the code.

use crate::Corruption;
use crate::bits::{BitReader, BitWriter};
use crate::fields::{Fields, unzigzag, zigzag};

/// Symbols in the alphabet.
pub const SYMBOLS: usize = 256;
/// Bits in the longest code.
pub const MAX_CODE_LENGTH: u8 = 11;

/// A code of n bits counts as this, shifted right by n. A complete code adds up to it: Kraft's equality.
const COMPLETE: u32 = 1 << MAX_CODE_LENGTH;
/// What the first code length is a step from.
const FIRST_GUESS: u8 = 8;

/// The code lengths of a complete prefix code with two symbols or more. Zero marks an absent one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct CodeLengths([u8; SYMBOLS]);

impl CodeLengths {
    /// Checks that `lengths` are within the limit and make a complete code.
    pub fn new(lengths: [u8; SYMBOLS]) -> Result<Self, Corruption> {
        if lengths.iter().any(|&length| length > MAX_CODE_LENGTH) {
            return Err(Corruption::CodeLength);
        }
        let used = lengths.iter().filter(|&&length| length > 0);
        match used.map(|&length| COMPLETE >> length).sum() {
            COMPLETE => Ok(Self(lengths)),
            ..COMPLETE => Err(Corruption::UnderSubscribed),
            _ => Err(Corruption::OverSubscribed),
        }
    }

    /// The length of each symbol's code.
    pub fn as_array(&self) -> &[u8; SYMBOLS] {
        &self.0
    }

    /// Appends the preamble.
    pub fn write(&self, out: &mut Vec<u8>) {
        let mut bits = BitWriter::new(out);
        let mut previous = FIRST_GUESS;
        // Only the first run of absent symbols can be empty, so only it is counted from one.
        let mut absent = 1;
        for run in self.0.chunk_by(|a, b| (*a == 0) == (*b == 0)) {
            if run[0] == 0 {
                absent += run.len() as u32;
                continue;
            }
            bits.put_gamma(std::mem::take(&mut absent));
            bits.put_gamma(run.len() as u32);
            for &length in run {
                bits.put_gamma(zigzag(i64::from(length) - i64::from(previous)) as u32 + 1);
                previous = length;
            }
        }
        bits.finish();
    }

    /// Takes a preamble off the front of `fields`.
    pub fn read(fields: &mut Fields<'_>) -> Result<Self, Corruption> {
        let mut bits = BitReader::new(fields.rest());
        let mut lengths = [0; SYMBOLS];
        let mut previous = i64::from(FIRST_GUESS);
        let (mut end, mut used) = (0_usize, 0);
        while used < COMPLETE {
            let start = end.saturating_add(bits.gamma()? as usize) - usize::from(end == 0);
            end = start.saturating_add(bits.gamma()? as usize);
            for length in lengths.get_mut(start..end).ok_or(Corruption::UnderSubscribed)? {
                previous += unzigzag(u64::from(bits.gamma()? - 1));
                if !(1..=i64::from(MAX_CODE_LENGTH)).contains(&previous) {
                    return Err(Corruption::CodeLength);
                }
                *length = previous as u8;
                used += COMPLETE >> previous;
            }
        }
        if used > COMPLETE {
            return Err(Corruption::OverSubscribed);
        }
        *fields = Fields::new(bits.finish()?);
        Ok(Self(lengths))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read_gammas(values: &[u32]) -> Result<CodeLengths, Corruption> {
        let mut bytes = Vec::new();
        let mut bits = BitWriter::new(&mut bytes);
        values.iter().for_each(|&value| bits.put_gamma(value));
        bits.finish();
        CodeLengths::read(&mut Fields::new(&bytes))
    }

    #[test]
    fn random_codes_round_trip() {
        let mut random = fastrand::Rng::with_seed(2);
        for symbols in 2..=SYMBOLS {
            let mut leaves = vec![1, 1];
            while leaves.len() < symbols {
                let leaf = random.usize(..leaves.len());
                if leaves[leaf] < MAX_CODE_LENGTH {
                    leaves[leaf] += 1;
                    leaves.push(leaves[leaf]);
                }
            }
            leaves.resize(SYMBOLS, 0);
            random.shuffle(&mut leaves);
            let lengths = CodeLengths::new(leaves.try_into().unwrap()).unwrap();
            let mut bytes = Vec::new();
            lengths.write(&mut bytes);
            bytes.push(0xAA);
            let mut fields = Fields::new(&bytes);
            assert_eq!(CodeLengths::read(&mut fields), Ok(lengths));
            assert_eq!(fields.rest(), [0xAA]);
        }
    }

    #[test]
    fn only_complete_codes_are_read() {
        // A step of 14 is -7, from the first guess to one bit. A step of 1 keeps the length.
        assert_eq!(read_gammas(&[1, 2, 14, 1]).unwrap().as_array()[..3], [1, 1, 0]);
        assert_eq!(read_gammas(&[1, 3, 14, 1, 1]), Err(Corruption::OverSubscribed));
        assert_eq!(read_gammas(&[1, 1, 14, 255, 1]), Err(Corruption::UnderSubscribed));
        assert_eq!(read_gammas(&[1, 1, 16]), Err(Corruption::CodeLength));
        assert_eq!(read_gammas(&[1, 1, 9]), Err(Corruption::CodeLength));
        assert_eq!(read_gammas(&[1, 1, 14]), Err(Corruption::Overrun));
    }
}
