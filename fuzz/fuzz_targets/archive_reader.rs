//! A pipe and a file give the same account of any input, and so do all the ways to read it.
#![no_main]

use std::io::{self, Read};

use libfuzzer_sys::fuzz_target;
use pleat_archive::foreign::from_tar;
use pleat_archive::{
    Archive, Cause, Entry, EntryKind, Method, PackOptions, ReadOptions, StreamReader,
};
use pleat_fuzz::account::{Account, read_options, resources, seeking, streaming, write_options};
use pleat_fuzz::recipe::archive_from;

/// Holes and twins let a few bytes stand for any number.
const LONGEST_OUTPUT: u64 = 1 << 18;

fuzz_target!(|recipe: &[u8]| {
    let Some(bytes) = archive_from(recipe) else { return };
    let mut options = read_options();
    let streamed = Account::of(|account| streaming(&bytes, &options).verify(account));
    assert_eq!(Account::of(|account| seeking(&bytes, &options).verify(account)), streamed);
    let listed = Account::of(|account| seeking(&bytes, &options).list(account));
    let is_valid = streamed.errors.is_empty();
    if is_valid {
        assert_eq!(listed, streamed);
    }

    let dice = crc32fast::hash(recipe);
    options.max_output = Some(LONGEST_OUTPUT);
    options.keep_broken = dice.is_multiple_of(2);
    match dice / 2 % 4 {
        0 => check_stream_reader(&bytes, &options),
        1 => check_tar(&bytes, &options),
        2 => check_memory_limit(&bytes, u64::from(dice >> 18), &streamed),
        _ => check_last_member(&bytes, &options, &listed.entries, is_valid),
    }

    // The index must lead to whatever a walk finds.
    options.members.extend(listed.entries.last().map(|last| last.path.clone()));
    options.members.retain(|path| !path.is_empty());
    let [walked, sought] = [streaming, seeking].map(|open| contents(open(&bytes, &options)));
    if is_valid && walked.0.errors.is_empty() {
        assert_eq!(sought.0, walked.0);
        assert!(sought.1 == walked.1);
    }
});

fn contents(archive: Archive<impl Read>) -> (Account, Vec<u8>) {
    let mut out = Vec::new();
    let account = Account::of(|account| archive.write_contents(&mut out, account));
    assert!(out.len() as u64 <= LONGEST_OUTPUT, "{} bytes of output", out.len());
    (account, out)
}

/// What a `StreamReader` reads to its end is valid, and is the archive's contents.
fn check_stream_reader(bytes: &[u8], options: &ReadOptions) {
    let mut out = Vec::new();
    let mut reader = StreamReader::with_resources(bytes, resources()).take(LONGEST_OUTPUT);
    if reader.read_to_end(&mut out).is_ok() && reader.limit() > 0 {
        let (account, expected) = contents(streaming(bytes, options));
        assert_eq!(account.errors, []);
        assert!(out == expected);
    }
}

/// A tar that was written without an error can be read to its end.
fn check_tar(bytes: &[u8], options: &ReadOptions) {
    let mut importing = PackOptions::default();
    importing.write = write_options(Method::Store);
    for open in [streaming, seeking] {
        let mut tar = Vec::new();
        if Account::of(|it| open(bytes, options).write_tar(&mut tar, it)).errors.is_empty() {
            let imported = from_tar(&tar[..], io::sink(), &importing, &mut Account::default());
            assert_eq!(imported.err(), None);
        }
    }
}

/// A low limit changes nothing, or is named as the cause.
fn check_memory_limit(bytes: &[u8], limit: u64, unlimited: &Account) {
    let mut options = read_options();
    options.resources.memory_limit = Some(limit);
    let limited = Account::of(|account| streaming(bytes, &options).verify(account));
    let is_named = limited.errors.iter().any(|it| matches!(it.cause(), Cause::MemoryLimit { .. }));
    // A block that is damaged as well is reported as damaged.
    if !is_named && unlimited.errors.is_empty() {
        assert_eq!(&limited, unlimited);
    }
}

fn check_last_member(bytes: &[u8], options: &ReadOptions, entries: &[Entry], is_valid: bool) {
    let Some(last) = entries.last() else { return };
    let content = seeking(bytes, options).read_member(last.path.clone());
    // A hard link gives the content of the latest entry at its target.
    let file = entries.iter().rfold(last, |entry, earlier| match &entry.kind {
        EntryKind::HardLink(target) if *target == earlier.path => earlier,
        _ => entry,
    });
    if let (Ok(content), true) = (content, is_valid) {
        assert_eq!(content.len() as u64, file.size);
    }
}
