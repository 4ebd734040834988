use std::collections::HashMap;

use super::references::Sources;
use super::stamps::Stamps;
use super::{Catalog, optional, tag};
use crate::fields::{put_bytes, put_number, put_signed};
use crate::path::shared_prefix;
use crate::record::{Record, RecordKind};
use crate::{Owner, Timestamp};

impl Catalog {
    /// The catalog's decoded bytes. No path or link target may hold a NUL.
    pub fn to_bytes(&self) -> Vec<u8> {
        let records = &self.records;
        let mut out = vec![self.layout as u8];
        put_number(&mut out, records.len() as u64);
        out.extend(records.iter().map(tag_of));
        write_paths(records, &mut out);
        for piece in self.pieces() {
            put_number(&mut out, piece.data_len as u64);
        }
        for record in records {
            put_number(&mut out, record.metadata.mode.into());
        }
        write_owners(records, &mut out);
        write_steps(records, |time| time.seconds, &mut out);
        write_steps(records, |time| time.nanoseconds.into(), &mut out);
        records.iter().for_each(|record| write_details(&record.kind, &mut out));
        let (mut sources, mut stamps) = (Sources::default(), Stamps::default());
        records
            .iter()
            .for_each(|record| optional::write(record, (&mut sources, &mut stamps), &mut out));
        out
    }
}

fn tag_of(record: &Record) -> u8 {
    let kind = match record.kind {
        RecordKind::File(_) if record.resumes() => tag::CONTINUATION,
        RecordKind::File(_) => tag::FILE,
        RecordKind::Twin => tag::TWIN,
        RecordKind::HardLink(_) => tag::HARD_LINK,
        RecordKind::Directory => tag::DIRECTORY,
        RecordKind::Symlink(_) => tag::SYMLINK,
        RecordKind::Fifo => tag::FIFO,
        RecordKind::CharDevice(_) => tag::CHAR_DEVICE,
        RecordKind::BlockDevice(_) => tag::BLOCK_DEVICE,
    };
    let flag = |set: bool, flag: u8| if set { flag } else { 0 };
    kind | flag(record.piece().is_some_and(|piece| piece.unfinished), tag::UNFINISHED)
        | flag(record.replaces, tag::REPLACES)
        | flag(optional::any(record), tag::HAS_FIELDS)
}

fn write_paths(records: &[Record], out: &mut Vec<u8>) {
    let mut suffixes = Vec::new();
    let mut previous: &[u8] = b"";
    for record in records {
        let shared = shared_prefix(previous, &record.path);
        put_number(out, shared as u64);
        put_terminated(&mut suffixes, &record.path[shared..]);
        previous = &record.path;
    }
    out.extend(suffixes);
}

fn write_owners(records: &[Record], out: &mut Vec<u8>) {
    let mut numbers: HashMap<&Owner, u64> = HashMap::new();
    let mut latest = (None, 0);
    for record in records {
        let owner = record.metadata.owner.as_deref();
        let mut introduced = None;
        if owner != latest.0 {
            let unused = numbers.len() as u64 + 1;
            latest = (owner, owner.map_or(0, |owner| *numbers.entry(owner).or_insert(unused)));
            introduced = owner.filter(|_| latest.1 == unused);
        }
        put_number(out, latest.1);
        if let Some(Owner { uid, gid, user, group }) = introduced {
            put_number(out, (*uid).into());
            put_number(out, (*gid).into());
            put_bytes(out, user);
            if group == user {
                put_number(out, 0);
            } else {
                put_number(out, group.len() as u64 + 1);
                out.extend(group);
            }
        }
    }
}

fn write_steps(records: &[Record], part: impl Fn(Timestamp) -> i64, out: &mut Vec<u8>) {
    let mut previous = 0;
    for value in records.iter().map(|record| part(record.metadata.modified)) {
        put_signed(out, value.wrapping_sub(previous));
        previous = value;
    }
}

fn write_details(kind: &RecordKind, out: &mut Vec<u8>) {
    match kind {
        RecordKind::File(piece) => piece.resumes_at.into_iter().for_each(|at| put_number(out, at)),
        RecordKind::HardLink(target) | RecordKind::Symlink(target) => put_terminated(out, target),
        RecordKind::CharDevice(device) | RecordKind::BlockDevice(device) => {
            put_number(out, device.major.into());
            put_number(out, device.minor.into());
        }
        RecordKind::Twin | RecordKind::Directory | RecordKind::Fifo => {}
    }
}

fn put_terminated(out: &mut Vec<u8>, bytes: &[u8]) {
    debug_assert!(!bytes.contains(&0));
    out.extend_from_slice(bytes);
    out.push(0);
}
