//! Sections 13.2, 13.3 and 13.5: the field, its sources and what it expands to.

use pleat_archive::{Cause, EntryKind};
use pleat_format::Corruption::{
    self, CatalogEncoding, DataLength, DecodedChecksum, Holes, LeftoverBytes, Overrun,
    ReferenceChecksum, ReferenceRange, ReferenceSource,
};
use pleat_format::Metadata;
use pleat_format::catalog::Layout;
use pleat_format::frame::FrameKind;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_testing::craft::{Crafted, directory, hard_link, record, section};
use pleat_testing::item::Item;

use crate::blocks::{item, stored_section};
use crate::case::Cases;
use crate::notation::{sized, without_last_byte};
use crate::referring::{
    Spelled, block, block_with, checksum, field, plain, reaching, referring, sized_file, source,
    stored, take,
};

pub(crate) const DIGITS: &str = "0123456789";
const HOLES: u64 = 1;
const UNREAD: u64 = 3;

pub(crate) fn add(cases: &mut Cases) {
    cases.area("reference");
    expanding(cases);
    ranges(cases);
    encoding(cases);
    sources(cases);
    joins(cases);
    pieces(cases);
    data_sections(cases);
    damage(cases);
}

pub(crate) fn holding(path: &str, content: impl AsRef<[u8]>) -> Item {
    item(path, EntryKind::File).holding(content)
}

/// An archive that starts with the file `old`, and the fields that name its block.
pub(crate) fn old() -> (Crafted, Vec<u8>) {
    stored(reaching(u64::MAX), "old", DIGITS)
}

fn after_old(records: &[Spelled], own: &str) -> Vec<u8> {
    block(old().0, records, own).finish()
}

/// Adds a last block, in which the file `new` is `234` of a source that holds [`DIGITS`].
pub(crate) fn ending(crafted: Crafted, name: &[u8]) -> Vec<u8> {
    block(crafted, &[referring("new", "234", fields![0, name, take(0, 2, 3)])], "").finish()
}

/// A good archive, each of whose files can also be had alone.
pub(crate) fn good(cases: &mut Cases, name: &str, archive: Vec<u8>, files: &[(&str, &str)]) {
    cases.good(name, archive, Vec::from_iter(files.iter().map(|it| holding(it.0, it.1))));
    files.iter().for_each(|(path, content)| cases.member(path, Ok(content.as_bytes())));
}

/// A bad archive, whose file `new` is refused alone for the same cause.
pub(crate) fn bad(cases: &mut Cases, name: &str, archive: Vec<u8>, cause: impl Into<Cause>) {
    let cause = cause.into();
    cases.bad(name, archive, cause.clone());
    cases.member("new", Err(cause));
}

fn expanding(cases: &mut Cases) {
    let name = old().1;
    for (case, data, own, references) in [
        ("example", "a2345b789", "ab", fields![take(1, 1, 4), 0, take(1, 0, 3)]),
        ("whole-source", DIGITS, "", take(0, 0, 10)),
        ("last-byte", "9", "", take(0, 9, 1)),
        ("own-data-last", "01xyz", "xyz", take(0, 0, 2)),
        ("shift-undoes-the-gap", "xyz01", "xyz", take(3, -3, 2)),
        ("same-bytes-twice", "345345", "", fields![take(0, 3, 3), 0, take(0, -3, 3)]),
        ("could-be-one", "0123", "", fields![take(0, 0, 2), 0, take(0, 0, 2)]),
    ] {
        let archive = after_old(&[referring("new", data, fields![0, name, references])], own);
        good(cases, case, archive, &[("old", DIGITS), ("new", data)]);
    }

    let records = [
        referring("a", "x12y", fields![0, name, take(1, 0, 2)]),
        plain("b", 2),
        referring("c", "z45", fields![0, take(1, 0, 2)]),
    ];
    let files = [("old", DIGITS), ("a", "x12y"), ("b", "--"), ("c", "z45")];
    good(cases, "cursor-carries-over", after_old(&records, "xy--z"), &files);

    let first = block(old().0, &[referring("a", "012", fields![0, name, take(0, 0, 3)])], "");
    let files = [("old", DIGITS), ("a", "012"), ("new", "234")];
    good(cases, "cursor-starts-anew", ending(first, &name), &files);

    let (crafted, letters) = stored(old().0, "letters", "abcdef");
    let list = fields![0, letters, take(0, 0, 2), 1, name, take(1, 0, 2), 0, take(0, 0, 1)];
    let archive = block(crafted, &[referring("new", "ab-12c", list)], "-").finish();
    let files = [("old", DIGITS), ("letters", "abcdef"), ("new", "ab-12c")];
    good(cases, "cursor-for-each-source", archive, &files);

    let wrong = |data| (sized_file("new", 3), field(data, fields![0, name, take(1, 0, 2)]));
    bad(cases, "piece-checksum", after_old(&[wrong("x13")], "x"), ReferenceChecksum);
    bad(cases, "checksum-without-own-data", after_old(&[wrong("12")], "x"), ReferenceChecksum);
}

fn ranges(cases: &mut Cases) {
    let name = old().1;
    for (case, data, own, references) in [
        ("empty", "x", "x", take(0, 0, 0)),
        ("before-the-source", "0", "", take(0, -1, 1)),
        ("past-the-source", "9\0", "", take(0, 9, 2)),
        ("cursor-past-the-source", "9\0", "", fields![take(0, 9, 1), 0, take(0, 0, 1)]),
        ("longer-than-the-piece", "01", "", take(0, 0, 3)),
        ("gap-past-the-piece", "x1", "x", take(2, -1, 1)),
        ("together-past-the-piece", "012", "", fields![take(0, 0, 2), 0, take(0, 0, 2)]),
        ("gap-wraps", "0", "", take(u64::MAX, 1, 2)),
        ("length-wraps", "x", "x", take(1, 0, u64::MAX)),
        ("highest-shift", "x0", "x", take(1, i64::MAX, 1)),
        ("lowest-shift", "0", "", take(0, i64::MIN, 1)),
    ] {
        let archive = after_old(&[referring("new", data, fields![0, name, references])], own);
        bad(cases, case, archive, ReferenceRange);
    }
}

fn encoding(cases: &mut Cases) {
    let (name, one) = (old().1, take(0, 0, 1));
    for (case, references, cause) in [
        ("none", Vec::new(), Overrun),
        ("cut-short", without_last_byte(&fields![0, name, take(0, 0, 2)]), Overrun),
        ("byte-left", fields![0, name, take(0, 0, 2), 0], Overrun),
        ("first-number-skipped", fields![1, name, take(0, 0, 2)], CatalogEncoding),
        ("later-number-skipped", fields![0, name, one, 2, name, one], CatalogEncoding),
        ("source-named-twice", fields![0, name, one, 1, name, take(0, 1, 1)], CatalogEncoding),
    ] {
        bad(cases, case, after_old(&[referring("new", "01", references)], ""), cause);
    }
    let value = field("0", fields![0, name, one]);
    let in_directory = after_old(&[(directory("new"), value.clone())], "");
    bad(cases, "in-a-directory", in_directory, CatalogEncoding);
    let in_twin = after_old(&[plain("a", 1), (record("new", RecordKind::Twin), value)], "0");
    bad(cases, "in-a-twin", in_twin, CatalogEncoding);
}

fn sources(cases: &mut Cases) {
    let (first, second) = (reaching(u64::MAX).link.position, old().0.link.position);
    for (case, name) in [
        ("source-too-short", fields![first, 9, checksum(DIGITS)]),
        ("source-too-long", fields![first, 11, checksum(DIGITS)]),
        ("source-checksum", fields![first, 10, checksum("other")]),
        ("to-the-archive-header", source(0, DIGITS)),
        ("to-the-reach-frame", source(6, DIGITS)),
        ("into-a-block", source(first + 1, DIGITS)),
        ("past-the-archive", source(u64::MAX, DIGITS)),
    ] {
        bad(cases, case, ending(old().0, &name), ReferenceSource);
    }
    let name = source(second, DIGITS);
    bad(cases, "to-an-index", ending(old().0.index(|_| ()), &name), ReferenceSource);
    let hollow = block(old().0, &[(directory("d"), Vec::new())], "");
    bad(cases, "to-a-block-without-data", ending(hollow, &name), ReferenceSource);
    let like_a_block = fields![stored_section(&[0, 0]), stored_section(DIGITS.as_bytes())];
    let disguised = old().0.frame(FrameKind(u8::MAX), like_a_block);
    bad(cases, "to-a-skippable-frame", ending(disguised, &name), ReferenceSource);

    let new = |name| referring("new", "234", fields![0, name, take(0, 2, 3)]);
    bad(cases, "to-itself", after_old(&[plain("a", 10), new(name)], DIGITS), ReferenceSource);
    // The second try has the position that the first has shown.
    let pointing_to = |position| block(old().0, &[new(source(position, DIGITS))], "");
    let next = pointing_to(pointing_to(second + 100).link.position);
    assert_eq!(next.link.position, pointing_to(next.link.position).link.position);
    bad(cases, "forward", stored(next, "later", DIGITS).0.finish(), ReferenceSource);

    let middle =
        || block(old().0, &[referring("a", "x12y", fields![0, old().1, take(1, 0, 2)])], "xy");
    let through = |data, new| {
        let list = fields![0, source(second, data), take(0, 0, 2)];
        block(middle(), &[referring("new", new, list)], "").finish()
    };
    let files = [("old", DIGITS), ("a", "x12y"), ("new", "xy")];
    good(cases, "to-own-data-of-a-referring-block", through("xy", "xy"), &files);
    bad(cases, "to-expanded-data", through("x12y", "x1"), ReferenceSource);

    // Method 0, with one span of the delta filter at a stride of 1.
    let filtered = fields![1, 9, checksum(DIGITS), 0, 0, 10, 3_u8, 1_u8, "0", [1; 9]];
    let crafted = block_with(reaching(u64::MAX), Layout::Tree, &[plain("old", 10)], 10, &filtered);
    let files = [("old", DIGITS), ("new", "234")];
    good(cases, "to-filtered-data", ending(crafted, &old().1), &files);
}

fn joins(cases: &mut Cases) {
    let (crafted, name) = stored(reaching(u64::MAX), "letters", "abcdefghij");
    let list = fields![0, name, take(0, 2, 3)];
    let letters = block(crafted, &[referring("a", "cde", list)], "").finish();
    let files = [("letters", "abcdefghij"), ("a", "cde"), ("old", DIGITS), ("new", "234")];
    let joined = fields![letters, ending(old().0, &old().1)];
    good(cases, "same-position-in-joined-archives", joined, &files);

    let other = stored(reaching(u64::MAX), "letters", "abcdefghij").0;
    let joined = fields![old().0.finish(), ending(other, &old().1)];
    bad(cases, "across-a-join", joined, ReferenceSource);
    let padded = reaching(u64::MAX).frame(FrameKind(u8::MAX), [0; 40]);
    let joined = fields![old().0.finish(), ending(padded, &old().1)];
    bad(cases, "across-a-join-to-no-block", joined, ReferenceSource);
}

fn pieces(cases: &mut Cases) {
    let name = old().1;
    let list = fields![0, name, take(1, 0, 4)];
    let holed = |pairs, data| {
        let fields = fields![HOLES, sized(pairs), field(data, list.clone())];
        after_old(&[(sized_file("new", 6), fields)], "xy")
    };
    let archive = holed(fields![0, 1, 1, 1, 2, 2, 3, 1], "x1234y");
    good(cases, "with-holes", archive, &[("old", DIGITS), ("new", "\0x\u{0}12\0\u{0}34y\0")]);
    bad(cases, "hole-past-the-expanded-data", holed(fields![7, 1], "x1234y"), Holes);
    bad(cases, "checksum-with-holes", holed(fields![6, 1], "x1234y\0"), ReferenceChecksum);

    let part = |path, resumes_at, unfinished, data: &str, list| {
        let piece = Piece { resumes_at, unfinished, data_len: data.len(), ..Piece::default() };
        (record(path, RecordKind::File(piece)), field(data, list))
    };
    let start = [
        part("new", None, true, "x1234y", list.clone()),
        (record("twin", RecordKind::Twin), Vec::new()),
        (hard_link("link", "twin"), Vec::new()),
    ];
    let own_start = source(old().0.link.position, "xy");
    let middle = part("new", Some(6), true, "89", fields![0, name, take(0, 8, 2)]);
    let spanning = |data| {
        let last = part("new", Some(8), false, data, fields![0, own_start, take(1, -1, 2)]);
        let crafted = block(block(old().0, &start, "xy"), std::slice::from_ref(&middle), "");
        block(crafted, &[last], "z").finish()
    };
    let (content, link) = ("x1234y89zxy", item("link", EntryKind::HardLink("twin".into())));
    let items = [holding("old", DIGITS), holding("new", content), holding("twin", content), link];
    cases.good("with-twins-and-continuations", spanning("zxy"), items);
    ["new", "twin", "link"].iter().for_each(|path| cases.member(path, Ok(content.as_bytes())));
    bad(cases, "checksum-of-a-continuation", spanning("zyx"), ReferenceChecksum);
    cases.member("twin", Err(ReferenceChecksum.into()));

    let bare =
        |(record, fields): Spelled| [(Record { metadata: Metadata::default(), ..record }, fields)];
    let first = bare((part("", None, true, DIGITS, Vec::new()).0, Vec::new()));
    let section = stored_section(DIGITS.as_bytes());
    let crafted = block_with(reaching(u64::MAX), Layout::Stream, &first, 10, &section);
    let last = bare(part("", Some(10), false, "234", fields![0, name, take(0, 2, 3)]));
    let stream = block_with(crafted, Layout::Stream, &last, 0, &[]).finish();
    cases.good("in-a-stream", stream, [Item::stream("0123456789234")]);
}

fn data_sections(cases: &mut Cases) {
    let with = |data: &str, own_len, section: Vec<u8>| {
        let new = referring("new", data, fields![0, old().1, take(0, 0, 2)]);
        block_with(old().0, Layout::Tree, &[new], own_len, &section).finish()
    };
    good(cases, "no-data-section", with("01", 0, Vec::new()), &[("old", DIGITS), ("new", "01")]);
    cases.bad("needless-data-section", with("01", 0, stored_section(b"01")), LeftoverBytes);
    bad(cases, "data-section-missing", with("01x", 1, Vec::new()), Overrun);
    bad(cases, "data-section-expanded", with("01x", 1, stored_section(b"01x")), DataLength);
    cases.bad("counted-in-the-totals", with("01", 2, Vec::new()), Corruption::Totals);
}

fn damage(cases: &mut Cases) {
    let spoiled = |data: &str| {
        section(data.to_uppercase().as_bytes(), |it| {
            it.checksum = crc32fast::hash(data.as_bytes());
        })
    };
    let name = source(old().0.link.position, "abc");
    let crafted = block_with(old().0, Layout::Tree, &[plain("lost", 3)], 3, &spoiled("abc"));
    let records = [
        referring("new", "abc", fields![0, name, take(0, 0, 3)]),
        referring("spared", "x12", fields![1, old().1, take(1, 0, 2)]),
    ];
    cases.bad("to-damaged-data", block(crafted, &records, "x").finish(), DecodedChecksum);
    cases.member("new", Err(ReferenceSource.into()));
    cases.member("spared", Ok(b"x12"));

    let records = [plain("lost", 3), referring("new", "01", fields![0, old().1, take(0, 0, 2)])];
    let crafted = block_with(old().0, Layout::Tree, &records, 3, &spoiled("abc"));
    cases.bad("beside-damaged-data", crafted.finish(), DecodedChecksum);
    cases.member("new", Ok(b"01"));

    let unread = (sized_file("old", 10), fields![UNREAD, sized("")]);
    let crafted = block(reaching(u64::MAX), &[unread], DIGITS);
    cases.bad("to-an-unread-file", ending(crafted, &old().1), Cause::Unread);
    cases.member("new", Ok(b"234"));
}
