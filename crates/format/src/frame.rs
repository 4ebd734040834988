//! Frames: the checksummed units that follow the archive header.

use crate::fields::{Fields, MAX_NUMBER_LEN, put_number, put_u32};
use crate::{Corruption, Error, Limit, header, sync};

/// The longest body of an end-of-message frame: four length fields, with an escape after every
/// third byte.
const LONGEST_END_BODY: u64 = 4 * MAX_NUMBER_LEN as u64 * 4 / 3;

/// What a frame holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FrameKind(pub u8);

impl FrameKind {
    /// A piece of the catalog, and the file data that it describes.
    pub const BLOCK: Self = Self(1);
    /// Where the blocks since the last index frame are.
    pub const INDEX: Self = Self(2);
    /// The end of the archive.
    pub const END: Self = Self(3);

    /// Whether a reader that does not know this kind may pass over the frame.
    pub const fn is_skippable(self) -> bool {
        self.0 >= 0x80
    }
}

/// The place of a frame in its archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Link {
    /// The frame's offset from the start of its archive.
    pub position: u64,
    /// The header checksum of the frame before, which in turn covers all earlier checksums.
    pub previous: u32,
}

impl Link {
    /// The place of an archive's first frame.
    pub const FIRST: Self = Self { position: header::BYTES.len() as u64, previous: 0 };
}

/// The fields in front of a frame's body.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct FrameHeader {
    /// What the frame holds.
    pub kind: FrameKind,
    /// Where the frame belongs.
    pub link: Link,
    /// The length of the body as stored, escapes included.
    pub body_len: u64,
    /// The CRC-32 of the body as stored.
    pub body_checksum: u32,
}

impl FrameHeader {
    /// The most bytes that a header takes.
    pub const MAX_LEN: usize = sync::MARKER.len() + 1 + 2 * MAX_NUMBER_LEN + 3 * size_of::<u32>();

    /// Escapes `body` and makes the header for it.
    pub fn for_body(kind: FrameKind, link: Link, body: &mut Vec<u8>) -> Self {
        sync::escape(body);
        Self { kind, link, body_len: body.len() as u64, body_checksum: crc32fast::hash(body) }
    }

    /// The header as it is stored.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = self.checked_bytes();
        let checksum = crc32fast::hash(&bytes);
        put_u32(&mut bytes, checksum);
        bytes
    }

    /// The place of the frame that follows.
    pub fn next_link(&self) -> Link {
        let checked = self.checked_bytes();
        let header_len = (checked.len() + size_of::<u32>()) as u64;
        Link {
            position: self.link.position.saturating_add(header_len).saturating_add(self.body_len),
            previous: crc32fast::hash(&checked),
        }
    }

    fn checked_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::with_capacity(Self::MAX_LEN);
        bytes.extend(sync::MARKER);
        bytes.push(self.kind.0);
        put_number(&mut bytes, self.link.position);
        if self.link.position != Link::FIRST.position {
            put_u32(&mut bytes, self.link.previous);
        }
        put_number(&mut bytes, self.body_len);
        put_u32(&mut bytes, self.body_checksum);
        bytes
    }

    /// Reads the header at the start of `bytes`, and says how long it is.
    ///
    /// `bytes` holds [`Self::MAX_LEN`] bytes, or else all that is left of the input.
    pub fn parse(bytes: &[u8]) -> Result<(Self, usize), Error> {
        let mut fields = Fields::new(bytes);
        let header = Self::parse_fields(&mut fields).map_err(|corruption| match corruption {
            Corruption::Overrun => Error::Truncated,
            _ => Corruption::FrameHeader.into(),
        })?;
        Limit::FrameBody.check(header.body_len)?;
        Ok((header, bytes.len() - fields.rest().len()))
    }

    /// The first intact header in `bytes`: its offset, itself and its length. One that the end of
    /// `bytes` cuts off is not found, so a search in steps lets them overlap by [`Self::MAX_LEN`].
    pub fn find(bytes: &[u8]) -> Option<(usize, Self, usize)> {
        memchr::memmem::find_iter(bytes, &sync::MARKER)
            .find_map(|at| Self::parse(&bytes[at..]).ok().map(|(header, len)| (at, header, len)))
    }

    fn parse_fields(fields: &mut Fields<'_>) -> Result<Self, Corruption> {
        let bytes = fields.rest();
        for expected in sync::MARKER {
            if fields.byte()? != expected {
                return Err(Corruption::FrameHeader);
            }
        }
        let kind = FrameKind(fields.byte()?);
        let position = fields.number()?;
        let previous =
            if position == Link::FIRST.position { Link::FIRST.previous } else { fields.u32()? };
        let body_len = fields.number()?;
        // A damaged length in the last header could make the header seem to run past the end of the
        // input. Report that as damage, not as truncation.
        if kind == FrameKind::END && body_len > LONGEST_END_BODY {
            return Err(Corruption::FrameHeader);
        }
        let body_checksum = fields.u32()?;
        let checked = &bytes[..bytes.len() - fields.rest().len()];
        if fields.u32()? != crc32fast::hash(checked) || kind.0 == 0 {
            return Err(Corruption::FrameHeader);
        }
        Ok(Self { kind, link: Link { position, previous }, body_len, body_checksum })
    }

    /// Checks `body` as stored and removes its escapes, which it does even if the check fails.
    pub fn open(&self, body: &mut Vec<u8>) -> Result<(), Corruption> {
        let intact = crc32fast::hash(body) == self.body_checksum;
        sync::unescape(body);
        if intact { Ok(()) } else { Err(Corruption::StoredChecksum) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> FrameHeader {
        FrameHeader::for_body(
            FrameKind::BLOCK,
            Link { position: 300, previous: 7 },
            &mut vec![1, 2],
        )
    }

    #[test]
    fn a_header_round_trips_and_links_to_the_next() {
        let bytes = sample().to_bytes();
        assert_eq!(FrameHeader::parse(&bytes), Ok((sample(), 19)));
        let previous = u32::from_le_bytes(bytes[15..].try_into().unwrap());
        assert_eq!(sample().next_link(), Link { position: 321, previous });
    }

    #[test]
    fn every_flip_and_cut_is_noticed() {
        let bytes = sample().to_bytes();
        for bit in 0..bytes.len() * 8 {
            let mut flipped = [&bytes[..], &[1; FrameHeader::MAX_LEN]].concat();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(FrameHeader::parse(&flipped), Err(Corruption::FrameHeader.into()));
            assert_eq!(FrameHeader::parse(&bytes[..bit / 8]), Err(Error::Truncated));
        }
    }

    #[test]
    fn a_last_header_whose_length_runs_on_is_corrupt_and_not_truncated() {
        let bytes = [&sync::MARKER[..], &[FrameKind::END.0, 6], &[0x84, 0x81, 0x81, 0x81, 0x81, 1]]
            .concat();
        assert_eq!(FrameHeader::parse(&bytes), Err(Corruption::FrameHeader.into()));
    }

    #[test]
    fn a_huge_length_with_a_right_checksum_is_over_the_limit() {
        let huge = FrameHeader { body_len: 1 << 40, ..sample() };
        let error = Error::OverLimit { limit: Limit::FrameBody, value: 1 << 40 };
        assert_eq!(FrameHeader::parse(&huge.to_bytes()), Err(error));
    }
}
