//! gzip, compress and tar data is refused, or becomes an archive that verifies.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_archive::foreign::{Compression, Decompressor, compress, from_tar};
use pleat_archive::{Archive, Entry, EntryKind, Error, Metadata, Method, PackOptions};
use pleat_fuzz::account::{Account, read_options, streaming, write_options};
use pleat_fuzz::input::wrapping::{self, LONGEST_OUTPUT};
use pleat_fuzz::tar_sums;

fn decompressor(compressed: &[u8]) -> Result<Decompressor<&[u8]>, Error> {
    let mut options = read_options();
    options.max_output = Some(LONGEST_OUTPUT);
    Decompressor::new(compressed, &options)
}

fn decompressed(compressed: &[u8]) -> Result<Vec<u8>, Error> {
    let mut out = Vec::new();
    let ending = decompressor(compressed).and_then(|it| it.write_contents(&mut out, &mut ()));
    assert!(out.len() as u64 <= LONGEST_OUTPUT);
    ending.map(|_| out)
}

/// The archive of the members that are not refused, unless the whole tar is.
fn imported(tar: &[u8]) -> Option<Vec<u8>> {
    let (mut options, mut archive) = (PackOptions::default(), Vec::new());
    options.write = write_options(Method::Store);
    let summary = from_tar(tar, &mut archive, &options, &mut Account::default()).ok()?;
    let verified = streaming(&archive, &read_options()).verify(&mut ());
    assert_eq!(verified.map(|it| it.entries), Ok(summary.entries));
    Some(archive)
}

fn check_wrapped(plain: &[u8], format: Compression) {
    let mut compressed = Vec::new();
    compress(plain, &mut compressed, format, &write_options(Method::Store), &mut ())
        .expect("any bytes compress");
    assert!(decompressed(&compressed).as_deref() == Ok(plain));

    let mut input = decompressor(&compressed).expect("the header is valid");
    let holds_tar = input.holds_tar().expect("the data is valid");
    let lone = Entry::new("lone", EntryKind::File, Metadata::default());
    let bridged = Account::of(|account| {
        input.read_as_archive(lone, account, |archive, observer| {
            Archive::from_reader(archive).with_options(read_options()).verify(observer)
        })
    });
    if !holds_tar {
        let sizes: Vec<u64> = bridged.entries.iter().map(|entry| entry.size).collect();
        assert_eq!((sizes, bridged.errors), (vec![plain.len() as u64], Vec::new()));
    } else if bridged.errors.is_empty() {
        let archive = imported(&compressed).expect("a tar that verifies also converts");
        assert_eq!(streaming(&archive, &read_options()).entries(), Ok(bridged.entries));
    }
}

fuzz_target!(|input: &[u8]| {
    match input {
        [wrapping::COMPRESSED, compressed @ ..] => drop(decompressed(compressed)),
        [wrapping::TAR, tar @ ..] => drop(imported(&tar_sums::filled(tar))),
        [wrapping::IN_GZIP, tar @ ..] => check_wrapped(&tar_sums::filled(tar), Compression::Gzip),
        [wrapping::IN_COMPRESS, tar @ ..] => {
            check_wrapped(&tar_sums::filled(tar), Compression::Compress);
        }
        _ => {}
    }
});
