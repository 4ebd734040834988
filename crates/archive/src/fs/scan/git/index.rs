//! The paths that a repository tracks, from the file that gitformat-index(5) describes.

use std::io;

use super::{join, read};
use crate::model::{Action, Error};

/// An entry's times, device and inode, which come before its mode.
const BEFORE_MODE: usize = 24;
/// An entry's owner, group and size, which come between its mode and its hash.
const AFTER_MODE: usize = 12;
const EXTENDED_FLAG: u16 = 0x4000;
const KIND_BITS: u32 = 0o170_000;
const SUBMODULE: u32 = 0o160_000;
/// The version that stores only how each path differs from the one before, and pads nothing.
const COMPRESSED: u32 = 4;
/// Paths that take this many times the room of their file are no real tree's.
const MOST_GROWTH: usize = 64;
/// Enough for ten million paths.
const LARGEST_INDEX: u64 = 2 << 30;

#[derive(Default)]
pub(super) struct Index {
    /// In order. A submodule, and a directory that a sparse index does not spell out, end in `/`.
    paths: Vec<Vec<u8>>,
    ignores_case: bool,
}

impl Index {
    pub(super) fn load(git: &[u8], hash_len: usize, ignores_case: bool) -> Result<Self, Error> {
        let path = join(git, b"index");
        let mut paths = match read_paths(&path, git, hash_len) {
            Ok(paths) => paths.unwrap_or_default(),
            Err(error) => return Err(Action::Read.failed()(error).naming(&path)),
        };
        paths.iter_mut().filter(|_| ignores_case).for_each(|path| path.make_ascii_lowercase());
        paths.sort_unstable();
        Ok(Self { paths, ignores_case })
    }

    pub(super) fn has(&self, path: &[u8]) -> bool {
        self.first_with_prefix(path).is_some_and(|found| found.len() == path.len())
    }

    /// Whether anything is tracked in `directory`, which ends in a slash.
    pub(super) fn has_under(&self, directory: &[u8]) -> bool {
        self.first_with_prefix(directory).is_some()
    }

    fn first_with_prefix(&self, prefix: &[u8]) -> Option<&Vec<u8>> {
        let prefix = if self.ignores_case { &prefix.to_ascii_lowercase() } else { prefix };
        let place = self.paths.partition_point(|path| path[..] < *prefix);
        self.paths.get(place).filter(|path| path.starts_with(prefix))
    }
}

/// A repository to which nothing was ever added has no index.
fn read_paths(path: &[u8], git: &[u8], hash_len: usize) -> io::Result<Option<Vec<Vec<u8>>>> {
    let unknown = || io::Error::other("git's index is damaged, or of an unknown kind");
    let bytes = match read(path, true, LARGEST_INDEX) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => return Ok(None),
        bytes => bytes?,
    };
    let Contents { mut paths, link } = parse(&bytes, hash_len).ok_or_else(unknown)?;
    // A split index holds only what has changed since the shared one that it links to.
    if let Some((hash, deletions)) = link.and_then(|link| link.split_at_checked(hash_len))
        && hash.iter().any(|&byte| byte != 0)
    {
        let hex: String = hash.iter().map(|byte| format!("{byte:02x}")).collect();
        let bytes = read(&join(git, format!("sharedindex.{hex}").as_bytes()), true, LARGEST_INDEX)?;
        let shared = parse(&bytes, hash_len).ok_or_else(unknown)?.paths;
        let deleted = bitmap(Fields(deletions), shared.len()).ok_or_else(unknown)?;
        paths.extend(shared.into_iter().zip(deleted).filter(|it| !it.1).map(|it| it.0));
    }
    Ok(Some(paths))
}

struct Contents<'a> {
    paths: Vec<Vec<u8>>,
    /// The extension of a split index.
    link: Option<&'a [u8]>,
}

fn parse(bytes: &[u8], hash_len: usize) -> Option<Contents<'_>> {
    let mut fields = Fields(bytes[..bytes.len().checked_sub(hash_len)?].strip_prefix(b"DIRC")?);
    let version = fields.u32().filter(|version| (2..=COMPRESSED).contains(version))?;
    let mut contents = Contents { paths: Vec::new(), link: None };
    let (mut path, mut room) = (Vec::new(), bytes.len().saturating_mul(MOST_GROWTH));
    for _ in 0..fields.u32()? {
        let start = fields.0.len();
        fields.take(BEFORE_MODE)?;
        let is_submodule = fields.u32()? & KIND_BITS == SUBMODULE;
        fields.take(AFTER_MODE + hash_len)?;
        if u16::from_be_bytes(fields.array()?) & EXTENDED_FLAG != 0 {
            fields.take(size_of::<u16>())?;
        }
        let dropped = if version == COMPRESSED { fields.varint()? } else { path.len() };
        // The first entry of a block may claim to drop more than there is.
        path.truncate(path.len().saturating_sub(dropped));
        path.extend(fields.take(fields.0.iter().position(|&byte| byte == 0)?)?);
        let len = start - fields.0.len();
        fields.take(if version == COMPRESSED { 1 } else { 8 - len % 8 })?;
        room = room.checked_sub(path.len())?;
        contents.paths.push([&path[..], if is_submodule { b"/" } else { b"" }].concat());
    }
    while !fields.0.is_empty() {
        let (signature, len) = (fields.array::<4>()?, fields.u32()?);
        let body = fields.take(len as usize)?;
        match &signature {
            b"link" => contents.link = Some(body),
            // An extension with a capital may be passed over.
            b"sdir" | [b'A'..=b'Z', ..] => {}
            _ => return None,
        }
    }
    Some(contents)
}

/// The first `len` bits of an EWAH bitmap. Each marker word tells of a run of words whose bits are
/// all alike, and of how many plain words follow it.
fn bitmap(mut fields: Fields<'_>, len: usize) -> Option<Vec<bool>> {
    let mut bits = Vec::new();
    if !fields.0.is_empty() {
        let (_bit_count, word_count) = (fields.u32()?, fields.u32()? as usize);
        let words = fields.take(word_count.checked_mul(size_of::<u64>())?)?.as_chunks().0;
        let mut words = words.iter().copied().map(u64::from_be_bytes);
        while let Some(marker) = words.next().filter(|_| bits.len() < len) {
            let (run, plain) = ((marker >> 1) as u32 as usize, (marker >> 33) as usize);
            bits.resize(bits.len() + run.saturating_mul(64).min(len), marker & 1 == 1);
            for word in words.by_ref().take(plain) {
                bits.extend((0..64).map(|bit| word >> bit & 1 == 1));
            }
        }
    }
    bits.resize(len, false);
    Some(bits)
}

struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, len: usize) -> Option<&'a [u8]> {
        self.0.split_off(..len)
    }

    fn array<const N: usize>(&mut self) -> Option<[u8; N]> {
        self.take(N)?.try_into().ok()
    }

    fn u32(&mut self) -> Option<u32> {
        self.array().map(u32::from_be_bytes)
    }

    /// Seven bits to a byte, the highest first. Each byte that is followed by another counts one
    /// more, so that no number has two spellings.
    fn varint(&mut self) -> Option<usize> {
        let mut value = 0_usize;
        loop {
            let [byte] = self.array()?;
            value = value.checked_mul(0x80)? | usize::from(byte & 0x7F);
            if byte < 0x80 {
                return Some(value);
            }
            value = value.checked_add(1)?;
        }
    }
}
