//! A pipe and a file give the same account of any input, and what verifies also lists.
#![no_main]

use std::io::Cursor;
use std::num::NonZeroUsize;

use libfuzzer_sys::fuzz_target;
use pleat_archive::{Archive, Entry, Error, Observer, ReadOptions, Summary};

#[derive(Debug, Default, PartialEq)]
struct Account {
    entries: Vec<Entry>,
    errors: Vec<Error>,
}

impl Observer for Account {
    fn entry(&mut self, entry: &Entry) {
        self.entries.push(entry.clone());
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.errors.push(error);
        Ok(())
    }
}

fn account_of(read: impl FnOnce(&mut Account) -> Result<Summary, Error>) -> Account {
    let mut account = Account::default();
    let ending = read(&mut account).err();
    account.errors.extend(ending);
    account
}

fuzz_target!(|recipe: &[u8]| {
    let bytes = pleat_fuzz::archive_from(recipe);
    let mut options = ReadOptions::default();
    options.resources.threads = NonZeroUsize::new(1);
    options.resources.memory_limit = Some(64 << 20);
    let seeking = |options: &ReadOptions| {
        Archive::from_seekable(Cursor::new(&bytes))
            .expect("a cursor seeks")
            .with_options(options.clone())
    };

    let streamed = account_of(|account| {
        Archive::from_reader(&bytes[..]).with_options(options.clone()).verify(account)
    });
    assert_eq!(account_of(|account| seeking(&options).verify(account)), streamed);
    let listed = account_of(|account| seeking(&options).list(account));
    if !streamed.errors.is_empty() {
        return;
    }
    assert_eq!(listed, streamed);

    // The index must lead to whatever a walk finds.
    if let Some(last) = listed.entries.last().filter(|last| !last.path.is_empty()) {
        options.members = vec![last.path.clone()];
        let walked = account_of(|account| {
            Archive::from_reader(&bytes[..]).with_options(options.clone()).verify(account)
        });
        let sought = account_of(|account| seeking(&options).verify(account));
        assert_eq!(sought.entries, walked.entries);
    }
});
