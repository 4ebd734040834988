use std::io::{self, BufWriter, Read, Write};
use std::ops::Range;

use ::tar::{EntryType, Header};
use pleat_format::path;

use super::directories::Directories;
use super::{Accounts, BLOCK, Map, RECORD, attributes, padding};
use crate::formats::counted::Counted;
use crate::formats::tar_fields::{octal_limit, put_number, put_record, show_time};
use crate::model::acl::mode_without_list;
use crate::model::{Action, Cause, Entry, EntryKind, Error, Owner};
use crate::runtime::CAPACITY;

/// Where a reader that does not know pax puts the records, and the maps with their data.
const RECORDS_DIRECTORY: &[u8] = b"PaxHeaders/";
const SPARSE_DIRECTORY: &[u8] = b"GNUSparseFile.0/";

/// Writes ustar headers, with pax records for all that does not fit them.
pub(crate) struct Writer<W: Write> {
    out: Counted<BufWriter<W>>,
    accounts: Accounts,
    pub(super) directories: Directories,
    /// What the current file still owes, last first.
    extents: Vec<Range<u64>>,
}

impl<W: Write> Writer<W> {
    pub(crate) fn new(out: W, accounts: Accounts) -> Self {
        let out = Counted { out: BufWriter::with_capacity(CAPACITY, out), len: 0 };
        Self { out, accounts, directories: Directories::default(), extents: Vec::new() }
    }

    /// Adds anything but a regular file.
    pub(crate) fn add(&mut self, entry: &Entry) -> Result<(), Error> {
        self.begin(entry, &Map::default())
    }

    /// Starts a regular file. [`Self::data`] and [`Self::end_file`] follow.
    pub(crate) fn begin(&mut self, entry: &Entry, map: &Map) -> Result<(), Error> {
        for directory in self.directories.headers_for(entry) {
            self.headers(&directory, &Map::default())?;
        }
        if entry.kind == EntryKind::Directory { Ok(()) } else { self.headers(entry, map) }
    }

    /// Writes all of a member that comes before its data.
    fn headers(&mut self, entry: &Entry, map: &Map) -> Result<(), Error> {
        let (mut records, mut path) = (Vec::new(), entry.path.clone());
        let (leaf, mut map_text) = (path::split(&entry.path).1, Vec::new());
        if map.stored() < map.size {
            put_record(&mut records, "GNU.sparse.major", "1");
            put_record(&mut records, "GNU.sparse.minor", "0");
            put_record(&mut records, "GNU.sparse.name", &path);
            put_record(&mut records, "GNU.sparse.realsize", map.size.to_string());
            path = stand_in(SPARSE_DIRECTORY, leaf);
            map_text = map.to_text().into_bytes();
            map_text.resize(map_text.len().next_multiple_of(BLOCK), 0);
        } else if entry.kind == EntryKind::Directory {
            path.push(b'/');
        }
        let header = header(entry, &path, map_text.len() as u64 + map.stored(), &mut records);
        // So far only names can be other than ASCII, and pax takes them for UTF-8 unless it is told.
        if str::from_utf8(&records).is_err() {
            let names = std::mem::take(&mut records);
            put_record(&mut records, "hdrcharset", "BINARY");
            records.extend(names);
        }
        attributes::put(&mut records, &entry.metadata.attributes, &self.accounts);
        if self.directories.may_hand_down_acls {
            attributes::put(&mut records, &attributes::against_inheriting(entry), &self.accounts);
        }
        if !records.is_empty() {
            let mut front = header.clone();
            front.set_entry_type(EntryType::XHeader);
            let fields = front.as_old_mut();
            fields.linkname.fill(0);
            put_text(&mut fields.name, &stand_in(RECORDS_DIRECTORY, leaf));
            put_number(&mut fields.mode, 0o644);
            put_number(&mut fields.size, records.len() as u64);
            self.header(front)?;
            self.bytes(&records)?;
            self.zeros(padding(self.out.len))?;
        }
        self.header(header)?;
        self.extents = map.extents.iter().rev().cloned().collect();
        self.bytes(&map_text)
    }

    /// Writes the file's bytes at `offset`, with zeros for any that the map has before them.
    pub(crate) fn data(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        self.zeros_before(offset)?;
        let end = offset + bytes.len() as u64;
        let extent = self.extents.last_mut().filter(|it| it.start <= offset && end <= it.end);
        let gap = offset - std::mem::replace(&mut extent.ok_or(Cause::Changed)?.start, end);
        self.zeros(gap)?;
        self.bytes(bytes)
    }

    /// Fills up the file with zeros.
    pub(crate) fn end_file(&mut self) -> Result<(), Error> {
        self.zeros_before(u64::MAX)?;
        self.zeros(padding(self.out.len))
    }

    pub(crate) fn finish(mut self) -> Result<W, Error> {
        self.directories.disturbed().iter().try_for_each(|directory| self.add(directory))?;
        if let Some(root) = self.directories.take_root() {
            self.headers(&root, &Map::default())?;
        }
        let end = (self.out.len + 2 * BLOCK as u64).next_multiple_of(RECORD as u64);
        self.zeros(end - self.out.len)?;
        self.out.flush().map_err(Action::Write.failed())?;
        Ok(self.out.out.into_parts().0)
    }

    fn zeros_before(&mut self, offset: u64) -> Result<(), Error> {
        while let Some(extent) = self.extents.pop_if(|extent| extent.end <= offset) {
            self.zeros(extent.end - extent.start)?;
        }
        Ok(())
    }

    fn header(&mut self, mut header: Header) -> Result<(), Error> {
        header.set_cksum();
        self.bytes(header.as_bytes())
    }

    fn bytes(&mut self, bytes: &[u8]) -> Result<(), Error> {
        self.out.write_all(bytes).map_err(Action::Write.failed())
    }

    fn zeros(&mut self, count: u64) -> Result<(), Error> {
        let copied = io::copy(&mut io::repeat(0).take(count), &mut self.out);
        copied.map(drop).map_err(Action::Write.failed())
    }
}

/// A name that fits a header and takes no record.
fn stand_in(directory: &[u8], leaf: &[u8]) -> Vec<u8> {
    let room = Header::new_old().as_old().name.len();
    directory.iter().chain(leaf).take(room).copied().collect()
}

/// Writes as much of `text` as fits, and says whether all did.
fn put_text(field: &mut [u8], text: &[u8]) -> bool {
    field.fill(0);
    field.iter_mut().zip(text).for_each(|(slot, &byte)| *slot = byte);
    text.len() <= field.len()
}

/// The header of `entry`. What does not fit is added to `records`.
fn header(entry: &Entry, path: &[u8], size: u64, records: &mut Vec<u8>) -> Header {
    let (kind, target, device) = match &entry.kind {
        EntryKind::File => (EntryType::Regular, None, None),
        EntryKind::Directory => (EntryType::Directory, None, None),
        EntryKind::Symlink(target) => (EntryType::Symlink, Some(&target[..]), None),
        EntryKind::HardLink(target) => (EntryType::Link, Some(&target[..]), None),
        EntryKind::Fifo => (EntryType::Fifo, None, None),
        EntryKind::CharDevice(device) => (EntryType::Char, None, Some(device)),
        EntryKind::BlockDevice(device) => (EntryType::Block, None, Some(device)),
    };
    let (metadata, nobody) = (&entry.metadata, Owner::default());
    let owner = metadata.owner.as_deref().unwrap_or(&nobody);
    let mut header = Header::new_ustar();
    header.set_entry_type(kind);
    let fields = header.as_ustar_mut().expect("the header was made as ustar");

    // The owners' names must leave room for a NUL.
    for (keyword, field, text) in [
        ("path", &mut fields.name[..], path),
        ("linkpath", &mut fields.linkname, target.unwrap_or_default()),
        ("uname", &mut fields.uname[..31], &owner.user),
        ("gname", &mut fields.gname[..31], &owner.group),
    ] {
        if !put_text(field, text) {
            put_record(records, keyword, text);
        }
    }
    for (keyword, field, value) in [
        ("size", &mut fields.size[..], size),
        ("uid", &mut fields.uid, owner.uid.into()),
        ("gid", &mut fields.gid, owner.gid.into()),
    ] {
        put_number(field, value);
        if value > octal_limit(field) {
            put_record(records, keyword, value.to_string());
        }
    }
    let seconds = metadata.modified.seconds.clamp(0, octal_limit(&fields.mtime) as i64);
    put_number(&mut fields.mtime, seconds as u64);
    if seconds != metadata.modified.seconds || metadata.modified.nanoseconds > 0 {
        put_record(records, "mtime", show_time(metadata.modified));
    }
    // A tar that leaves the ACL out gives this mode, so it must not show the ACL's mask.
    put_number(&mut fields.mode, mode_without_list(metadata.mode, &metadata.attributes).into());
    put_number(&mut fields.dev_major, device.map_or(0, |device| device.major.into()));
    put_number(&mut fields.dev_minor, device.map_or(0, |device| device.minor.into()));
    header
}
