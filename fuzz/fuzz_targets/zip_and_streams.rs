//! zip, xz, zstd and bzip2 data is refused, or reads the same in every way.
#![no_main]

use std::io::Read;

use bzip2::read::{BzEncoder, MultiBzDecoder};
use libfuzzer_sys::fuzz_target;
use pleat_archive::foreign::{Decompressor, Target};
use pleat_archive::{EntryKind, Error, Method, PackOptions, ReadOptions};
use pleat_fuzz::account::{Account, read_options, seeking, write_options};
use pleat_fuzz::input::packing;
use pleat_fuzz::input::wrapping::LONGEST_OUTPUT;

fn options() -> ReadOptions {
    read_options().other_formats(true).max_output(LONGEST_OUTPUT)
}

fn contents(packed: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    let ending = seeking(packed, &options()).write_contents(&mut out, &mut ());
    assert!(out.len() as u64 <= LONGEST_OUTPUT);
    ending.map(|_| out)
}

fn decompressed(packed: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    Decompressor::new(packed, &options())?.write_contents(&mut out, &mut ()).map(|_| out)
}

/// What verifies lists the same, and has the same contents once it is written as a zip.
fn check_archive(packed: &[u8]) {
    let verified = Account::of(|account| seeking(packed, &options()).verify(account));
    let listed = Account::of(|account| seeking(packed, &options()).list(account));
    if !verified.errors.is_empty() {
        return;
    }
    assert_eq!(listed, verified);
    let original = contents(packed).expect("what verifies can be printed");
    let (mut zip, write) = (Vec::new(), PackOptions::default().write(write_options(Method::Store)));
    let converted = seeking(packed, &options()).convert_to(&mut zip, Target::Zip, &write, &mut ());
    // A hard link, which a tar inside may have, becomes a copy.
    let has_links = listed.entries.iter().any(|it| matches!(it.kind, EntryKind::HardLink(_)));
    if converted.is_ok() && !has_links {
        assert!(contents(&zip) == Ok(original));
    }
}

/// The reader that cuts bzip2 data into blocks takes all that the one that does not takes.
fn check_bzip2(packed: &[u8]) {
    let mut expected = Vec::new();
    let read = MultiBzDecoder::new(packed).take(LONGEST_OUTPUT).read_to_end(&mut expected);
    if packed.starts_with(b"BZh") && read.is_ok_and(|len| (len as u64) < LONGEST_OUTPUT) {
        assert!(decompressed(packed) == Ok(expected));
    }
}

/// Gives each record of the central directory the checksum of what its member decodes to.
fn with_right_checksums(zip: &[u8]) -> Vec<u8> {
    const CRC_OFFSET: usize = 16;
    let (mut mended, mut out) = (zip.to_vec(), Vec::new());
    let Ok(entries) = seeking(zip, &options()).entries() else { return mended };
    for (entry, record) in entries.into_iter().zip(memchr::memmem::find_iter(zip, b"PK\x01\x02")) {
        let options = options().members([entry.path]).keep_broken(true);
        out.clear();
        Account::of(|account| seeking(zip, &options).write_contents(&mut out, account));
        let field = mended.get_mut(record + CRC_OFFSET..).and_then(<[u8]>::first_chunk_mut);
        if let Some(field) = field.filter(|_| !out.is_empty()) {
            *field = crc32fast::hash(&out).to_le_bytes();
        }
    }
    mended
}

fuzz_target!(|input: &[u8]| {
    match input {
        [packing::PACKED, packed @ ..] => {
            check_archive(packed);
            check_bzip2(packed);
        }
        [packing::ZIP, zip @ ..] => check_archive(&with_right_checksums(zip)),
        [packing::IN_BZIP2, plain @ ..] => {
            let mut packed = Vec::new();
            let mut encoder = BzEncoder::new(plain, bzip2::Compression::fast());
            encoder.read_to_end(&mut packed).expect("any bytes compress");
            assert!(decompressed(&packed.repeat(2)) == Ok(plain.repeat(2)));
        }
        _ => {}
    }
});
