//! `Archive::into_entries`, on inputs that cannot seek.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::io::{Read, Write};

use pleat_archive::foreign::{Compression, compress};
use pleat_archive::{
    Archive, Cause, Corruption, EntryKind, FormatError, ReadOptions, Resources, WriteOptions,
};

use crate::support::*;

#[test]
fn every_kind_of_file_comes_through_a_pipe() {
    let (bytes, files) = varied_archive();
    let (mut tar, mut tgz) = (Vec::new(), Vec::new());
    seekable(&bytes).write_tar(&mut tar, &mut ()).unwrap();
    compress(&tar[..], &mut tgz, Compression::Gzip, &WriteOptions::default(), &mut ()).unwrap();
    for bytes in [bytes, tar, tgz] {
        let (reader, mut writer) = std::io::pipe().unwrap();
        let feeder = std::thread::spawn(move || writer.write_all(&bytes));
        let options = ReadOptions::default().other_formats(true);
        let mut found = BTreeMap::<_, Vec<u8>>::new();
        for file in Archive::from_reader(reader).with_options(options).into_entries().unwrap() {
            let mut file = file.unwrap();
            let content = read_all(&mut file).unwrap();
            assert_eq!(file.size(), Some(content.len() as u64));
            let content = match &file.entry().kind {
                EntryKind::HardLink(target) => found[target].clone(),
                EntryKind::File => content,
                _ => continue,
            };
            found.insert(file.entry().path.clone(), content);
        }
        assert!(found == files.iter().map(|(path, it)| (Vec::from(*path), it.clone())).collect());
        feeder.join().unwrap().unwrap();
    }
}

#[test]
fn the_input_is_read_only_as_entries_are_asked_for() {
    let (bytes, read) =
        (archive_of(&[("a", b"alpha"), ("b", &noise(100 * BLOCK, 1))]), Cell::new(0));
    let options = ReadOptions::default().resources(Resources::default().threads(2));
    let archive = Archive::from_reader(Watched::new(&bytes, |count| read.set(count)));
    let mut entries = archive.with_options(options).into_entries().unwrap();
    assert_eq!(read_all(entries.next().unwrap().unwrap()).unwrap(), b"alpha");
    assert!(read.get() < 20 * BLOCK, "{} bytes", read.get());
}

#[test]
fn a_file_that_spans_blocks_can_be_skipped_but_not_returned_to() {
    let large = noise(3 * BLOCK, 1);
    let bytes = archive_of(&[("a", b"alpha"), ("b", &large), ("c", &large[1..])]);
    let mut entries = Archive::from_reader(&bytes[..]).into_entries().unwrap().map(Result::unwrap);
    let (a, mut b) = (entries.next().unwrap(), entries.next().unwrap());
    assert_eq!((a.size(), b.size()), (Some(5), None));
    b.read_exact(&mut [0; 10]).unwrap();
    let c = entries.next().unwrap();
    assert_eq!(io_cause(read_all(b)), Some(Cause::Passed));
    assert!(read_all(c).unwrap() == large[1..]);
    assert_eq!(read_all(a).unwrap(), b"alpha");
    assert!(entries.next().is_none());
}

/// The length or failure of each file, and each other failure, in order.
fn outcomes(bytes: &[u8]) -> Vec<Result<usize, Cause>> {
    let entries = Archive::from_reader(bytes).into_entries().unwrap();
    let read = entries.map(|file| read_all(file?).map(|it| it.len()));
    read.map(|it| it.map_err(|error| io_cause::<()>(Err(error)).unwrap())).collect()
}

#[test]
fn damage_truncation_and_trailing_data_are_errors_in_their_places() {
    let large = noise(3 * BLOCK, 1);
    let mut bytes = archive_of(&[("a", b"alpha"), ("b", &large), ("c", b"sea")]);
    let trailing = Err(Corruption::LeftoverBytes.into());
    assert_eq!(outcomes(&[&bytes[..], b"junk"].concat()), [Ok(5), Ok(3 * BLOCK), Ok(3), trailing]);
    let truncated = Err(FormatError::Truncated.into());
    assert_eq!(outcomes(&bytes[..5 * BLOCK / 2]), [Ok(5), Err(Cause::Lost), truncated]);
    damage(&mut bytes, &large, BLOCK + 100..BLOCK + 120);
    let corrupt = Err(Corruption::StoredChecksum.into());
    assert_eq!(outcomes(&bytes), [Ok(5), Err(Cause::Lost), corrupt, Ok(3)]);
}
