//! Writes catalogs, sections and frames, valid or not, with checksums that are right.

use pleat_reference::catalog::{
    ATTRIBUTES, Catalog, HAS_FIELDS, HOLES, REFERENCES, REPLACES, Record, UNFINISHED, UNREAD,
};
use pleat_reference::conventions::{common_start, put_bytes, put_number};
use pleat_reference::frames::{ARCHIVE_HEADER, MARKER};
use pleat_reference::references::Reference;
use pleat_reference::{Kind, Owner};

/// What a record holds if `has_fields` is set.
const SKIPPABLE_FIELD: u64 = 4;

pub(crate) fn write_catalog(Catalog { layout, records }: &Catalog) -> Vec<u8> {
    let mut out = vec![*layout as u8];
    put_number(&mut out, records.len() as u64);
    out.extend(records.iter().map(tag));
    put_paths(&mut out, records);
    for record in records.iter().filter(|record| record.kind.has_piece()) {
        put_number(&mut out, record.data_length);
    }
    for record in records {
        put_number(&mut out, record.metadata.mode.into());
    }
    put_owners(&mut out, records);
    put_differences(&mut out, records.iter().map(|record| record.metadata.seconds));
    put_differences(&mut out, records.iter().map(|record| record.metadata.nanoseconds.into()));
    for record in records {
        put_details(&mut out, &record.kind);
    }
    let mut cursors = Vec::new();
    for record in records {
        out.extend(fields(record, &mut cursors));
    }
    out
}

fn tag(record: &Record) -> u8 {
    let kind = match record.kind {
        Kind::File => 0,
        Kind::Continuation { .. } => 1,
        Kind::Twin => 2,
        Kind::HardLink { .. } => 3,
        Kind::Directory => 4,
        Kind::SymbolicLink { .. } => 5,
        Kind::Fifo => 6,
        Kind::CharacterDevice { .. } => 7,
        Kind::BlockDevice { .. } => 8,
    };
    kind + u8::from(record.unfinished) * UNFINISHED
        + u8::from(record.replaces) * REPLACES
        + u8::from(!fields(record, &mut Vec::new()).is_empty()) * HAS_FIELDS
}

fn put_text(out: &mut Vec<u8>, text: &[u8]) {
    out.extend(text);
    out.push(0);
}

fn put_paths(out: &mut Vec<u8>, records: &[Record]) {
    let (mut before, mut suffixes) = (&[][..], Vec::new());
    for Record { path, .. } in records {
        let shared = common_start(before, path);
        put_number(out, shared as u64);
        put_text(&mut suffixes, &path[shared..]);
        before = path;
    }
    out.extend(suffixes);
}

/// Owners are told apart by their addresses, so that a test can list the same one twice.
fn put_owners(out: &mut Vec<u8>, records: &[Record]) {
    let mut owners = vec![None];
    for owner in records.iter().map(|record| record.metadata.owner.as_deref()) {
        let address = owner.map(std::ptr::from_ref);
        let k = owners.iter().position(|&known| known == address).unwrap_or(owners.len());
        put_number(out, k as u64);
        if let Some(Owner { uid, gid, user, group }) = owner.filter(|_| k == owners.len()) {
            owners.push(address);
            put_number(out, (*uid).into());
            put_number(out, (*gid).into());
            put_bytes(out, user);
            if group == user {
                out.push(0);
            } else {
                put_number(out, group.len() as u64 + 1);
                out.extend(group);
            }
        }
    }
}

fn put_signed(out: &mut Vec<u8>, value: i64) {
    put_number(out, ((value << 1) ^ (value >> 63)) as u64);
}

fn put_differences(out: &mut Vec<u8>, values: impl Iterator<Item = i64>) {
    let mut before = 0;
    for value in values {
        put_signed(out, value.wrapping_sub(before));
        before = value;
    }
}

fn put_details(out: &mut Vec<u8>, kind: &Kind) {
    match kind {
        Kind::Continuation { offset } => put_number(out, *offset),
        Kind::HardLink { target } | Kind::SymbolicLink { target } => put_text(out, target),
        Kind::CharacterDevice { major, minor } | Kind::BlockDevice { major, minor } => {
            put_number(out, (*major).into());
            put_number(out, (*minor).into());
        }
        Kind::File | Kind::Twin | Kind::Directory | Kind::Fifo => {}
    }
}

/// The position and cursor of each source that a catalog has named.
type Cursors = Vec<(u64, u64)>;

fn references(record: &Record, cursors: &mut Cursors) -> Vec<u8> {
    let mut out = record.checksum.to_le_bytes().to_vec();
    for &Reference { source, gap, offset, length } in &record.references {
        let number = cursors.iter().take_while(|known| known.0 != source.position).count();
        put_number(&mut out, number as u64);
        if number == cursors.len() {
            cursors.push((source.position, 0));
            put_number(&mut out, source.position);
            put_number(&mut out, source.data_length);
            out.extend(source.data_checksum.to_le_bytes());
        }
        let cursor = std::mem::replace(&mut cursors[number].1, offset.wrapping_add(length));
        put_number(&mut out, gap);
        put_signed(&mut out, offset.wrapping_sub(cursor).wrapping_sub(gap) as i64);
        put_number(&mut out, length);
    }
    out
}

fn fields(record: &Record, cursors: &mut Cursors) -> Vec<u8> {
    let (mut holes, mut attributes, mut out) = (Vec::new(), Vec::new(), Vec::new());
    for hole in &record.holes {
        put_number(&mut holes, hole.count);
        put_number(&mut holes, hole.length);
    }
    for (name, value) in &record.metadata.attributes {
        put_bytes(&mut attributes, name);
        put_bytes(&mut attributes, value);
    }
    for (number, is_present, value) in [
        (HOLES, !holes.is_empty(), holes),
        (ATTRIBUTES, !attributes.is_empty(), attributes),
        (UNREAD, record.unread, Vec::new()),
        (SKIPPABLE_FIELD, record.has_fields, vec![7]),
        (REFERENCES, !record.references.is_empty(), references(record, cursors)),
    ] {
        if is_present {
            put_number(&mut out, number);
            put_bytes(&mut out, &value);
        }
    }
    if !out.is_empty() {
        out.push(0);
    }
    out
}

/// A section of method 0. `spans` are the bytes of 3.2, or empty.
pub(crate) fn stored_section(stored: &[u8], spans: &[u8], checksum: u32) -> Vec<u8> {
    let mut out = vec![u8::from(!spans.is_empty())];
    put_number(&mut out, stored.len().saturating_sub(1) as u64);
    [&out, &checksum.to_le_bytes()[..], spans, stored].concat()
}

/// The steps of writing at which a test may spoil the bytes, before a checksum covers them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stage {
    Catalog,
    Spans,
    Body,
    EscapedBody,
    FrameHeader,
    Input,
    /// A body that is about to be sealed.
    Plaintext,
    /// The frames themselves, not their bytes.
    Order,
    Page,
    Root,
    /// The body of a segment's first frame or of its last.
    Commit,
}

pub(crate) struct FrameWriter {
    pub(crate) bytes: Vec<u8>,
    previous: Vec<u8>,
}

impl FrameWriter {
    pub(crate) fn new() -> Self {
        Self { bytes: ARCHIVE_HEADER.to_vec(), previous: Vec::new() }
    }

    pub(crate) fn position(&self) -> u64 {
        self.bytes.len() as u64
    }

    pub(crate) fn add(
        &mut self,
        kind: u8,
        mut body: Vec<u8>,
        mut spoil: impl FnMut(Stage, &mut Vec<u8>),
    ) {
        spoil(Stage::Body, &mut body);
        let mut stored = Vec::new();
        for byte in body {
            stored.push(byte);
            if stored.ends_with(&MARKER) {
                stored.push(0);
            }
        }
        spoil(Stage::EscapedBody, &mut stored);
        let mut header = [&MARKER[..], &[kind]].concat();
        put_number(&mut header, self.position());
        header.extend(&self.previous);
        put_number(&mut header, stored.len() as u64);
        header.extend(crc32fast::hash(&stored).to_le_bytes());
        spoil(Stage::FrameHeader, &mut header);
        self.previous = crc32fast::hash(&header).to_le_bytes().to_vec();
        self.bytes.extend([&header[..], &self.previous, &stored].concat());
    }
}
