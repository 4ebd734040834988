//! Optional record fields: numbered byte strings in rising order, closed by a zero.
//!
//! A reader must understand a field with an odd number, and may skip one with an even number.

use super::references::Sources;
use super::stamps::Stamps;
use super::tally::{Refusal, Tally};
use crate::fields::{Fields, put_bytes, put_number};
use crate::record::{Hole, Piece, Record, RecordKind};
use crate::{Attribute, Corruption, Error, Feature};

const CLOSE: u64 = 0;
const HOLES: u64 = 1;
const ATTRIBUTES: u64 = 2;
const UNREAD: u64 = 3;
const STAMP: u64 = 4;
const REFERENCES: u64 = 5;

fn holes(record: &Record) -> &[Hole] {
    record.piece().map_or(&[], |piece| &piece.holes)
}

pub(super) fn any(record: &Record) -> bool {
    let has_fields = |piece: &Piece| {
        !piece.holes.is_empty() || piece.has_unread_bytes || piece.references.is_some()
    };
    record.piece().is_some_and(has_fields)
        || !record.metadata.attributes.is_empty()
        || record.stamp.is_some()
}

pub(super) fn write(
    record: &Record,
    (sources, stamps): (&mut Sources, &mut Stamps),
    out: &mut Vec<u8>,
) {
    if !any(record) {
        return;
    }
    let (mut hole_list, mut previous) = (Vec::new(), 0);
    for hole in holes(record) {
        put_number(&mut hole_list, (hole.after - previous) as u64);
        put_number(&mut hole_list, hole.len);
        previous = hole.after;
    }
    let mut attribute_list = Vec::new();
    for Attribute { name, value } in &record.metadata.attributes {
        put_bytes(&mut attribute_list, name);
        put_bytes(&mut attribute_list, value);
    }
    for (number, value) in [(HOLES, hole_list), (ATTRIBUTES, attribute_list)] {
        if !value.is_empty() {
            put_number(out, number);
            put_bytes(out, &value);
        }
    }
    if record.piece().is_some_and(|piece| piece.has_unread_bytes) {
        put_number(out, UNREAD);
        put_bytes(out, &[]);
    }
    if let Some(stamp) = record.stamp {
        let mut value = Vec::new();
        stamps.write(stamp, &mut value);
        put_number(out, STAMP);
        put_bytes(out, &value);
    }
    if let Some(references) = record.piece().and_then(|piece| piece.references.as_ref()) {
        let mut value = Vec::new();
        sources.write(references, &mut value);
        put_number(out, REFERENCES);
        put_bytes(out, &value);
    }
    put_number(out, CLOSE);
}

pub(super) fn read(
    fields: &mut Fields<'_>,
    record: &mut Record,
    (sources, stamps): (&mut Sources, &mut Stamps),
    tally: &mut Tally,
) -> Result<(), Refusal> {
    let mut previous = CLOSE;
    loop {
        let number = fields.number()?;
        if number == CLOSE && previous != CLOSE {
            return Ok(());
        }
        if number <= previous {
            return Err(Corruption::CatalogEncoding.into());
        }
        previous = number;
        let value = Fields::new(fields.bytes()?);
        match (number, &mut record.kind) {
            (HOLES, RecordKind::File(piece)) => read_holes(value, piece, tally)?,
            (HOLES, _) => return Err(Corruption::Holes.into()),
            (ATTRIBUTES, _) => read_attributes(value, &mut record.metadata.attributes, tally)?,
            (UNREAD, RecordKind::File(piece)) if value.rest().is_empty() => {
                piece.has_unread_bytes = true
            }
            (STAMP, _) => record.stamp = stamps.read(value),
            (REFERENCES, RecordKind::File(piece)) => {
                piece.references = Some(Box::new(sources.read(value, piece.data_len, tally)?));
            }
            (UNREAD | REFERENCES, _) => return Err(Corruption::CatalogEncoding.into()),
            _ if number % 2 == 1 => return Err(Error::TooNew(Feature::RecordField(number)).into()),
            _ => {}
        }
    }
}

fn read_holes(mut fields: Fields<'_>, piece: &mut Piece, tally: &mut Tally) -> Result<(), Refusal> {
    let mut after = 0_u64;
    while piece.holes.is_empty() || !fields.rest().is_empty() {
        let (data, len) = (fields.number()?, fields.number()?);
        after = after.saturating_add(data);
        if len == 0 || (data == 0 && !piece.holes.is_empty()) || after > piece.data_len as u64 {
            return Err(Corruption::Holes.into());
        }
        tally.add_hole()?;
        piece.holes.push(Hole { after: after as usize, len });
    }
    Ok(())
}

fn read_attributes(
    mut fields: Fields<'_>,
    attributes: &mut Vec<Attribute>,
    tally: &mut Tally,
) -> Result<(), Refusal> {
    while attributes.is_empty() || !fields.rest().is_empty() {
        let (name, value) = (fields.bytes()?, fields.bytes()?);
        if name.is_empty() || name.contains(&0) {
            return Err(Corruption::EmptyOrNul.into());
        }
        if attributes.last().is_some_and(|last| &last.name[..] >= name) {
            return Err(Corruption::CatalogEncoding.into());
        }
        tally.add_attribute()?;
        attributes.push(Attribute { name: name.to_vec(), value: value.to_vec() });
    }
    Ok(())
}
