//! Chapter 3: sections and their methods.

use pleat_archive::{EntryKind, Level};
use pleat_codec::Encoder;
use pleat_format::Corruption::{
    DataLength, DecodedChecksum, LeftoverBytes, OverlongNumber, Overrun,
};
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::{Feature, Limit, Metadata, Method};
use pleat_testing::craft::{Crafted, directory, file, section, tree};
use pleat_testing::item::Item;

use crate::case::Cases;
use crate::notation::without_last_byte;

pub(crate) const LARGEST_DATA: usize = 256 << 20;
pub(crate) const LARGEST_CATALOG: usize = 32 << 20;

/// An entry with the metadata that crafted records have.
pub(crate) fn item(path: &str, kind: EntryKind) -> Item {
    Item::new(path, kind, file(path).metadata)
}

/// What a crafted [`file`] reads as.
pub(crate) fn x_file(path: &str) -> Item {
    item(path, EntryKind::File).holding("x")
}

pub(crate) fn stored_section(bytes: &[u8]) -> Vec<u8> {
    section(bytes, |_| ())
}

pub(crate) fn coded_section(method: Method, stored: &[u8], content: &[u8]) -> Vec<u8> {
    section(stored, |header| {
        (header.method, header.decoded_len) = (method, content.len());
        header.checksum = crc32fast::hash(content);
    })
}

/// What the encoder stores for `content`, which `method` must shrink without a filter.
pub(crate) fn encoded(method: Method, content: &[u8]) -> Vec<u8> {
    let mut stored = Vec::new();
    let header = Encoder::new(method, Level::DEFAULT).encode(content, &mut stored);
    assert_eq!((header.method, header.filters.len()), (method, 0));
    stored
}

pub(crate) fn stream_catalog(piece: Piece) -> Catalog {
    let record = Record::new(Vec::new(), RecordKind::File(piece), Metadata::default());
    Catalog { layout: Layout::Stream, records: vec![record] }
}

/// An archive of a stream of `data_len` bytes.
pub(crate) fn stream_of(data_len: usize, data_section: &[u8]) -> Vec<u8> {
    let catalog = stream_catalog(Piece { data_len, ..Piece::default() });
    Crafted::new().block_with(&catalog, data_section).finish()
}

pub(crate) fn plain_stream(content: &[u8]) -> Vec<u8> {
    stream_of(content.len(), &stored_section(content))
}

pub(crate) fn add(cases: &mut Cases) {
    cases.area("block");
    let paths: Vec<_> = (100..200).map(|number| number.to_string()).collect();
    let catalog = tree(paths.iter().map(|path| file(path)).collect::<Vec<_>>());
    let items: Vec<_> = paths.iter().map(|path| x_file(path)).collect();
    for &method in Method::ALL {
        let coded = |bytes: &[u8]| coded_section(method, &encoded(method, bytes), bytes);
        let body = fields![coded(&catalog.to_bytes()), coded(&[b'x'; 100])];
        let archive = Crafted::new().block_as(&catalog, body).finish();
        cases.good(&format!("catalog-in-{method}"), archive, items.clone());
    }

    let catalog = tree([file("f")]);
    let (columns, x) = (catalog.to_bytes(), stored_section(b"x"));
    let block = |body| Crafted::new().block_as(&catalog, body).finish();
    let with_data = |data: Vec<u8>| block(fields![stored_section(&columns), data]);
    cases.bad("empty-body", block(Vec::new()), Overrun);
    cases.bad("catalog-cut-short", block(without_last_byte(&stored_section(&columns))), Overrun);
    let wrong_sum = |bytes| section(bytes, |header| header.checksum ^= 1);
    cases.bad("catalog-checksum", block(fields![wrong_sum(&columns), x]), DecodedChecksum);
    cases.bad("data-checksum", with_data(wrong_sum(b"x")), DecodedChecksum);
    cases.bad("data-missing", with_data(Vec::new()), Overrun);
    cases.bad("data-cut-short", with_data(without_last_byte(&x)), Overrun);
    cases.bad("byte-left", with_data(fields![x, 0_u8]), LeftoverBytes);
    cases.bad("data-longer-than-records", with_data(stored_section(b"xx")), DataLength);
    cases.bad("data-shorter-than-records", stream_of(2, &x), DataLength);
    let needless = Crafted::new().block_with(&tree([directory("d")]), &x).finish();
    cases.bad("data-for-no-record", needless, LeftoverBytes);

    let with_coding = |coding: Vec<u8>| with_data(fields![coding, x[1..]]);
    cases.bad("number-not-shortest", with_coding(fields![[0x80, 0]]), OverlongNumber);
    cases.bad("number-of-65-bits", with_coding(fields![[0x80; 9], 2_u8]), OverlongNumber);
    cases.bad("number-of-11-bytes", with_coding(fields![[0x80; 10], 1_u8]), OverlongNumber);
    for method in [15, 256, u64::MAX / 2] {
        let archive = with_coding(fields![2 * method]);
        cases.unsupported(&format!("method-{method}"), archive, Feature::Method(method));
    }
    let archive = block(fields![2 * 15, stored_section(&columns)[1..], x]);
    cases.unsupported("catalog-method-15", archive, Feature::Method(15));

    let declaring = |len| section(b"x", |it| (it.method, it.decoded_len) = (Method::Rle, len));
    let archive = block(declaring(LARGEST_CATALOG + 1));
    cases.just_over("catalog-too-large", archive, Limit::Catalog, LARGEST_CATALOG);
    let archive = with_data(declaring(LARGEST_DATA + 1));
    cases.just_over("data-too-large", archive, Limit::BlockData, LARGEST_DATA);
}
