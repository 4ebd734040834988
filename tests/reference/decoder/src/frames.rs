//! Chapter 2: the archive header, frames, escapes and what may follow an archive.

use crate::conventions::{Fields, Limit, Refusal, Result, checksum, require};

const VERSION: u8 = 1;
pub const ARCHIVE_HEADER: [u8; 6] = [0xB7, 0x50, 0x4C, 0x54, VERSION, !VERSION];
pub const SIGNATURE: &[u8] = ARCHIVE_HEADER.split_at(4).0;
pub const MARKER: [u8; 3] = [0xF9, 0xC1, 0x8E];
const FIRST_POSITION: u64 = ARCHIVE_HEADER.len() as u64;

// The kinds of 2.3.
pub const BLOCK: u8 = 1;
pub const INDEX: u8 = 2;
pub const END: u8 = 3;
pub const FIRST_SKIPPABLE: u8 = 0x80;

pub struct Frame {
    pub kind: u8,
    pub position: u64,
    /// Without its escapes.
    pub body: Vec<u8>,
}

/// The frames of one archive, in order.
pub struct Frames<'a> {
    input: Fields<'a>,
    previous: Option<u32>,
}

impl<'a> Frames<'a> {
    /// Reads the archive header (2.1).
    pub fn open(bytes: &'a [u8]) -> Result<Self> {
        if !starts_like_an_archive(bytes) {
            require(!is_a_damaged_archive(bytes), "2.1: the signature is damaged")?;
            return Err(Refusal::Foreign);
        }
        let mut input = Fields::of_input(bytes);
        input.take(SIGNATURE.len() as u64)?;
        let (version, complement) = (input.byte()?, input.byte()?);
        require(complement == !version && version != 0, "2.1: the version is damaged")?;
        if version > VERSION {
            return Err(Refusal::TooNew("2.1: version"));
        }
        Ok(Self { input, previous: None })
    }

    /// Reads and checks the next frame (2.2, 2.3).
    pub fn read(&mut self) -> Result<Frame> {
        let position = self.input.position() as u64;
        let header = Header::read(&mut self.input)?;
        require(header.position == position, "2.2: wrong position")?;
        require(header.previous == self.previous, "2.2: wrong previous checksum")?;
        check_is_known(header.kind)?;
        let body = header.read_body(&mut self.input)?;
        self.previous = Some(header.checksum);
        Ok(Frame { kind: header.kind, position, body })
    }

    /// What has not been read.
    pub(crate) fn rest(&self) -> &'a [u8] {
        self.input.rest()
    }

    /// After the end-of-message frame: the next archive, if there is one (2.5).
    pub(crate) fn next_archive(self) -> Option<&'a [u8]> {
        let rest = self.input.rest();
        let rest = &rest[rest.iter().take_while(|&&byte| byte == 0).count()..];
        (starts_like_an_archive(rest) || is_a_damaged_archive(rest)).then_some(rest)
    }
}

/// 2.3
pub(crate) fn check_is_known(kind: u8) -> Result<()> {
    match kind {
        0x07 | 0x0B..FIRST_SKIPPABLE => Err(Refusal::TooNew("2.3: frame kind")),
        _ => Ok(()),
    }
}

/// Whether bytes without the signature are an archive all the same (2.1).
fn is_a_damaged_archive(bytes: &[u8]) -> bool {
    let right_bytes =
        ARCHIVE_HEADER.iter().zip(bytes).filter(|(right, byte)| right == byte).count();
    let is_valid = |header: Header| match header.kind {
        END => header.body_length <= 53,
        _ => Limit::BODY.check(header.body_length).is_ok(),
    };
    let has_frame_header =
        |start| Header::read(&mut Fields::of_input(&bytes[start..])).is_ok_and(is_valid);
    right_bytes >= 4 || (0..bytes.len()).any(has_frame_header)
}

/// Whether the bytes start with the signature, or end part of the way through it.
fn starts_like_an_archive(bytes: &[u8]) -> bool {
    !bytes.is_empty() && (bytes.starts_with(SIGNATURE) || SIGNATURE.starts_with(bytes))
}

pub(crate) struct Header {
    pub(crate) kind: u8,
    pub(crate) position: u64,
    previous: Option<u32>,
    pub(crate) body_length: u64,
    body_checksum: u32,
    checksum: u32,
}

impl Header {
    pub(crate) fn read(input: &mut Fields) -> Result<Self> {
        let (bytes, start) = (input.rest(), input.position());
        if bytes.starts_with(&ARCHIVE_HEADER) {
            return Err(Refusal::Truncated);
        }
        for expected in MARKER {
            require(input.byte()? == expected, "2.2: no marker")?;
        }
        let kind = input.byte()?;
        let position = input.number()?;
        let previous = if position == FIRST_POSITION { None } else { Some(input.u32()?) };
        let body_length = input.number()?;
        let body_checksum = input.u32()?;
        let checksum = checksum(&bytes[..input.position() - start]);
        require(input.u32()? == checksum, "2.2: wrong header checksum")?;
        require(kind != 0, "2.3: kind 0")?;
        Ok(Self { kind, position, previous, body_length, body_checksum, checksum })
    }

    /// Without its escapes.
    pub(crate) fn read_body(&self, input: &mut Fields) -> Result<Vec<u8>> {
        let stored = input.take(Limit::BODY.check(self.body_length)?)?;
        require(checksum(stored) == self.body_checksum, "2.2: wrong body checksum")?;
        remove_escapes(stored)
    }
}

/// 2.4
fn remove_escapes(stored: &[u8]) -> Result<Vec<u8>> {
    let mut body = Vec::new();
    let mut i = 0;
    while i < stored.len() {
        if stored[i..].starts_with(&MARKER) {
            require(stored.get(i + MARKER.len()) == Some(&0), "2.4: a marker has no escape")?;
            body.extend(MARKER);
            i += MARKER.len() + 1;
        } else {
            body.push(stored[i]);
            i += 1;
        }
    }
    Ok(body)
}
