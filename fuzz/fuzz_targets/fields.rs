//! A value has one encoding: what parses is written back as the same bytes.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_format::Limit;
use pleat_format::catalog::Catalog;
use pleat_format::fields::{Fields, put_number};
use pleat_format::index::Index;
use pleat_format::ledger::Totals;
use pleat_format::parity::Table;
use pleat_format::preamble::CodeLengths;
use pleat_format::section::SectionHeader;
use pleat_fuzz::input::structure;

/// Checks a structure that other bytes may follow.
fn check_start<'a, T, E>(
    bytes: &'a [u8],
    read: impl FnOnce(&mut Fields<'a>) -> Result<T, E>,
    write: impl FnOnce(T, &mut Vec<u8>),
) {
    let (mut fields, mut written) = (Fields::new(bytes), Vec::new());
    if let Ok(value) = read(&mut fields) {
        write(value, &mut written);
        assert_eq!([&written, fields.rest()].concat(), bytes);
    }
}

fn check_whole<T, E>(bytes: &[u8], parse: fn(&[u8]) -> Result<T, E>, write: fn(&T) -> Vec<u8>) {
    if let Ok(value) = parse(bytes) {
        assert_eq!(write(&value), bytes);
    }
}

fuzz_target!(|input: &[u8]| {
    let [kind, bytes @ ..] = input else { return };
    match *kind {
        structure::NUMBER => {
            check_start(bytes, Fields::number, |number, out| put_number(out, number));
        }
        structure::PREAMBLE => check_start(bytes, CodeLengths::read, |code, out| {
            CodeLengths::new(*code.as_array()).expect("a complete code").write(out);
        }),
        structure::SECTION_HEADER => check_start(
            bytes,
            |fields| SectionHeader::read(fields, Limit::BlockData),
            |header, out| header.write(out),
        ),
        structure::INDEX => check_whole(bytes, Index::parse, Index::to_bytes),
        structure::TOTALS => check_whole(bytes, Totals::parse, Totals::to_bytes),
        structure::PARITY_TABLE => check_whole(bytes, Table::parse, Table::to_bytes),
        structure::CATALOG => {
            let mut paths = Vec::new();
            let visited = Catalog::visit_paths(bytes, |path| paths.push(path.to_vec()));
            let Ok(catalog) = Catalog::parse(bytes) else { return };
            assert!(visited.is_ok() && paths.iter().eq(catalog.records.iter().map(|it| &it.path)));
            let written = catalog.to_bytes();
            assert_eq!(Catalog::parse(&written), Ok(catalog));
            // Only fields that a reader may skip are lost.
            assert!(written.len() < bytes.len() || written == bytes);
        }
        _ => {}
    }
});
