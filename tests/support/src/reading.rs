//! Reads an archive through the library in every way that it has, and compares the outcome.

use std::io::{Cursor, Read};

use pleat_archive::{Archive, Cause, Entry, EntryKind, Error, Keys, Observer, ReadOptions};

use crate::item::{Item, contents};

struct Entries(Vec<Entry>);

impl Observer for Entries {
    fn entry(&mut self, entry: &Entry) {
        self.0.push(entry.clone());
    }
}

fn streaming<'a>(bytes: &'a [u8], keys: &Keys) -> Archive<Cursor<&'a [u8]>> {
    Archive::from_reader(Cursor::new(bytes)).with_options(ReadOptions::default().keys(keys.clone()))
}

fn seeking<'a>(bytes: &'a [u8], keys: &Keys) -> Archive<Cursor<&'a [u8]>> {
    let archive = Archive::from_seekable(Cursor::new(bytes)).unwrap();
    archive.with_options(ReadOptions::default().keys(keys.clone()))
}

fn read(archive: Archive<impl Read>) -> Result<(Vec<Entry>, Vec<u8>), Error> {
    let (mut entries, mut contents) = (Entries(Vec::new()), Vec::new());
    archive.write_contents(&mut contents, &mut entries)?;
    Ok((entries.0, contents))
}

fn compare_entries(found: &[Entry], items: &[Item]) -> Result<(), String> {
    let expected = |index| items.get(index).map(|item: &Item| &item.entry);
    match (0..found.len().max(items.len())).find(|&index| found.get(index) != expected(index)) {
        Some(index) => Err(format!("found {:?}, not {:?}", found.get(index), expected(index))),
        None => Ok(()),
    }
}

/// Whether streaming, seeking, listing and asking for members all give exactly `items`.
pub fn check_holds(bytes: &[u8], items: &[Item]) -> Result<(), String> {
    check_holds_with(&Keys::default(), bytes, items)
}

pub fn check_holds_with(keys: &Keys, bytes: &[u8], items: &[Item]) -> Result<(), String> {
    /// Asking for each of thousands of members would take time that grows with their square.
    const MEMBERS_ASKED_FOR: usize = 20;

    for outcome in [read(streaming(bytes, keys)), read(seeking(bytes, keys))] {
        let (entries, found) = outcome.map_err(|error| error.to_string())?;
        compare_entries(&entries, items)?;
        if found != contents(items) {
            return Err("the contents differ".into());
        }
    }
    compare_entries(&seeking(bytes, keys).entries().map_err(|error| error.to_string())?, items)?;

    let has_own_path = |Item { entry, .. }: &&Item| {
        let namesakes = items.iter().filter(|other| other.entry.path == entry.path);
        entry.kind == EntryKind::File && !entry.path.is_empty() && namesakes.count() == 1
    };
    for item in items.iter().step_by(items.len() / MEMBERS_ASKED_FOR + 1).filter(has_own_path) {
        let member = seeking(bytes, keys).read_member(item.entry.path.clone());
        if member.map_err(|error| error.to_string())? != item.content {
            return Err(format!("the member {:?} differs", item.entry));
        }
    }
    Ok(())
}

/// Whether streaming and seeking both fail first with exactly `cause`.
pub fn check_refused(bytes: &[u8], cause: &Cause) -> Result<(), String> {
    check_refused_with(&Keys::default(), bytes, cause)
}

pub fn check_refused_with(keys: &Keys, bytes: &[u8], cause: &Cause) -> Result<(), String> {
    for outcome in [streaming(bytes, keys).verify(&mut ()), seeking(bytes, keys).verify(&mut ())] {
        if outcome.as_ref().err().map(Error::cause) != Some(cause) {
            return Err(format!("found {outcome:?}, not {cause:?}"));
        }
    }
    Ok(())
}

/// Runs `check` on everything, and then names all that failed.
#[track_caller]
pub fn assert_all<T: std::fmt::Display>(
    subjects: impl IntoIterator<Item = T>,
    check: impl Fn(&T) -> Result<(), String>,
) {
    let outcomes: Vec<_> =
        subjects.into_iter().map(|it| check(&it).map_err(|why| format!("{it}: {why}"))).collect();
    assert!(!outcomes.is_empty(), "there is nothing to check");
    let failures: Vec<_> = outcomes.into_iter().filter_map(Result::err).collect();
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}
