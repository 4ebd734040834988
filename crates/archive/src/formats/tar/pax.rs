//! Pax records, `LENGTH KEYWORD=VALUE\n`, which override the fields of a header.

use std::collections::BTreeMap;

use pleat_format::limits;

use super::fields::{decimal, time};
use crate::model::{Attribute, ForeignFault, Timestamp};

const ATTRIBUTE: &[u8] = b"SCHILY.xattr.";
/// libarchive writes each attribute a second time under this prefix.
const ATTRIBUTE_COPY: &[u8] = b"LIBARCHIVE.xattr.";
/// How the bytes that cannot stand in an attribute's keyword are spelled.
const ESCAPES: [(u8, &[u8]); 2] = [(b'%', b"%25"), (b'=', b"%3D")];

/// Keywords for what no extraction depends on.
const REMARKS: &[&str] = &[
    "atime",
    "ctime",
    "charset",
    "comment",
    "LIBARCHIVE.creationtime",
    "SCHILY.dev",
    "SCHILY.ino",
    "SCHILY.nlink",
];
/// The list of the other keywords that are not kept is cut off after this many bytes.
const LONGEST_LIST: usize = 1024;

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
    pub(super) attributes: BTreeMap<Vec<u8>, Vec<u8>>,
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

/// The keywords that have no place in an archive.
#[derive(Default)]
pub(super) struct Dropped {
    pub(super) remarks: Vec<&'static str>,
    /// With commas between.
    pub(super) others: Vec<u8>,
}

impl Dropped {
    pub(super) fn add(&mut self, keyword: &[u8]) {
        if let Some(remark) = REMARKS.iter().find(|remark| remark.as_bytes() == keyword) {
            if !self.remarks.contains(remark) {
                self.remarks.push(remark);
            }
        } else if self.others.len() <= LONGEST_LIST {
            let comma: &[u8] = if self.others.is_empty() { b"" } else { b", " };
            self.others.extend(comma.iter().chain(keyword));
            if self.others.len() > LONGEST_LIST {
                self.others.splice(LONGEST_LIST.., *b" and more");
            }
        }
    }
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
    while records.iter().any(|&byte| byte != 0) {
        let (keyword, value) = split_record(&mut records).ok_or(ForeignFault::PaxRecord)?;
        if !take(keyword, value)? {
            dropped.add(keyword);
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
        let mut copies = 0;
        for_each_record(records, dropped, |keyword, value| {
            let is_copy = keyword.starts_with(ATTRIBUTE_COPY);
            copies += usize::from(is_copy);
            Ok(is_copy || self.take(keyword, value)?)
        })?;
        if copies > self.attributes.len() {
            dropped.add(&[ATTRIBUTE_COPY, b"*"].concat());
        }
        Ok(())
    }

    fn take(&mut self, keyword: &[u8], value: &[u8]) -> Result<bool, ForeignFault> {
        let sparse = &mut self.sparse;
        match keyword {
            b"path" => self.path = path(value)?,
            b"linkpath" => self.target = path(value)?,
            b"size" => self.size = parsed(value, decimal)?,
            b"GNU.sparse.name" => sparse.path = path(value)?,
            b"GNU.sparse.size" | b"GNU.sparse.realsize" => sparse.size = parsed(value, decimal)?,
            b"GNU.sparse.major" => sparse.version = parsed(value, decimal)?.unwrap_or(0),
            b"GNU.sparse.minor" | b"GNU.sparse.numblocks" => {}
            b"GNU.sparse.map" | b"GNU.sparse.offset" | b"GNU.sparse.numbytes" => {
                for number in value.split(|&byte| byte == b',') {
                    sparse.numbers.extend(parsed::<u64>(number, decimal)?);
                }
            }
            _ => match keyword.strip_prefix(ATTRIBUTE) {
                Some(name) => drop(self.attributes.insert(unescape(name), value.into())),
                None => return self.shared.take(keyword, value),
            },
        }
        Ok(true)
    }
}

fn unescape(mut name: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    while !name.is_empty() {
        let escape = ESCAPES.into_iter().find(|(_, spelling)| name.starts_with(spelling));
        let (byte, spelling) = escape.unwrap_or((name[0], &name[..1]));
        plain.push(byte);
        name = &name[spelling.len()..];
    }
    plain
}

pub(super) fn put_record(
    records: &mut Vec<u8>,
    keyword: impl AsRef<[u8]>,
    value: impl AsRef<[u8]>,
) {
    let (keyword, value) = (keyword.as_ref(), value.as_ref());
    // The length counts its own digits.
    let rest = keyword.len() + value.len() + b" =\n".len();
    let digits = |number: usize| number.ilog10() as usize + 1;
    let len = rest + digits(rest + digits(rest));
    records.extend([len.to_string().as_bytes(), b" ", keyword, b"=", value, b"\n"].concat());
}

pub(super) fn put_attribute(records: &mut Vec<u8>, Attribute { name, value }: &Attribute) {
    let mut keyword = ATTRIBUTE.to_vec();
    for byte in name {
        let escape = ESCAPES.into_iter().find(|(plain, _)| plain == byte);
        keyword.extend(escape.map_or(std::slice::from_ref(byte), |(_, spelling)| spelling));
    }
    put_record(records, keyword, value);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_record_of_any_length_reads_back() {
        for len in 0..1100 {
            let attribute = Attribute { name: b"user.a=%3D".into(), value: vec![b'\n'; len] };
            let (mut records, mut read) = (Vec::new(), Overrides::default());
            put_attribute(&mut records, &attribute);
            assert_eq!(read.read(&records, &mut Dropped::default()), Ok(()));
            assert_eq!(read.attributes, [(attribute.name, attribute.value)].into());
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
