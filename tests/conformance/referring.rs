//! Blocks whose records have fields spelled out, as the recipes for chapter 13 need them.

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::FrameKind;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_testing::craft::{Crafted, record};

use crate::blocks::stored_section;
use crate::notation::{signed, sized};

const HAS_FIELDS: u8 = 0x40;
const REFERENCES: u64 = 5;
const CLOSE: u64 = 0;

/// A record, and its fields if it has any.
pub(crate) type Spelled = (Record, Vec<u8>);

/// The start of an archive with this reach.
pub(crate) fn reaching(reach: u64) -> Crafted {
    Crafted::new().frame(FrameKind::REACH, fields![reach])
}

pub(crate) fn checksum(bytes: impl AsRef<[u8]>) -> [u8; 4] {
    crc32fast::hash(bytes.as_ref()).to_le_bytes()
}

/// The fields of a new source, for a block at `position` whose data section holds `data`.
pub(crate) fn source(position: u64, data: impl AsRef<[u8]>) -> Vec<u8> {
    fields![position, data.as_ref().len(), checksum(data.as_ref())]
}

/// What follows the source in a reference.
pub(crate) fn take(gap: u64, shift: i64, length: u64) -> Vec<u8> {
    fields![gap, signed(shift), length]
}

/// Field 5 of a piece that expands to `data`.
pub(crate) fn field(data: impl AsRef<[u8]>, references: Vec<u8>) -> Vec<u8> {
    fields![REFERENCES, sized(fields![checksum(data), references])]
}

pub(crate) fn sized_file(path: &str, data_len: usize) -> Record {
    record(path, RecordKind::File(Piece { data_len, ..Piece::default() }))
}

pub(crate) fn plain(path: &str, data_len: usize) -> Spelled {
    (sized_file(path, data_len), Vec::new())
}

/// A file that expands to `data`.
pub(crate) fn referring(path: &str, data: impl AsRef<[u8]>, references: Vec<u8>) -> Spelled {
    (sized_file(path, data.as_ref().len()), field(data, references))
}

/// Adds a block with `own` as its data, and no data section if that is empty.
pub(crate) fn block(crafted: Crafted, records: &[Spelled], own: impl AsRef<[u8]>) -> Crafted {
    let own = own.as_ref();
    let section = if own.is_empty() { Vec::new() } else { stored_section(own) };
    block_with(crafted, Layout::Tree, records, own.len(), &section)
}

/// Adds a block with any data section, which the totals count as `own_len` bytes.
pub(crate) fn block_with(
    crafted: Crafted,
    layout: Layout,
    records: &[Spelled],
    mut own_len: usize,
    section: &[u8],
) -> Crafted {
    let mut catalog = Catalog { layout, records: records.iter().map(|it| it.0.clone()).collect() };
    let (mut bytes, tags) = (catalog.to_bytes(), fields![layout as u8, records.len()].len());
    for (number, (_, fields)) in records.iter().enumerate().filter(|(_, it)| !it.1.is_empty()) {
        bytes[tags + number] |= HAS_FIELDS;
        bytes.extend(fields![fields, CLOSE]);
    }
    for piece in catalog.records.iter_mut().filter_map(Record::piece_mut) {
        piece.data_len = std::mem::take(&mut own_len);
    }
    crafted.block_as(&catalog, fields![stored_section(&bytes), section])
}

/// Adds a block with one file, and gives the fields that name it as a source.
pub(crate) fn stored(crafted: Crafted, path: &str, data: impl AsRef<[u8]>) -> (Crafted, Vec<u8>) {
    let name = source(crafted.link.position, &data);
    (block(crafted, &[plain(path, data.as_ref().len())], data), name)
}
