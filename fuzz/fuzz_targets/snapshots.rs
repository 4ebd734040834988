//! All the ways to read a file of snapshots agree, and one that verifies can be pruned and updated.
#![no_main]

use std::io::{Cursor, Read};

use libfuzzer_sys::fuzz_target;
use pleat_archive::{
    Archive, Entry, EntryKind, Error, IndexedArchive, Observer, PruneOptions, ReadOptions,
    Resources, UpdateOptions, prune, update_stream,
};
use pleat_fuzz::segments::file_from;

const MOST_OUTPUT: u64 = 1 << 20;

/// Goes on after any error.
#[derive(Default, Debug, PartialEq)]
struct Account {
    entries: Vec<Entry>,
    errors: Vec<Error>,
    contents: Vec<u8>,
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

fn options(snapshot: Option<u64>) -> ReadOptions {
    let resources = Resources::default().threads(1).memory_limit(64 << 20);
    ReadOptions::default().resources(resources).max_output(MOST_OUTPUT).snapshot(snapshot)
}

fn open(file: &[u8], snapshot: Option<u64>) -> Archive<Cursor<&[u8]>> {
    Archive::from_seekable(Cursor::new(file)).unwrap().with_options(options(snapshot))
}

fn read(archive: Archive<impl Read>) -> Account {
    let (mut account, mut contents) = (Account::default(), Vec::new());
    let ending = archive.write_contents(&mut contents, &mut account);
    account.errors.extend(ending.err());
    Account { contents, ..account }
}

fuzz_target!(|recipe: &[u8]| {
    let file = file_from(recipe);
    if !open(&file, None).has_snapshots().unwrap() {
        return;
    }
    let latest = read(open(&file, None));
    let snapshots = open(&file, None).snapshots(&mut Account::default()).unwrap_or_default();
    if open(&file, None).verify(&mut ()).is_err() {
        let _ = open(&file, None).verify(&mut Account::default());
        return;
    }
    assert_eq!(latest, read(Archive::from_reader(&file[..]).with_options(options(None))));
    for snapshot in &snapshots {
        let number = Some(snapshot.number);
        let Account { entries, errors, contents } = read(open(&file, number));
        assert_eq!((errors, entries.len() as u64), (Vec::new(), snapshot.entries));
        assert_eq!(open(&file, number).entries().unwrap(), entries);
        open(&file, number).changes(&mut ()).unwrap();
        let indexed =
            IndexedArchive::with_options(file.clone(), &options(number), &mut ()).unwrap();
        let mut rest = &contents[..];
        for entry in entries.iter().filter(|entry| entry.kind == EntryKind::File) {
            let (expected, mut found) =
                (rest.split_off(..entry.size as usize).unwrap(), Vec::new());
            indexed.by_name(&entry.path).unwrap().read_to_end(&mut found).unwrap();
            assert_eq!(found, expected);
            assert_eq!(open(&file, number).read_member(&entry.path[..]).unwrap(), expected);
        }
    }

    let scratch = tempfile::tempdir().unwrap();
    let (path, number) = (scratch.path().join("archive"), snapshots.last().unwrap().number);
    std::fs::write(&path, &file).unwrap();
    prune(&path, |_| Vec::new(), &PruneOptions::default(), &mut ()).unwrap();
    // There may be no number left for another snapshot.
    let updated =
        update_stream(&path, &latest.contents[..], &UpdateOptions::default().force(true), &mut ());
    let file = std::fs::read(&path).unwrap();
    let mut kept = read(open(&file, Some(number)));
    // A hard link's own metadata means nothing.
    assert_eq!((kept.entries.len(), &kept.contents), (latest.entries.len(), &latest.contents));
    kept = read(open(&file, None));
    assert!(kept.errors.is_empty() && (updated.is_err() || kept.contents == latest.contents));
});
