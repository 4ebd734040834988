//! A pipe and a file give the same account of any input, and what verifies also lists.
#![no_main]

use std::io::Read;

use libfuzzer_sys::fuzz_target;
use pleat_archive::Archive;
use pleat_fuzz::account::{Account, read_options, seeking, streaming};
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

    options.max_output = Some(LONGEST_OUTPUT);
    options.keep_broken = recipe.len().is_multiple_of(2);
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
