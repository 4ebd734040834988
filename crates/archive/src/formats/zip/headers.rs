//! The records of a zip, as they are written. Numbers are little-endian.

use jiff::tz::TimeZone;
use rawzip::extra_fields::ExtraFieldId;
use rawzip::{CompressionMethod, CreatorSystem};

use super::time::{self, DosTime};
use crate::model::{Entry, EntryKind, Error, ForeignFault, Metadata};

pub(super) const LOCAL: &[u8; 4] = b"PK\x03\x04";
const CENTRAL: &[u8; 4] = b"PK\x01\x02";
/// A split zip starts with this signature too.
pub(super) const DESCRIPTOR: &[u8; 4] = b"PK\x07\x08";
pub(super) const END_64: &[u8; 4] = b"PK\x06\x06";
pub(super) const LOCATOR_64: &[u8; 4] = b"PK\x06\x07";
const END: &[u8; 4] = b"PK\x05\x06";

/// The lengths of the records' fixed parts.
pub(super) const LOCAL_LEN: usize = 30;
pub(super) const END_64_LEN: usize = 56;
pub(super) const LOCATOR_64_LEN: usize = 20;
pub(super) const END_LEN: usize = 22;

/// The general purpose flags.
const HAS_DESCRIPTOR: u16 = 1 << 3;
const IS_UTF8: u16 = 1 << 11;
/// The versions of the format that deflate and zip64 came with.
const VERSION: u8 = 20;
const VERSION_64: u8 = 45;

/// The external attributes: those of MS-DOS, and above them a Unix mode with the kind of file.
pub(super) mod attribute {
    pub(in super::super) const READ_ONLY: u32 = 0x01;
    pub(in super::super) const DOS_DIRECTORY: u32 = 0x10;
    pub(in super::super) const MODE_SHIFT: u32 = 16;
    pub(in super::super) const KIND: u32 = 0o170_000;
    pub(in super::super) const DIRECTORY: u32 = 0o040_000;
    pub(in super::super) const FILE: u32 = 0o100_000;
    pub(in super::super) const SYMLINK: u32 = 0o120_000;
}

/// Extended timestamps have this flag if they hold the time of modification, which comes first.
pub(super) const HAS_MODIFIED: u8 = 1;
/// The NTFS field: four reserved bytes, then the tag and length of three times.
pub(super) const NTFS_TIMES: [u8; 8] = [0, 0, 0, 0, 1, 0, 24, 0];

/// Appends numbers of any widths.
macro_rules! put {
    ($out:expr, $($number:expr),+) => {{ $($out.extend($number.to_le_bytes());)+ }};
}

fn put_field(out: &mut Vec<u8>, id: ExtraFieldId, parts: &[&[u8]]) {
    let data = parts.concat();
    put!(out, id.as_u16(), (data.len() as u16));
    out.extend(data);
}

/// `value` for a 32-bit field, or the mark that a zip64 field has it.
fn narrow(value: u64) -> u32 {
    value.try_into().unwrap_or(u32::MAX)
}

fn is_wide(value: u64) -> bool {
    narrow(value) == u32::MAX
}

/// What both headers of an entry say.
pub(super) struct Header {
    name: Vec<u8>,
    attributes: u32,
    dos_time: DosTime,
    /// The extra fields of both headers, and those of the central one alone.
    fields: Vec<u8>,
    central_fields: Vec<u8>,
    pub(super) method: CompressionMethod,
    /// Whether the checksum and the sizes follow the data, and whether it is known to need zip64.
    pub(super) has_descriptor: bool,
    is_huge: bool,
    pub(super) offset: u64,
    pub(super) crc: u32,
    pub(super) stored_len: u64,
    pub(super) len: u64,
}

impl Header {
    /// For a directory, a symbolic link, or else a regular file of at least `size` bytes.
    pub(super) fn new(entry: &Entry, size: u64, zone: &TimeZone) -> Result<Self, Error> {
        let Metadata { mode, modified, ref owner, ref attributes, .. } = entry.metadata;
        let (kind, slash, dos) = match entry.kind {
            EntryKind::Directory => (attribute::DIRECTORY, &b"/"[..], attribute::DOS_DIRECTORY),
            EntryKind::Symlink(_) => (attribute::SYMLINK, &[][..], 0),
            _ => (attribute::FILE, &[][..], 0),
        };
        let name = [&entry.path, slash].concat();
        if name.len() > u16::MAX.into() {
            return Err(Error::about(&entry.path, ForeignFault::ZipName));
        }
        let (mut fields, mut central_fields) = (Vec::new(), Vec::new());
        let (dos_time, seconds) = (DosTime::new(modified, zone), modified.seconds as u32);
        if dos_time.unix(seconds).seconds == modified.seconds {
            let parts = [&[HAS_MODIFIED][..], &seconds.to_le_bytes()];
            put_field(&mut fields, ExtraFieldId::EXTENDED_TIMESTAMP, &parts);
        }
        if let Some(ticks) = time::to_ticks(modified).filter(|_| dos_time.unix(seconds) != modified)
        {
            // The times of access and creation are left as zeros.
            let parts = [&NTFS_TIMES[..], &ticks.to_le_bytes(), &[0; 16]];
            put_field(&mut central_fields, ExtraFieldId::NTFS, &parts);
        }
        if let Some(owner) = owner {
            // A version, and each number behind its width.
            let parts = [&[1, 4][..], &owner.uid.to_le_bytes(), &[4], &owner.gid.to_le_bytes()];
            put_field(&mut fields, ExtraFieldId::INFO_ZIP_UNIX_UID_GID, &parts);
        }
        // Without its ACL, the group must not get what the ACL's mask allowed.
        let mode = crate::model::acl::mode_without_list(mode, attributes);
        Ok(Self {
            name,
            attributes: (kind | mode) << attribute::MODE_SHIFT | dos,
            dos_time,
            fields,
            central_fields,
            method: CompressionMethod::STORE,
            has_descriptor: false,
            // Deflating can add a little.
            is_huge: is_wide(size.saturating_add(size / 1024)),
            offset: 0,
            crc: 0,
            stored_len: 0,
            len: 0,
        })
    }

    /// About how many bytes it takes in memory.
    pub(super) fn weight(&self) -> usize {
        size_of::<Self>() + self.name.len()
    }

    /// The fields that the two headers have in a row.
    fn put_shared(&self, out: &mut Vec<u8>, has_zip64: bool, sums: [u32; 3], fields_len: usize) {
        let is_utf8 = !self.name.is_ascii() && str::from_utf8(&self.name).is_ok();
        let flags =
            (u16::from(is_utf8) * IS_UTF8) | (u16::from(self.has_descriptor) * HAS_DESCRIPTOR);
        let version = u16::from(if has_zip64 { VERSION_64 } else { VERSION });
        put!(out, version, flags, self.method.as_u16(), self.dos_time.time, self.dos_time.date);
        put!(out, sums[0], sums[1], sums[2], (self.name.len() as u16), (fields_len as u16));
    }

    pub(super) fn local(&self) -> Vec<u8> {
        let (mut out, mut fields) = (LOCAL.to_vec(), self.fields.clone());
        let has_zip64 = self.has_descriptor && self.is_huge;
        let sums = if has_zip64 {
            put_field(&mut fields, ExtraFieldId::ZIP64, &[&[0; 16]]);
            [0, u32::MAX, u32::MAX]
        } else if self.has_descriptor {
            [0; 3]
        } else {
            [self.crc, narrow(self.stored_len), narrow(self.len)]
        };
        self.put_shared(&mut out, has_zip64, sums, fields.len());
        [out, self.name.clone(), fields].concat()
    }

    pub(super) fn descriptor(&self) -> Vec<u8> {
        let mut out = DESCRIPTOR.to_vec();
        match self.is_huge || is_wide(self.stored_len.max(self.len)) {
            true => put!(out, self.crc, self.stored_len, self.len),
            false => put!(out, self.crc, narrow(self.stored_len), narrow(self.len)),
        }
        out
    }

    pub(super) fn put_central(&self, out: &mut Vec<u8>) {
        let numbers = [self.len, self.stored_len, self.offset];
        // Readers differ on a zip64 field that has only some of them, so it has all or none.
        let has_zip64 = numbers.into_iter().any(is_wide);
        let [len, stored_len, offset] =
            numbers.map(|it| if has_zip64 { u32::MAX } else { narrow(it) });
        let mut fields = Vec::new();
        if has_zip64 {
            put_field(
                &mut fields,
                ExtraFieldId::ZIP64,
                &[numbers.map(u64::to_le_bytes).as_flattened()],
            );
        }
        fields.extend(self.fields.iter().chain(&self.central_fields));
        out.extend(CENTRAL.iter().chain(&[VERSION_64, CreatorSystem::UNIX.as_u8()]));
        self.put_shared(out, has_zip64, [self.crc, stored_len, len], fields.len());
        let (comment_len, disk, internal_attributes) = (0u16, 0u16, 0u16);
        put!(out, comment_len, disk, internal_attributes, self.attributes, offset);
        out.extend(self.name.iter().chain(&fields));
    }
}

/// What follows a central directory of `len` bytes at `offset`.
pub(super) fn end(entries: u64, offset: u64, len: u64) -> Vec<u8> {
    let (mut out, narrow_entries) = (Vec::new(), u16::try_from(entries).unwrap_or(u16::MAX));
    let (disk, disks, comment_len) = (0u16, 1u32, 0u16);
    if narrow_entries == u16::MAX || is_wide(offset) || is_wide(len) {
        let (rest_len, version, disk) = (END_64_LEN as u64 - 12, u16::from(VERSION_64), 0u32);
        out.extend(END_64);
        put!(out, rest_len, version, version, disk, disk, entries, entries, len, offset);
        out.extend(LOCATOR_64);
        put!(out, disk, (offset + len), disks);
    }
    out.extend(END);
    put!(out, disk, disk, narrow_entries, narrow_entries, narrow(len), narrow(offset), comment_len);
    out
}
