//! Encrypted archives: what lies behind right seals is read with the usual care, and nothing else
//! gets past them.
#![no_main]

mod forger;
mod writer;

use std::sync::LazyLock;

use arbitrary::Unstructured;
use libfuzzer_sys::fuzz_target;
use pleat_archive::{Keys, ReadOptions};
use pleat_fuzz::account::{Account, read_options, seeking, streaming};
use pleat_fuzz::input::hand;
use pleat_testing::sealing::{IDENTITY, Sealed};

const LONGEST_OUTPUT: u64 = 1 << 20;

/// There is no passphrase, so that no work factor can slow a run.
fn with_key() -> ReadOptions {
    static KEYS: LazyLock<Keys> =
        LazyLock::new(|| Keys::default().identities([IDENTITY.parse().unwrap()]));
    read_options().keys(KEYS.clone())
}

/// The contents and the account, from a pipe and from a file.
fn read(bytes: &[u8], options: &ReadOptions) -> [(Vec<u8>, Account); 2] {
    let options = options.clone().max_output(LONGEST_OUTPUT);
    [streaming(bytes, &options), seeking(bytes, &options)].map(|archive| {
        let mut contents = Vec::new();
        let account = Account::of(|account| archive.write_contents(&mut contents, account));
        (contents, account)
    })
}

fn check_key_frame(edits: &[u8]) {
    let Sealed { run, key_frame, .. } = Sealed::new();
    let mut edited = key_frame.clone();
    for &[at, byte] in edits.as_chunks().0 {
        edited[usize::from(at) % key_frame.len()] = byte;
    }
    let is_intact = edited == key_frame;
    for (_, account) in read(&Sealed::under(run, edited).finish(), &with_key()) {
        assert_eq!(
            (account.errors.is_empty(), account.entries.len()),
            (is_intact, is_intact.into())
        );
    }
}

fuzz_target!(|input: &[u8]| match input {
    [hand::WRITER, recipe @ ..] => _ = writer::check(recipe),
    [hand::FORGER, choices @ ..] => _ = forger::check(&mut Unstructured::new(choices)),
    [hand::KEY_FRAME, edits @ ..] => check_key_frame(edits),
    _ => {}
});
