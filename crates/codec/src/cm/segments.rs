//! Segments: stretches of a block that are modelled alike (section 11.1).

use pleat_format::fields::{Fields, put_number};

use crate::DecodeError;

const MAX_STRIDE: usize = 65_535;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    /// Nothing but repeats can be predicted.
    Noise,
    Text,
    Binary,
    /// Rows or samples of this many bytes, from 1 to [`MAX_STRIDE`].
    Records(usize),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Segment {
    pub(super) content: Content,
    pub(super) len: usize,
}

impl Segment {
    pub(super) fn write(self, out: &mut Vec<u8>) {
        let content = match self.content {
            Content::Noise => 0,
            Content::Text => 1,
            Content::Binary => 2,
            Content::Records(stride) => stride + 2,
        };
        put_number(out, content as u64);
        put_number(out, self.len as u64);
    }

    /// Reads a segment of at most `room` bytes.
    pub(super) fn read(fields: &mut Fields, room: usize) -> Result<Self, DecodeError> {
        let content = match fields.number()? {
            0 => Content::Noise,
            1 => Content::Text,
            2 => Content::Binary,
            value if value - 2 <= MAX_STRIDE as u64 => Content::Records(value as usize - 2),
            value => return Err(DecodeError::Parameter { name: "content", value }),
        };
        match usize::try_from(fields.number()?) {
            Ok(len) if (1..=room).contains(&len) => Ok(Self { content, len }),
            _ => Err(DecodeError::Length),
        }
    }
}
