//! The examples in the specification decode to what it says. They are read from its text.

use pleat_reference::catalog::{Catalog, HAS_FIELDS, Layout, Record};
use pleat_reference::frames::{BLOCK, END, INDEX};
use pleat_reference::index_and_end::Tally;
use pleat_reference::references::REACH;
use pleat_reference::snapshots::read_snapshots;
use pleat_reference::{Entry, Metadata, decode_method, read_archive};

use crate::parity::assert_run_is_right;
use crate::writer::{FrameWriter, stored_section, write_catalog};
use crate::{ADAPTIVE_LZ, CAP, CM, LZ, PPM};

/// The text of a chapter from the heading of `section` on.
fn text_from(chapter: &str, section: &str) -> String {
    let path = format!("{}/spec/{chapter}.md", env!("CARGO_MANIFEST_DIR"));
    let text = std::fs::read_to_string(path).unwrap();
    text.split_once(&format!("# {section} ")).unwrap().1.to_owned()
}

/// The bytes of a section's fenced example: on each line, the words before the first that is prose.
fn fenced_bytes(chapter: &str, section: &str, number: usize) -> Vec<u8> {
    let text = text_from(chapter, section);
    let lines = text.split("```").nth(2 * number + 1).unwrap().lines();
    lines.flat_map(|line| line.split_whitespace().map_while(word_bytes)).flatten().collect()
}

/// Reads `F9C18E` or `00×58`.
fn word_bytes(word: &str) -> Option<Vec<u8>> {
    let (digits, times) = word.split_once('×').unwrap_or((word, "1"));
    let byte = |at| u8::from_str_radix(digits.get(at..at + 2)?, 16).ok();
    let bytes: Vec<u8> = (0..digits.len()).step_by(2).map(byte).collect::<Option<_>>()?;
    Some(bytes.repeat(times.parse().ok()?))
}

#[test]
fn whole_archives() {
    let read = |number| read_archive(&fenced_bytes("05-index-and-end", "5.3", number), CAP);
    assert_eq!(read(0), Ok(vec![Entry::default()]));
    let metadata = Metadata { mode: 0o644, ..Metadata::default() };
    let file = Entry { path: "a".into(), content: "x".into(), metadata, ..Entry::default() };
    assert_eq!(read(1), Ok(vec![file]));
    assert_run_is_right(&fenced_bytes("12-parity", "12.8", 0), 5);
}

#[test]
fn a_file_of_two_snapshots() {
    let lone = read_archive(&fenced_bytes("05-index-and-end", "5.3", 1), CAP).unwrap();
    let file = read_snapshots(&[], &fenced_bytes("15-snapshots", "15.11", 0), CAP).unwrap();
    let found = file.committed.iter().map(|it| (it.root.number, it.root.seconds, &it.entries));
    assert_eq!(Vec::from_iter(found), [(1, 0, &lone), (2, 60, &lone)]);
    assert!(!file.has_unfinished_update);
}

#[test]
fn a_field_of_references() {
    let section = |bytes: &[u8]| stored_section(bytes, &[], crc32fast::hash(bytes));
    let file = |path: &str, data_length| {
        let record = Record { path: path.into(), data_length, ..Record::default() };
        Catalog { layout: Layout::Tree, records: vec![record] }
    };
    let mut later = write_catalog(&file("b", 9));
    later[2] |= HAS_FIELDS;
    later.extend(fenced_bytes("13-references", "13.6", 0).into_iter().chain([0]));

    let (mut frames, mut tally) = (FrameWriter::new(), Tally::default());
    // A reach of six bytes puts the first block at position 26.
    frames.add(REACH, vec![0x80, 0x80, 0x80, 0x80, 0x80, 1], |_, _| {});
    let first = write_catalog(&file("a", 10));
    for (path, catalog, own) in [("a", first, "0123456789"), ("b", later, "ab")] {
        tally.add_block(frames.position(), &file(path, own.len() as u64));
        frames.add(BLOCK, [section(&catalog), section(own.as_bytes())].concat(), |_, _| {});
    }
    frames.add(INDEX, tally.add_index(frames.position()), |_, _| {});
    frames.add(END, tally.end(), |_, _| {});
    assert_eq!(read_archive(&frames.bytes, CAP).unwrap()[1].content, b"a2345b789");
}

#[test]
fn streams_in_hexadecimal() {
    let lz = format!("abababcccc{}d", &"bababcccc".repeat(29)[..260]);
    for (method, chapter, section, expected) in [
        (LZ, "07-lz", "7.3", lz),
        (PPM, "10-ppm", "10.7", "abracadabra".into()),
        (CM, "11-cm", "11.10", "abracadabra ".repeat(4)),
        (ADAPTIVE_LZ, "17-adaptive-lz", "17.6", "abababc".repeat(12) + "d"),
    ] {
        let stored = fenced_bytes(chapter, section, 0);
        assert_eq!(decode_method(method, &stored, expected.len()), Ok(expected.into()));
    }
}

#[test]
fn streams_in_bits() {
    for (method, section) in [(2, "9.1"), (5, "9.3"), (8, "9.6"), (9, "9.7"), (10, "9.8")] {
        let text = text_from("09-classic-methods", section);
        let line = text.lines().find_map(|line| line.strip_prefix("Example: `")).unwrap();
        let (expected, code) = line.split_once('`').unwrap();
        let bits: String = code.matches(['0', '1']).collect();
        let byte = |at| u8::from_str_radix(&format!("{:0<8}", &bits[at..])[..8], 2).unwrap();
        let stored: Vec<u8> = (0..bits.len()).step_by(8).map(byte).collect();
        assert_eq!(decode_method(method, &stored, expected.len()), Ok(expected.into()));
    }
}
