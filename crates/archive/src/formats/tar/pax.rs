//! Pax records, `LENGTH KEYWORD=VALUE\n`, which override the fields of a header.

use pleat_format::limits;

use super::dropped::Dropped;
use super::{attributes, is_zeros};
use crate::formats::tar_fields::{decimal, time};
use crate::model::{ForeignFault, Timestamp};

/// What a global header may set for all later members.
#[derive(Clone, Default)]
pub(super) struct Shared {
    pub(super) modified: Option<Timestamp>,
    pub(super) uid: Option<u32>,
    pub(super) gid: Option<u32>,
    pub(super) user: Option<Vec<u8>>,
    pub(super) group: Option<Vec<u8>>,
}

/// What the headers in front of a member say about it.
#[derive(Default)]
pub(super) struct Overrides {
    pub(super) shared: Shared,
    pub(super) path: Option<Vec<u8>>,
    pub(super) target: Option<Vec<u8>>,
    pub(super) size: Option<u64>,
    pub(super) device_major: Option<u32>,
    pub(super) device_minor: Option<u32>,
    /// The most that the mode may give the group, according to an ACL that is not kept.
    pub(super) group_rights: Option<u32>,
    pub(super) attributes: attributes::Records,
    pub(super) sparse: Sparse,
}

/// GNU's keywords for a sparse file, in all three versions.
#[derive(Default)]
pub(super) struct Sparse {
    pub(super) path: Option<Vec<u8>>,
    pub(super) size: Option<u64>,
    /// From version 1 on, the map is in front of the data.
    pub(super) version: u64,
    /// Offsets and lengths, in turn.
    pub(super) numbers: Vec<u64>,
}

/// Takes one record off the front of `records`.
fn split_record<'a>(records: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let digits = records.iter().position(|&byte| byte == b' ')?;
    let record = records.split_off(..decimal::<usize>(&records[..digits])?)?;
    let pair = record.get(digits + 1..)?.strip_suffix(b"\n")?;
    let equals = pair.iter().position(|&byte| byte == b'=').filter(|&at| at > 0)?;
    Some((&pair[..equals], &pair[equals + 1..]))
}

/// An empty value takes back an earlier one.
fn parsed<T>(value: &[u8], parse: impl Fn(&[u8]) -> Option<T>) -> Result<Option<T>, ForeignFault> {
    (!value.is_empty()).then(|| parse(value).ok_or(ForeignFault::PaxRecord)).transpose()
}

fn at_most(limit: usize, value: &[u8]) -> Result<Option<Vec<u8>>, ForeignFault> {
    if value.len() > limit {
        return Err(ForeignFault::TarName { limit });
    }
    Ok((!value.is_empty()).then(|| value.to_vec()))
}

pub(super) fn path(value: &[u8]) -> Result<Option<Vec<u8>>, ForeignFault> {
    at_most(limits::PATH, value)
}

fn for_each_record(
    mut records: &[u8],
    dropped: &mut Dropped,
    mut take: impl FnMut(&[u8], &[u8]) -> Result<bool, ForeignFault>,
) -> Result<(), ForeignFault> {
    while !is_zeros(records) {
        let (keyword, value) = split_record(&mut records).ok_or(ForeignFault::PaxRecord)?;
        if !take(keyword, value)? {
            dropped.record(keyword);
        }
    }
    Ok(())
}

impl Shared {
    pub(super) fn read(
        &mut self,
        records: &[u8],
        dropped: &mut Dropped,
    ) -> Result<(), ForeignFault> {
        for_each_record(records, dropped, |keyword, value| self.take(keyword, value))
    }

    /// Returns whether the keyword is known.
    fn take(&mut self, keyword: &[u8], value: &[u8]) -> Result<bool, ForeignFault> {
        match keyword {
            b"mtime" => self.modified = parsed(value, time)?,
            b"uid" => self.uid = parsed(value, decimal)?,
            b"gid" => self.gid = parsed(value, decimal)?,
            b"uname" => self.user = at_most(limits::OWNER_NAME, value)?,
            b"gname" => self.group = at_most(limits::OWNER_NAME, value)?,
            // Names are kept as the bytes that they are.
            b"hdrcharset" => {}
            _ => return Ok(false),
        }
        Ok(true)
    }
}

impl Overrides {
    pub(super) fn read(
        &mut self,
        records: &[u8],
        dropped: &mut Dropped,
    ) -> Result<(), ForeignFault> {
        for_each_record(records, dropped, |keyword, value| self.take(keyword, value))
    }

    fn take(&mut self, keyword: &[u8], value: &[u8]) -> Result<bool, ForeignFault> {
        let sparse = &mut self.sparse;
        match keyword {
            b"path" => self.path = path(value)?,
            b"linkpath" => self.target = path(value)?,
            b"size" => self.size = parsed(value, decimal)?,
            b"SCHILY.devmajor" | b"SUN.devmajor" => self.device_major = parsed(value, decimal)?,
            b"SCHILY.devminor" | b"SUN.devminor" => self.device_minor = parsed(value, decimal)?,
            b"GNU.sparse.name" => sparse.path = path(value)?,
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => sparse.size = parsed(value, decimal)?,
            b"GNU.sparse.major" => sparse.version = parsed(value, decimal)?.unwrap_or(0),
            b"GNU.sparse.minor" | b"GNU.sparse.numblocks" => {}
            b"GNU.sparse.map" | b"GNU.sparse.offset" | b"GNU.sparse.numbytes" => {
                for number in value.split(|&byte| byte == b',') {
                    sparse.numbers.extend(parsed::<u64>(number, decimal)?);
                }
            }
            _ if self.attributes.take(keyword, value) => {}
            _ => return self.shared.take(keyword, value),
        }
        Ok(true)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::tar_fields::put_record;

    #[test]
    fn a_record_of_any_length_reads_back() {
        for len in 0..1100 {
            let (mut records, value) = (Vec::new(), vec![b'\n'; len]);
            put_record(&mut records, "key", &value);
            let mut rest = &records[..];
            assert_eq!(split_record(&mut rest), Some((&b"key"[..], &value[..])));
            assert_eq!(rest, b"");
        }
    }

    #[test]
    fn malformed_records_are_refused() {
        for records in ["0 a=b\n", "5 a=b\n", "7 a=b\n", "6 abc\n", "6 =bc\n", "x", "8 uid=x\n"] {
            let read = Overrides::default().read(records.as_bytes(), &mut Dropped::default());
            assert_eq!(read, Err(ForeignFault::PaxRecord), "{records}");
        }
    }
}
