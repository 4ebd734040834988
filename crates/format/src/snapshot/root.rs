//! The root of a snapshot.

use std::fmt;
use std::ops::RangeInclusive;

use crate::catalog::Layout;
use crate::fields::{Fields, put_bytes, put_number, put_signed};
use crate::{Corruption, Error, Feature, Limit, Parity, Timestamp};

/// The content of a root frame.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Root {
    /// The snapshot's number.
    pub number: u64,
    /// As in the segment's [`Commit`](super::Commit), which no seal covers.
    pub origin: u64,
    /// The same.
    pub previous: u64,
    /// When the update began.
    pub time: Timestamp,
    /// What the snapshot holds.
    pub layout: Layout,
    /// Whether all of the input could be read.
    pub is_complete: bool,
    /// The share of parity that later updates keep, unless they are given another.
    pub parity: Option<Parity>,
    /// The number of entries.
    pub entries: u64,
    /// The sizes of the regular files among them added up, or the greatest number.
    pub content_bytes: u64,
    /// The addresses of the pages.
    pub pages: Vec<u64>,
    /// What the update was asked to store, in order of name. Empty if the snapshot was made
    /// from an ordinary archive.
    pub operands: Vec<Operand>,
    /// In an encrypted archive, the keys of earlier segments.
    pub keys: Vec<EarlierKey>,
}

/// One of the paths that an update was given.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Operand {
    /// The stored path, which is empty for a stream.
    pub name: Vec<u8>,
    /// Whether a file system was mounted there.
    pub is_mount_point: bool,
}

/// What opens the sealed frames of an earlier segment.
#[derive(Clone, PartialEq, Eq)]
pub struct EarlierKey {
    /// The segment's origin.
    pub origin: u64,
    /// The identity of its run.
    pub identity: [u8; 16],
    /// The key of its run.
    pub key: [u8; 32],
}

impl fmt::Debug for EarlierKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("EarlierKey").field("origin", &self.origin).finish_non_exhaustive()
    }
}

const NUMBERS: RangeInclusive<u64> = 1..=i64::MAX as u64;
/// Closes the numbered fields that later versions may add.
const CLOSE: u64 = 0;

impl Root {
    /// The root's decoded bytes.
    pub fn to_bytes(&self) -> Vec<u8> {
        let mut out = Vec::new();
        [self.number, self.origin, self.previous].iter().for_each(|&it| put_number(&mut out, it));
        put_signed(&mut out, self.time.seconds);
        put_number(&mut out, self.time.nanoseconds.into());
        out.extend([
            self.layout as u8,
            self.is_complete.into(),
            self.parity.map_or(0, Parity::percent),
        ]);
        let counts = [self.entries, self.content_bytes, self.pages.len() as u64];
        counts.iter().chain(&self.pages).for_each(|&it| put_number(&mut out, it));
        put_number(&mut out, self.operands.len() as u64);
        for Operand { name, is_mount_point } in &self.operands {
            put_bytes(&mut out, name);
            out.push((*is_mount_point).into());
        }
        put_number(&mut out, self.keys.len() as u64);
        for EarlierKey { origin, identity, key } in &self.keys {
            put_number(&mut out, *origin);
            out.extend(identity.iter().chain(key));
        }
        put_number(&mut out, CLOSE);
        out
    }

    /// Reads a root from its decoded bytes.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        let fields = &mut Fields::new(bytes);
        let root = Self {
            number: fields.number()?,
            origin: fields.number()?,
            previous: fields.number()?,
            time: time(fields)?,
            layout: Layout::from_byte(fields.byte()?)?,
            is_complete: flag(fields)?,
            parity: match fields.byte()? {
                0 => None,
                percent => Some(Parity::from_percent(percent).ok_or(Corruption::SnapshotRoot)?),
            },
            entries: fields.number()?,
            content_bytes: fields.number()?,
            pages: list(fields, Fields::number)?,
            operands: list(fields, |fields| {
                Ok(Operand { name: fields.bytes()?.into(), is_mount_point: flag(fields)? })
            })?,
            keys: list(fields, |fields| {
                Ok(EarlierKey {
                    origin: fields.number()?,
                    identity: array(fields)?,
                    key: array(fields)?,
                })
            })?,
        };
        skip_later_fields(fields)?;
        if !NUMBERS.contains(&root.number) || !root.operands.is_sorted_by(|a, b| a.name < b.name) {
            return Err(Corruption::SnapshotRoot.into());
        }
        fields.clone().finish()?;
        Ok(root)
    }
}

fn time(fields: &mut Fields<'_>) -> Result<Timestamp, Corruption> {
    let (seconds, nanoseconds) = (fields.signed()?, u32::try_from(fields.number()?).ok());
    let nanoseconds = nanoseconds.filter(|&it| it < Timestamp::NANOSECONDS);
    Ok(Timestamp { seconds, nanoseconds: nanoseconds.ok_or(Corruption::SnapshotRoot)? })
}

fn flag(fields: &mut Fields<'_>) -> Result<bool, Corruption> {
    match fields.byte()? {
        byte @ (0 | 1) => Ok(byte == 1),
        _ => Err(Corruption::SnapshotRoot),
    }
}

fn array<const N: usize>(fields: &mut Fields<'_>) -> Result<[u8; N], Corruption> {
    fields.take(N)?.try_into().map_err(|_| Corruption::Overrun)
}

fn list<'a, T>(
    fields: &mut Fields<'a>,
    read: impl Fn(&mut Fields<'a>) -> Result<T, Corruption>,
) -> Result<Vec<T>, Error> {
    let count = fields.count(Limit::RootList)?;
    Ok((0..count).map(|_| read(fields)).collect::<Result<_, _>>()?)
}

fn skip_later_fields(fields: &mut Fields<'_>) -> Result<(), Error> {
    let mut previous = CLOSE;
    loop {
        match fields.number()? {
            CLOSE => return Ok(()),
            number if number <= previous => return Err(Corruption::SnapshotRoot.into()),
            number if number % 2 == 1 => return Err(Error::TooNew(Feature::RootField(number))),
            number => previous = fields.bytes().map(|_| number)?,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sample() -> Root {
        Root {
            number: 7,
            origin: 900,
            previous: 800,
            time: Timestamp { seconds: -5, nanoseconds: 9 },
            layout: Layout::Tree,
            is_complete: true,
            parity: Parity::from_percent(5),
            entries: 3,
            content_bytes: 1 << 40,
            pages: vec![950, 70],
            operands: vec![Operand { name: b"home".into(), is_mount_point: true }],
            keys: vec![EarlierKey { origin: 0, identity: [1; 16], key: [2; 32] }],
        }
    }

    #[test]
    fn a_root_round_trips() {
        assert_eq!(Root::parse(&sample().to_bytes()), Ok(sample()));
    }

    #[test]
    fn only_a_later_field_with_an_even_number_is_skipped() {
        let bytes = sample().to_bytes();
        let with = |field: &[u8]| Root::parse(&[&bytes[..bytes.len() - 1], field, &[0]].concat());
        assert_eq!(with(&[2, 1, 9]), Ok(sample()));
        assert_eq!(with(&[3, 0]), Err(Error::TooNew(Feature::RootField(3))));
        assert_eq!(with(&[2, 0, 2, 0]), Err(Corruption::SnapshotRoot.into()));
    }
}
