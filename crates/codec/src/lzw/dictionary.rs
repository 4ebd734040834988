//! The LZW dictionary on its own: bytes to codes and codes to bytes, a little at a time.
//!
//! How codes become bits, and what the reserved ones mean, is the caller's business.
//!
//! ```
//! use pleat_codec::lzw::dictionary::{Decoder, Encoder, Shape};
//!
//! let shape = Shape::new(0..=255, 256, 4096).unwrap();
//! let (mut encoder, mut input) = (Encoder::new(&shape), &b"ababab"[..]);
//! let mut codes: Vec<u16> = std::iter::from_fn(|| encoder.next_code(&mut input)).collect();
//! codes.extend(encoder.reset());
//! assert_eq!(codes, [97, 98, 256, 256]);
//!
//! let (mut decoder, mut bytes) = (Decoder::new(&shape), Vec::new());
//! for code in codes {
//!     bytes.extend_from_slice(decoder.expand(code)?);
//! }
//! assert_eq!(bytes, b"ababab");
//! # Ok::<(), pleat_codec::DecodeError>(())
//! ```

use std::ops::RangeInclusive;

use crate::DecodeError;
pub use crate::phrases::Payoff;
use crate::phrases::{MAX_CAPACITY, Phrase, Phrases};

/// Which codes a dictionary has.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Shape {
    alphabet: RangeInclusive<u8>,
    first_free: u32,
    capacity: u32,
}

impl Shape {
    /// Each byte of `alphabet` is its own code, and longer phrases take the codes from
    /// `first_free` to below `capacity`. Any other code is reserved for the caller.
    ///
    /// Returns `None` unless the alphabet lies below `first_free`, and
    /// `first_free` ≤ `capacity` ≤ 65,536.
    pub fn new(alphabet: RangeInclusive<u8>, first_free: u32, capacity: u32) -> Option<Self> {
        let fits = u32::from(*alphabet.end()) < first_free
            && (first_free..=MAX_CAPACITY).contains(&capacity);
        fits.then_some(Self { alphabet, first_free, capacity })
    }
}

/// Turns bytes into codes. A byte outside the alphabet gives a code that [`Decoder`] misreads or
/// refuses.
#[derive(Debug, Clone)]
pub struct Encoder {
    phrases: Phrases,
    /// The phrase that the input so far ends in.
    open: Option<Phrase>,
}

impl Encoder {
    /// Starts with the alphabet alone.
    pub fn new(shape: &Shape) -> Self {
        Self { phrases: Phrases::new(shape.first_free, shape.capacity), open: None }
    }

    /// The code that the next new phrase takes, or the capacity if the dictionary is full. The
    /// next code is below it.
    pub fn code_limit(&self) -> u32 {
        self.phrases.next_free()
    }

    /// Takes the longest known phrase off the front of `input`, and returns its code. Returns
    /// `None` when `input` runs out first; the next call goes on with the same phrase.
    #[inline]
    pub fn next_code(&mut self, input: &mut &[u8]) -> Option<u16> {
        let start = match self.open.take() {
            Some(phrase) => phrase,
            None => Phrase::initial((*input.split_off_first()?).into()),
        };
        let phrase = self.phrases.lengthen(start, input);
        if input.is_empty() {
            self.open = Some(phrase);
            return None;
        }
        Some(phrase.code)
    }

    /// Forgets every phrase, and returns the code of the unfinished one: the last code of the
    /// input. There is none straight after [`Self::next_code`] has given a code.
    pub fn reset(&mut self) -> Option<u16> {
        self.phrases.clear();
        self.open.take().map(|phrase| phrase.code)
    }
}

const WORD: usize = 8;

/// A phrase as whole words and a last part, so that it is spelled a word at a time.
#[derive(Debug, Clone, Copy, Default)]
struct Entry {
    /// The last one to eight bytes, first byte lowest.
    tail: u64,
    /// Zero for a reserved code.
    len: u32,
    /// The code of the phrase before `tail`, if there is one.
    head: u16,
    first: u8,
}

/// Turns codes into bytes.
#[derive(Debug, Clone)]
pub struct Decoder {
    entries: Vec<Entry>,
    first_free: usize,
    capacity: usize,
    /// The last code, while the phrase that begins with it waits for its final byte.
    previous: Option<u16>,
    spelled: Vec<[u8; WORD]>,
}

impl Decoder {
    /// Starts with the alphabet alone.
    pub fn new(shape: &Shape) -> Self {
        let mut entries = vec![Entry::default(); shape.first_free as usize];
        for byte in shape.alphabet.clone() {
            entries[usize::from(byte)] = Entry { tail: byte.into(), len: 1, head: 0, first: byte };
        }
        let (first_free, capacity) = (entries.len(), shape.capacity as usize);
        Self { entries, first_free, capacity, previous: None, spelled: Vec::new() }
    }

    /// What [`Encoder::code_limit`] was before it gave the next code.
    pub fn code_limit(&self) -> u32 {
        self.entries.len() as u32 + u32::from(self.previous.is_some())
    }

    /// The bytes of `code`, fewer than 65,537. A reserved or undefined code is
    /// [`DecodeError::Code`], and changes nothing.
    #[inline]
    pub fn expand(&mut self, code: u16) -> Result<&[u8], DecodeError> {
        let known = self.entries.get(usize::from(code)).filter(|entry| entry.len > 0);
        // The encoder is one phrase ahead, and may use the one that this code completes.
        let is_next = usize::from(code) == self.entries.len();
        let first = match (known, self.previous) {
            (Some(entry), _) => entry.first,
            (None, Some(previous)) if is_next => self.entries[usize::from(previous)].first,
            (None, _) => return Err(DecodeError::Code),
        };
        if let Some(previous) = self.previous {
            self.define(previous, first);
        }
        self.previous = (self.entries.len() < self.capacity).then_some(code);

        let mut entry = self.entries[usize::from(code)];
        let (len, words) = (entry.len as usize, (entry.len as usize).div_ceil(WORD));
        if self.spelled.len() < words {
            self.spelled.resize(words, [0; WORD]);
        }
        for word in self.spelled[..words].iter_mut().rev() {
            *word = entry.tail.to_le_bytes();
            entry = self.entries[usize::from(entry.head)];
        }
        Ok(&self.spelled.as_flattened()[..len])
    }

    /// Forgets every phrase.
    pub fn reset(&mut self) {
        self.entries.truncate(self.first_free);
        self.previous = None;
    }

    #[inline]
    fn define(&mut self, shorter: u16, byte: u8) {
        let entry = self.entries[usize::from(shorter)];
        let (tail, head) = match entry.len % WORD as u32 {
            0 => (byte.into(), shorter),
            used => (entry.tail | u64::from(byte) << (u8::BITS * used), entry.head),
        };
        self.entries.push(Entry { tail, len: entry.len + 1, head, first: entry.first });
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::samples;

    /// The codes of `data`, fed `step` bytes at a time, each checked against the decoder.
    fn codes(shape: &Shape, data: &[u8], step: usize) -> Vec<u16> {
        let (mut encoder, mut decoder) = (Encoder::new(shape), Decoder::new(shape));
        let (mut codes, mut bytes) = (Vec::new(), Vec::new());
        for mut input in data.chunks(step) {
            while let Some(code) = encoder.next_code(&mut input) {
                codes.push(code);
                bytes.extend_from_slice(decoder.expand(code).unwrap());
                assert_eq!(decoder.code_limit(), encoder.code_limit());
            }
        }
        let last = encoder.reset().unwrap();
        assert_eq!([&bytes, decoder.expand(last).unwrap()].concat(), data);
        codes.push(last);
        codes
    }

    #[test]
    fn known_messages_give_the_known_codes() {
        let shape = Shape::new(1..=4, 5, 4096).unwrap();
        let of = |text: &str| {
            codes(&shape, &text.bytes().map(|letter| letter - b'a' + 1).collect::<Vec<_>>(), 99)
        };
        assert_eq!(of("aababacbaacbaadaaa"), [1, 1, 2, 6, 1, 3, 7, 9, 11, 4, 5, 1]);
        assert_eq!(of("aaa"), [1, 5]);
    }

    #[test]
    fn codes_do_not_depend_on_how_the_input_is_cut() {
        for data in samples::assortment(3000) {
            for (first_free, capacity) in [(256, 256), (256, 257), (257, 512), (256, 1 << 16)] {
                let shape = Shape::new(0..=255, first_free, capacity).unwrap();
                let whole = codes(&shape, &data, data.len());
                assert!([1, 7].into_iter().all(|step| codes(&shape, &data, step) == whole));
            }
        }
    }

    #[test]
    fn reserved_and_undefined_codes_are_refused() {
        let mut decoder = Decoder::new(&Shape::new(1..=4, 6, 7).unwrap());
        for (valid, invalid) in [(1, [0, 5, 6]), (6, [0, 5, 7]), (6, [0, 5, 7])] {
            for code in invalid {
                assert_eq!(decoder.expand(code), Err(DecodeError::Code));
            }
            assert_eq!(decoder.expand(valid).unwrap()[0], 1);
        }
    }

    #[test]
    fn impossible_shapes_are_refused() {
        for (first_free, capacity) in [(255, 512), (257, 256), (257, 65_537)] {
            assert_eq!(Shape::new(0..=255, first_free, capacity), None);
        }
    }
}
