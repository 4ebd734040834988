//! Chapter 2: the archive header, frames, escapes and joined archives.

use pleat_format::Corruption::{self, ArchiveHeader, FrameOrder, StoredChecksum, UnescapedSync};
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header::{BYTES, SIGNATURE};
use pleat_format::sync::MARKER;
use pleat_format::{Error, Feature, Limit};
use pleat_testing::craft::{Crafted, archive, file, take_apart, tree};
use pleat_testing::item::Item;

use crate::blocks::{plain_stream, x_file};
use crate::case::Cases;
use crate::notation::without_last_byte;

const SKIPPABLE: FrameKind = FrameKind(0xFF);
const LONGEST_BODY: usize = 448 << 20;
const LONGEST_END_BODY: usize = 53;

pub(crate) fn add(cases: &mut Cases) {
    header(cases);
    frames(cases);
    escapes(cases);
    joined(cases);
}

fn with_header(header: Vec<u8>) -> Vec<u8> {
    fields![header, archive([file("f")])[BYTES.len()..]]
}

fn of_version(version: u8) -> Vec<u8> {
    with_header(fields![SIGNATURE, version, !version])
}

fn header(cases: &mut Cases) {
    cases.area("header");
    cases.good("version-1", of_version(1), [x_file("f")]);
    cases.bad("no-bytes", Vec::new(), Error::Foreign);
    cases.bad("no-signature", fields!["a letter, and no archive"], Error::Foreign);
    cases.bad("damaged-signature", with_header(fields!["?PLT", 1_u8, !1_u8]), ArchiveHeader);
    let after_text =
        |len: usize| fields!["a letter", only_frame(MARKER, fields![6, len])[BYTES.len()..]];
    cases.bad("text-and-a-frame-header", after_text(LONGEST_END_BODY), ArchiveHeader);
    cases.bad("text-and-an-invalid-frame-header", after_text(LONGEST_END_BODY + 1), Error::Foreign);
    cases.bad("half-a-signature", fields![SIGNATURE[..2]], Error::Truncated);
    cases.bad("no-complement", without_last_byte(&BYTES), Error::Truncated);
    cases.bad("and-nothing-else", BYTES.into(), Error::Truncated);
    cases.bad("version-0", of_version(0), ArchiveHeader);
    cases.bad("wrong-complement", with_header(fields![SIGNATURE, 2_u8, !1_u8]), ArchiveHeader);
    for version in [2, 255] {
        let name = format!("version-{version}");
        cases.unsupported(&name, of_version(version), Feature::Version(version));
    }
}

/// A block, and then a frame that is there only to be wrong.
fn second_frame(kind: FrameKind, alter: impl FnOnce(&mut FrameHeader, &mut Vec<u8>)) -> Vec<u8> {
    Crafted::new().block(&tree([file("f")])).frame_with(kind, "body", alter).finish()
}

/// An empty stream whose only frame has these fields between its marker and its body checksum.
fn only_frame(marker: [u8; 3], front: Vec<u8>) -> Vec<u8> {
    let totals = fields![0, 0, 0, 0];
    let header = fields![marker, FrameKind::END.0, front, crc32fast::hash(&totals).to_le_bytes()];
    fields![BYTES, header, crc32fast::hash(&header).to_le_bytes(), totals]
}

fn frames(cases: &mut Cases) {
    cases.area("frame");
    cases.good("end-alone", only_frame(MARKER, fields![6, 4]), [Item::stream("")]);
    let skipping = Crafted::new().frame(FrameKind(0x82), "").block(&tree([file("a")]));
    let skipping = skipping.frame(SKIPPABLE, vec![7; 70_000]).block(&tree([file("b")]));
    let skipping = skipping.index(|_| ()).frame(FrameKind(0xC0), "last").finish();
    cases.good("skippable-everywhere", skipping, [x_file("a"), x_file("b")]);
    let no_block = Crafted::new().frame(SKIPPABLE, "?").finish();
    cases.good("skippable-and-no-block", no_block, [Item::stream("")]);
    for kind in [0x40, 0x7F] {
        let archive = second_frame(FrameKind(kind), |_, _| ());
        cases.unsupported(&format!("kind-{kind}"), archive, Feature::FrameKind(kind));
    }

    for (name, archive) in [
        ("kind-0", second_frame(FrameKind(0), |_, _| ())),
        ("wrong-marker", only_frame(*b"???", fields![6, 4])),
        ("overlong-position", only_frame(MARKER, fields![[0x80 | 6, 0], 4])),
        ("overlong-body-length", only_frame(MARKER, fields![6, [0x80 | 4, 0]])),
        ("first-with-previous", only_frame(MARKER, fields![6, 0_u32.to_le_bytes(), 4])),
    ] {
        cases.bad(name, archive, Corruption::FrameHeader);
    }
    let mut unknown_by_damage = archive([file("f")]);
    unknown_by_damage[BYTES.len() + MARKER.len()] = 4;
    cases.bad("header-checksum", unknown_by_damage, Corruption::FrameHeader);

    let altered = |alter: fn(&mut FrameHeader)| second_frame(SKIPPABLE, |header, _| alter(header));
    cases.bad("position", altered(|header| header.link.position += 1), FrameOrder);
    cases.bad("previous", altered(|header| header.link.previous ^= 1), FrameOrder);
    cases.bad("second-as-first", altered(|header| header.link = Link::FIRST), FrameOrder);
    cases.bad("body-checksum", altered(|header| header.body_checksum ^= 1), StoredChecksum);
    let too_long = altered(|header| header.body_len = LONGEST_BODY as u64 + 1);
    cases.just_over("body-too-long", too_long, Limit::FrameBody, LONGEST_BODY);

    let parts = take_apart(&second_frame(SKIPPABLE, |_, _| ()));
    let [header, block, skippable, end] = &parts[..] else { panic!("{} parts", parts.len()) };
    cases.bad("missing", fields![header, block, end], FrameOrder);
    cases.bad("repeated", fields![header, block, block, skippable, end], FrameOrder);
    cases.bad("swapped", fields![header, skippable, block, end], FrameOrder);
    let spaced = fields![header, block, 0_u8, skippable, end];
    cases.bad("zero-between", spaced, Corruption::FrameHeader);
    cases.bad("no-end", fields![header, block], Error::Truncated);
    cases.bad("cut-in-header", fields![header, block[..7]], Error::Truncated);
    cases.bad("cut-in-body", fields![header, without_last_byte(block)], Error::Truncated);
}

fn escapes(cases: &mut Cases) {
    cases.area("escape");
    for (name, content) in [
        ("marker-then-zero", fields![MARKER, [0, 0], MARKER, 1_u8]),
        ("marker-last", fields!["x", MARKER]),
        ("part-of-a-marker-last", fields![MARKER[..1], MARKER, MARKER[..2]]),
        ("only-markers", MARKER.repeat(30_000)),
        ("archive-inside", archive([file("inner")])),
    ] {
        cases.good(name, plain_stream(&content), [Item::stream(content)]);
    }
    for (name, stored) in [("missing", fields![MARKER, "x"]), ("missing-last", fields![MARKER])] {
        let archive = second_frame(SKIPPABLE, |header, body| {
            (header.body_len, header.body_checksum) =
                (stored.len() as u64, crc32fast::hash(&stored));
            *body = stored;
        });
        cases.bad(name, archive, UnescapedSync);
    }
}

fn joined(cases: &mut Cases) {
    cases.area("joined");
    let (one, f) = (archive([file("f")]), x_file("f"));
    cases.good("same-path", fields![one, one], [f.clone(), f.clone()]);
    cases.good("zeros-last", fields![one, [0; 10_000]], [f.clone()]);
    let layouts = fields![plain_stream(b"s"), [0; 3], Crafted::new().finish(), one];
    cases.good("other-layouts", layouts, [Item::stream("s"), Item::stream(""), f]);
    cases.bad("zeros-first", fields![0_u8, one], ArchiveHeader);
    cases.bad("start-of-a-signature", fields![one, SIGNATURE[..1]], Error::Truncated);
    cases.bad("first-has-no-end", fields![take_apart(&one)[..2].concat(), one], Error::Truncated);
    cases.bad("second-cut-short", fields![one, without_last_byte(&one)], Error::Truncated);
    cases.bad("second-has-no-header", fields![one, with_header(fields!["??????"])], ArchiveHeader);
    cases.unsupported("second-of-version-2", fields![one, of_version(2)], Feature::Version(2));
}
