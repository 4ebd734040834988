//! The steps in which encoding and decoding differ: the encoder knows each answer and writes it,
//! and the decoder reads it.

use super::tree::{Entry, SYMBOLS};
use crate::DecodeError;
use crate::range::coder::{Decoder, Encoder};
use crate::span::Span;

/// The bytes that the next one is known not to be.
pub(super) struct Exclusions {
    /// All ones for a byte that is still possible, so that a list is summed without a branch.
    masks: [u8; SYMBOLS],
}

impl Exclusions {
    pub(super) fn none() -> Self {
        Self { masks: [u8::MAX; SYMBOLS] }
    }

    #[inline(always)]
    pub(super) fn add(&mut self, entry: &Entry) {
        self.masks[usize::from(entry.symbol)] = 0;
    }

    /// An entry's count, or zero if its byte is excluded.
    #[inline(always)]
    pub(super) fn weight(&self, entry: &Entry) -> u32 {
        (entry.count & self.masks[usize::from(entry.symbol)]).into()
    }
}

/// A context's followers, and the weight of those that are not excluded.
pub(super) struct Candidates<'a> {
    pub(super) entries: &'a [Entry],
    pub(super) exclusions: &'a Exclusions,
    pub(super) total: u32,
}

impl Candidates<'_> {
    /// The index and span of the first entry that `is_it`, given the entry and its span's end.
    #[inline(always)]
    fn find(&self, is_it: impl Fn(&Entry, u32) -> bool) -> Option<(usize, Span)> {
        let mut start = 0;
        for (index, entry) in self.entries.iter().enumerate() {
            let weight = self.exclusions.weight(entry);
            if is_it(entry, start + weight) {
                return Some((index, Span { start, weight, total: self.total }));
            }
            start += weight;
        }
        None
    }
}

pub(super) trait Side {
    /// Codes whether the byte differs from `guess`.
    fn misses(&mut self, chance: u32, guess: u8) -> Result<bool, DecodeError>;

    /// Codes whether to escape, and if not then which candidate the byte is. Returns its index.
    fn choose(
        &mut self,
        escape_chance: u32,
        candidates: Candidates<'_>,
    ) -> Result<Option<usize>, DecodeError>;
}

/// The side that knows the byte.
pub(super) struct Sender<'a> {
    pub(super) encoder: Encoder<'a>,
    pub(super) byte: u8,
}

impl Side for Sender<'_> {
    #[inline(always)]
    fn misses(&mut self, chance: u32, guess: u8) -> Result<bool, DecodeError> {
        self.encoder.put_flag(guess != self.byte, chance);
        Ok(guess != self.byte)
    }

    #[inline(always)]
    fn choose(
        &mut self,
        escape_chance: u32,
        candidates: Candidates<'_>,
    ) -> Result<Option<usize>, DecodeError> {
        let found = candidates.find(|entry, _| entry.symbol == self.byte);
        self.encoder.put_flag(found.is_none(), escape_chance);
        let Some((index, span)) = found else { return Ok(None) };
        self.encoder.put(span);
        Ok(Some(index))
    }
}

impl Side for Decoder<'_> {
    #[inline(always)]
    fn misses(&mut self, chance: u32, _: u8) -> Result<bool, DecodeError> {
        self.take_flag(chance)
    }

    #[inline(always)]
    fn choose(
        &mut self,
        escape_chance: u32,
        candidates: Candidates<'_>,
    ) -> Result<Option<usize>, DecodeError> {
        if self.take_flag(escape_chance)? {
            return Ok(None);
        }
        let find =
            |target| candidates.find(|_, end| target < end).expect("the weights come to the total");
        self.take(candidates.total, find).map(Some)
    }
}
