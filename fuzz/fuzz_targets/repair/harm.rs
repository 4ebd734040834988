//! What accidents do to an archive.

use std::ops::Range;

use arbitrary::Arbitrary;

/// The most harms to one archive, which each copy can double.
pub const MOST: usize = 6;

/// Places wrap around at the archive's length, and lengths stop at its end.
#[derive(Debug, Arbitrary)]
pub enum Harm {
    Flip { at: u16, bit: u8 },
    Invert { at: u16, len: u16 },
    Zero { at: u16, len: u8 },
    Cut { at: u16, len: u8 },
    Insert { at: u16, len: u8, byte: u8 },
    Copy { at: u16, len: u16, to: u16 },
    LoseStart(u16),
    LoseEnd(u16),
}

impl Harm {
    pub fn apply(&self, bytes: &mut Vec<u8>) {
        let total = bytes.len();
        let place = |at: u16| usize::from(at) % (total + 1);
        let range =
            |at, len: u16| -> Range<usize> { place(at)..total.min(place(at) + usize::from(len)) };
        match *self {
            Self::Flip { at, bit } => {
                bytes[range(at, 1)].iter_mut().for_each(|byte| *byte ^= 1 << (bit % 8));
            }
            Self::Invert { at, len } => {
                bytes[range(at, len)].iter_mut().for_each(|byte| *byte = !*byte);
            }
            Self::Zero { at, len } => bytes[range(at, len.into())].fill(0),
            Self::Cut { at, len } => drop(bytes.drain(range(at, len.into()))),
            Self::Insert { at, len, byte } => {
                bytes.splice(range(at, 0), vec![byte; len.into()]);
            }
            Self::Copy { at, len, to } => {
                let copy = bytes[range(at, len)].to_vec();
                bytes.splice(range(to, 0), copy);
            }
            Self::LoseStart(len) => drop(bytes.drain(..place(len))),
            Self::LoseEnd(len) => bytes.truncate(total - place(len)),
        }
    }
}
