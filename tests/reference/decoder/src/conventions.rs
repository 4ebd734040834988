//! Chapter 1: fields, bit strings, checksums, refusals and limits.

use std::ops::RangeInclusive;

/// The kinds of refusal (1.5). The text names the rule.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Refusal {
    Foreign,
    Truncated,
    TooNew(&'static str),
    OverLimit(&'static str),
    Locked,
    NotEncrypted,
    ForbiddenPath(&'static str),
    Corrupt(&'static str),
    /// No verdict on the input: it decodes to more than the caller's cap.
    OverCap,
}

pub type Result<T> = std::result::Result<T, Refusal>;

/// Refuses the input as corrupt unless `rule` holds.
pub(crate) fn require(holds: bool, rule: &'static str) -> Result<()> {
    if holds { Ok(()) } else { Err(Refusal::Corrupt(rule)) }
}

/// A row of 1.6, 13.4, 14.2 or 15.4.
#[derive(Clone, Copy)]
pub(crate) struct Limit(pub(crate) u64, &'static str);

impl Limit {
    pub(crate) const BODY: Self = Self(448 << 20, "a frame's body");
    pub(crate) const DATA: Self = Self(256 << 20, "a block's data");
    pub(crate) const CATALOG: Self = Self(32 << 20, "a block's catalog");
    pub(crate) const ALL_PATHS: Self = Self(32 << 20, "the paths of a catalog");
    pub(crate) const RECORDS: Self = Self(131_072, "records in a block");
    pub(crate) const HOLES: Self = Self(1_048_576, "holes in a block");
    pub(crate) const ATTRIBUTES: Self = Self(524_288, "attributes in a block");
    pub(crate) const SPANS: Self = Self(65_536, "filter spans in a section");
    pub(crate) const ROWS: Self = Self(4096, "rows in an index frame");
    pub(crate) const PATH: Self = Self(65_535, "a path or link target");
    pub(crate) const COMPONENTS: Self = Self(4096, "components in a path");
    pub(crate) const NAME: Self = Self(1024, "the name of a user or group");
    pub(crate) const FILE: Self = Self(i64::MAX as u64, "a file");
    pub(crate) const REFERENCES: Self = Self(1_048_576, "references in a block");
    pub(crate) const SOURCES: Self = Self(4096, "sources of a block");
    pub(crate) const SOURCE_DATA: Self = Self(256 << 20, "a source's data");
    pub(crate) const KEY_FRAME: Self = Self(256 << 10, "a key frame");
    pub(crate) const STANZAS: Self = Self(256, "stanzas in an age header");
    pub(crate) const WORK_FACTOR: Self = Self(20, "the work factor of scrypt");
    pub(crate) const LIST: Self = Self(1_048_576, "items in a list of a root");

    pub(crate) fn check(self, value: u64) -> Result<u64> {
        if value <= self.0 { Ok(value) } else { Err(Refusal::OverLimit(self.1)) }
    }
}

/// What is left of the caller's cap on decoded bytes.
pub struct Cap(pub usize);

impl Cap {
    pub(crate) fn spend(&mut self, bytes: u64) -> Result<usize> {
        let bytes = usize::try_from(bytes).map_err(|_| Refusal::OverCap)?;
        self.0 = self.0.checked_sub(bytes).ok_or(Refusal::OverCap)?;
        Ok(bytes)
    }
}

/// Reads the fields of one structure (1.1).
pub struct Fields<'a> {
    bytes: &'a [u8],
    position: usize,
    at_end: Refusal,
}

impl<'a> Fields<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0, at_end: Refusal::Corrupt("1.1: a field runs past the end") }
    }

    /// Fields of the input itself, whose early end is a truncation.
    pub(crate) fn of_input(bytes: &'a [u8]) -> Self {
        Self { at_end: Refusal::Truncated, ..Self::new(bytes) }
    }

    pub(crate) fn position(&self) -> usize {
        self.position
    }

    pub fn rest(&self) -> &'a [u8] {
        &self.bytes[self.position..]
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rest().is_empty()
    }

    pub(crate) fn finish(&self) -> Result<()> {
        require(self.is_empty(), "1.1: bytes are left after the last field")
    }

    pub(crate) fn take(&mut self, count: u64) -> Result<&'a [u8]> {
        let count = usize::try_from(count).map_err(|_| self.at_end)?;
        let taken = self.rest().get(..count).ok_or(self.at_end)?;
        self.position += count;
        Ok(taken)
    }

    pub(crate) fn byte(&mut self) -> Result<u8> {
        Ok(self.take(1)?[0])
    }

    pub(crate) fn u32(&mut self) -> Result<u32> {
        self.array().map(u32::from_le_bytes)
    }

    pub(crate) fn array<const N: usize>(&mut self) -> Result<[u8; N]> {
        let bytes = self.take(N as u64)?;
        Ok(std::array::from_fn(|i| bytes[i]))
    }

    /// A length field (1.2).
    pub(crate) fn number(&mut self) -> Result<u64> {
        let (mut value, mut shift) = (0, 0);
        loop {
            let byte = self.byte()?;
            require(shift < 63 || byte <= 1, "1.2: a number is 2^64 or more")?;
            value |= u64::from(byte & 0x7F) << shift;
            if byte < 0x80 {
                require(byte != 0 || shift == 0, "1.2: a number is not in its shortest form")?;
                return Ok(value);
            }
            shift += 7;
        }
    }

    /// A `number` that `rule` confines to `range`.
    pub(crate) fn number_in(
        &mut self,
        range: RangeInclusive<u64>,
        rule: &'static str,
    ) -> Result<u64> {
        let number = self.number()?;
        require(range.contains(&number), rule)?;
        Ok(number)
    }

    pub(crate) fn signed(&mut self) -> Result<i64> {
        self.number().map(signed)
    }

    pub(crate) fn bytes(&mut self) -> Result<&'a [u8]> {
        let count = self.number()?;
        self.take(count)
    }

    pub(crate) fn text(&mut self) -> Result<&'a [u8]> {
        self.until(0)
    }

    /// The bytes up to `terminator`, which is passed over.
    pub(crate) fn until(&mut self, terminator: u8) -> Result<&'a [u8]> {
        let length = self.rest().iter().position(|&byte| byte == terminator).ok_or(self.at_end)?;
        Ok(&self.take(length as u64 + 1)?[..length])
    }
}

/// The value that a `signed` field stands for (1.1).
pub(crate) fn signed(z: u64) -> i64 {
    let half = (z / 2) as i64;
    if z & 1 == 0 { half } else { -half - 1 }
}

/// Appends a length field (1.2).
pub fn put_number(out: &mut Vec<u8>, mut value: u64) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

/// Appends a `bytes` field (1.1).
pub fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len() as u64);
    out.extend(bytes);
}

/// The length of the longest start that two strings share.
pub fn common_start(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

/// Reads a bit string (1.3).
pub(crate) struct Bits<'a> {
    bytes: &'a [u8],
    position: u64,
}

impl<'a> Bits<'a> {
    pub(crate) fn new(bytes: &'a [u8]) -> Self {
        Self { bytes, position: 0 }
    }

    /// The bit `ahead` places after the next one, or 0 beyond the end.
    pub(crate) fn look(&self, ahead: u64) -> u64 {
        let position = self.position + ahead;
        let byte = self.bytes.get((position / 8) as usize).copied().unwrap_or(0);
        u64::from(byte >> (7 - position % 8) & 1)
    }

    pub(crate) fn bits(&mut self, width: u32) -> Result<u64> {
        let mut value = 0;
        for _ in 0..width {
            require(self.position / 8 < self.bytes.len() as u64, "1.3: the bits run out")?;
            value = 2 * value + self.look(0);
            self.position += 1;
        }
        Ok(value)
    }

    pub(crate) fn byte(&mut self) -> Result<u8> {
        Ok(self.bits(8)? as u8)
    }

    pub(crate) fn gamma(&mut self) -> Result<u64> {
        let mut k = 0;
        while self.bits(1)? == 0 {
            k += 1;
            require(k < 32, "1.3: a gamma code has 32 zeros")?;
        }
        Ok((1 << k) + self.bits(k)?)
    }

    /// Reads the padding, and gives the length of the bit string in bytes.
    pub(crate) fn pad(&mut self) -> Result<u64> {
        let padding = self.position.next_multiple_of(8) - self.position;
        require(self.bits(padding as u32)? == 0, "1.3: a padding bit is set")?;
        Ok(self.position / 8)
    }

    /// Reads the padding, which must be the end of the bytes.
    pub(crate) fn finish(mut self) -> Result<()> {
        require(self.pad()? == self.bytes.len() as u64, "1.3: bytes are left after a bit string")
    }
}

/// CRC-32, one bit at a time (1.4).
pub fn checksum(bytes: &[u8]) -> u32 {
    let mut crc = u32::MAX;
    for &byte in bytes {
        crc ^= u32::from(byte);
        for _ in 0..8 {
            crc = (crc >> 1) ^ ((crc & 1) * 0xEDB8_8320);
        }
    }
    !crc
}

/// The bytes that a method has decoded, which never grow past the `n` that it must give.
pub(crate) struct Output {
    pub(crate) data: Vec<u8>,
    n: usize,
}

impl Output {
    pub(crate) fn new(n: usize) -> Self {
        Self { data: Vec::new(), n }
    }

    pub(crate) fn remaining(&self) -> usize {
        self.n - self.data.len()
    }

    pub(crate) fn is_full(&self) -> bool {
        self.remaining() == 0
    }

    pub(crate) fn require_room(&self, length: u64) -> Result<()> {
        require(length <= self.remaining() as u64, "3.1: more bytes than the decoded length")
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> Result<()> {
        self.require_room(bytes.len() as u64)?;
        self.data.extend(bytes);
        Ok(())
    }

    /// Appends `length` bytes, each a copy of the one `distance` before it. `distance` is not 0.
    pub(crate) fn copy(&mut self, distance: u64, length: u64) -> Result<()> {
        require(distance <= self.data.len() as u64, "7.2, 9.8: a distance is before the start")?;
        self.require_room(length)?;
        for _ in 0..length {
            self.data.push(self.data[self.data.len() - distance as usize]);
        }
        Ok(())
    }
}
