//! What a model makes of a span: a description, and streams in the order in which it names them.

use pleat_format::fields::{Fields, put_number};

use super::layout::{MAX_DESCRIPTION, MAX_GROWTH, MAX_STREAMS};
use super::parameter;
use crate::DecodeError;

/// Buffers that are kept for the next span, which spares it the page faults.
const MOST_SPARE: usize = 4;

/// The parts of a span, as a model writes them.
#[derive(Default)]
pub(super) struct Parts {
    pub(super) description: Vec<u8>,
    pub(super) streams: Vec<Vec<u8>>,
    spare: Vec<Vec<u8>>,
}

impl Parts {
    pub(super) fn clear(&mut self) {
        self.description.clear();
        self.spare.append(&mut self.streams);
        self.spare.sort_by_key(Vec::capacity);
        self.spare.drain(..self.spare.len().saturating_sub(MOST_SPARE));
    }

    pub(super) fn describe(&mut self, number: usize) {
        put_number(&mut self.description, number as u64);
    }

    /// An empty buffer for a stream.
    pub(super) fn buffer(&mut self) -> Vec<u8> {
        let mut buffer = self.spare.pop().unwrap_or_default();
        buffer.clear();
        buffer
    }

    /// Whether the format allows these parts for a span of `len` bytes.
    pub(super) fn fit(&self, len: usize) -> bool {
        self.description.len() <= MAX_DESCRIPTION
            && self.streams.len() <= MAX_STREAMS
            && self.streams.iter().map(Vec::len).sum::<usize>() <= MAX_GROWTH * len
    }
}

/// The parts of a span, as a model reads them.
pub(super) struct PartsReader<'a> {
    pub(super) description: Fields<'a>,
    pub(super) streams: std::vec::IntoIter<&'a [u8]>,
}

impl<'a> PartsReader<'a> {
    pub(super) fn parameter(
        &mut self,
        name: &'static str,
        range: std::ops::RangeInclusive<usize>,
    ) -> Result<usize, DecodeError> {
        parameter(&mut self.description, name, range)
    }

    pub(super) fn stream(&mut self) -> Result<&'a [u8], DecodeError> {
        self.streams.next().ok_or(DecodeError::Streams)
    }

    pub(super) fn finish(self) -> Result<(), DecodeError> {
        self.description.finish()?;
        used_up(self.streams.len() == 0)
    }
}

pub(super) fn used_up(is_used_up: bool) -> Result<(), DecodeError> {
    if is_used_up { Ok(()) } else { Err(DecodeError::Streams) }
}
