use std::collections::HashSet;
use std::sync::Arc;

use super::references::Sources;
use super::stamps::Stamps;
use super::tally::{Refusal, Tally};
use super::{Catalog, Layout, optional, tag};
use crate::fields::Fields;
use crate::record::{Piece, Record, RecordKind};
use crate::{Corruption, Device, Error, Feature, Limit, Metadata, Owner, Timestamp};

impl Catalog {
    /// Reads a catalog from its decoded bytes. Paths are left to [`crate::path::check`], so that
    /// one bad path does not cost the other records.
    pub fn parse(bytes: &[u8]) -> Result<Self, Error> {
        match Self::parse_within(bytes, u64::MAX) {
            Ok((catalog, _)) => Ok(catalog),
            Err(Refusal::Invalid(error)) => Err(error),
            Err(Refusal::Memory(_)) => unreachable!("no sum is over the greatest number"),
        }
    }

    /// Shows `visit` the path of each record. This is far quicker than parsing, and checks nothing
    /// that comes after the paths.
    pub fn visit_paths(bytes: &[u8], visit: impl FnMut(&[u8])) -> Result<(), Refusal> {
        let mut fields = Fields::new(bytes);
        let (_, tags) = read_start(&mut fields)?;
        read_paths(&mut fields, tags.len(), &mut Tally::new(0, 0, u64::MAX)?, visit)
    }

    /// As [`Self::parse`], in at most `most_memory` bytes. Also returns about how many it takes.
    pub fn parse_within(bytes: &[u8], most_memory: u64) -> Result<(Self, u64), Refusal> {
        let mut fields = Fields::new(bytes);
        let (layout, tags) = read_start(&mut fields)?;
        let mut tally = Tally::new(tags.len(), bytes.len(), most_memory)?;
        let mut records =
            tags.iter().map(|&tag| blank_record(tag)).collect::<Result<Vec<_>, _>>()?;

        let mut unnamed = records.iter_mut();
        read_paths(&mut fields, tags.len(), &mut tally, |path| {
            unnamed.next().expect("there is a path for each record").path = path.to_vec();
        })?;
        for record in &mut records {
            if let RecordKind::File(piece) = &mut record.kind {
                piece.data_len = fields.count(Limit::BlockData)?;
            }
        }
        for record in &mut records {
            record.metadata.mode = at_most(fields.number()?, Metadata::MODE_BITS)?;
        }
        read_owners(&mut fields, &mut records)?;
        read_times(&mut fields, &mut records)?;
        for record in &mut records {
            read_details(&mut fields, &mut record.kind)?;
        }
        let (mut sources, mut stamps) = (Sources::default(), Stamps::default());
        for (record, tag) in records.iter_mut().zip(tags) {
            if tag & tag::HAS_FIELDS != 0 {
                optional::read(&mut fields, record, (&mut sources, &mut stamps), &mut tally)?;
            }
            Limit::FileSize.check(record.piece().map_or(0, Piece::end))?;
        }
        fields.finish()?;

        let catalog = Self { layout, records };
        catalog.check_structure()?;
        if sources.data_len() > 0 {
            let expanded_len = Limit::BlockData.check(catalog.expanded_len())?;
            Limit::DecodingFactor.check(sources.data_len().div_ceil(expanded_len))?;
        }
        Ok((catalog, tally.memory))
    }
}

/// The layout, and each record's tag.
fn read_start<'a>(fields: &mut Fields<'a>) -> Result<(Layout, &'a [u8]), Error> {
    let layout = Layout::from_byte(fields.byte()?)?;
    let count = fields.count(Limit::Records)?;
    Ok((layout, fields.take(count)?))
}

/// The record that `tag` announces, for the later columns to fill in.
fn blank_record(tag: u8) -> Result<Record, Error> {
    let unfinished = tag & tag::UNFINISHED != 0;
    let piece = |resumes_at| RecordKind::File(Piece { resumes_at, unfinished, ..Piece::default() });
    let device = Device { major: 0, minor: 0 };
    let kind = match tag & (tag::KIND | tag::RESERVED) {
        tag::FILE => piece(None),
        tag::CONTINUATION => piece(Some(0)),
        tag::TWIN => RecordKind::Twin,
        tag::HARD_LINK => RecordKind::HardLink(Vec::new()),
        tag::DIRECTORY => RecordKind::Directory,
        tag::SYMLINK => RecordKind::Symlink(Vec::new()),
        tag::FIFO => RecordKind::Fifo,
        tag::CHAR_DEVICE => RecordKind::CharDevice(device),
        tag::BLOCK_DEVICE => RecordKind::BlockDevice(device),
        _ => return Err(Error::TooNew(Feature::RecordTag(tag))),
    };
    if unfinished && !matches!(kind, RecordKind::File(_)) {
        return Err(Corruption::CatalogEncoding.into());
    }
    Ok(Record {
        replaces: tag & tag::REPLACES != 0,
        ..Record::new(Vec::new(), kind, Metadata::default())
    })
}

fn read_paths(
    fields: &mut Fields<'_>,
    count: usize,
    tally: &mut Tally,
    mut visit: impl FnMut(&[u8]),
) -> Result<(), Refusal> {
    // The column of shared lengths is read beside that of suffixes, which follows it.
    let mut lengths = Fields::new(fields.rest());
    (0..count).try_for_each(|_| fields.count(Limit::Path).map(drop))?;
    let mut path = Vec::new();
    for _ in 0..count {
        let (shared, suffix) = (lengths.count(Limit::Path)?, terminated(fields)?);
        let dropped = path.get(shared..).ok_or(Corruption::CatalogEncoding)?;
        if !suffix.is_empty() && suffix.first() == dropped.first() {
            return Err(Corruption::CatalogEncoding.into());
        }
        tally.add_path(shared, suffix.len())?;
        path.truncate(shared);
        path.extend_from_slice(suffix);
        visit(&path);
    }
    Ok(())
}

fn read_owners(fields: &mut Fields<'_>, records: &mut [Record]) -> Result<(), Error> {
    let mut owners = vec![None];
    let mut distinct = HashSet::new();
    for record in records {
        let number = fields.number()?;
        if number == owners.len() as u64 {
            let owner = Arc::new(read_owner(fields)?);
            if !distinct.insert(owner.clone()) {
                return Err(Corruption::CatalogEncoding.into());
            }
            owners.push(Some(owner));
        }
        let owner = usize::try_from(number).ok().and_then(|number| owners.get(number));
        record.metadata.owner = owner.ok_or(Corruption::MetadataRange)?.clone();
    }
    Ok(())
}

fn read_owner(fields: &mut Fields<'_>) -> Result<Owner, Error> {
    let (uid, gid) = (read_u32(fields)?, read_u32(fields)?);
    let user_len = fields.count(Limit::OwnerName)?;
    let user = fields.take(user_len)?;
    let group = match fields.number()?.checked_sub(1) {
        None => user,
        Some(len) => match fields.take(Limit::OwnerName.check(len)? as usize)? {
            same if same == user => return Err(Corruption::CatalogEncoding.into()),
            group => group,
        },
    };
    Ok(Owner { uid, gid, user: user.to_vec(), group: group.to_vec() })
}

fn read_times(fields: &mut Fields<'_>, records: &mut [Record]) -> Result<(), Corruption> {
    let (mut seconds, mut nanoseconds) = (0_i64, 0_i64);
    for record in &mut *records {
        seconds = seconds.wrapping_add(fields.signed()?);
        record.metadata.modified.seconds = seconds;
    }
    for record in records {
        nanoseconds = nanoseconds.wrapping_add(fields.signed()?);
        record.metadata.modified.nanoseconds =
            at_most(nanoseconds as u64, Timestamp::NANOSECONDS - 1)?;
    }
    Ok(())
}

fn read_details(fields: &mut Fields<'_>, kind: &mut RecordKind) -> Result<(), Error> {
    match kind {
        RecordKind::File(Piece { resumes_at: Some(offset), .. }) => *offset = fields.number()?,
        RecordKind::HardLink(target) | RecordKind::Symlink(target) => {
            let bytes = terminated(fields)?;
            if Limit::Path.check(bytes.len() as u64)? == 0 {
                return Err(Corruption::EmptyOrNul.into());
            }
            *target = bytes.to_vec();
        }
        RecordKind::CharDevice(device) | RecordKind::BlockDevice(device) => {
            *device = Device { major: read_u32(fields)?, minor: read_u32(fields)? };
        }
        RecordKind::File(_) | RecordKind::Twin | RecordKind::Directory | RecordKind::Fifo => {}
    }
    Ok(())
}

fn terminated<'a>(fields: &mut Fields<'a>) -> Result<&'a [u8], Corruption> {
    let len = memchr::memchr(0, fields.rest()).ok_or(Corruption::Overrun)?;
    Ok(&fields.take(len + 1)?[..len])
}

fn read_u32(fields: &mut Fields<'_>) -> Result<u32, Corruption> {
    at_most(fields.number()?, u32::MAX)
}

fn at_most(value: u64, maximum: u32) -> Result<u32, Corruption> {
    u32::try_from(value).ok().filter(|&value| value <= maximum).ok_or(Corruption::MetadataRange)
}
