//! Sections 13.1 and 13.4: how far references reach, and how many there may be.

use pleat_format::Corruption::{
    LeftoverBytes, OverlongNumber, Overrun, ReachOrder, ReferenceSource,
};
use pleat_format::catalog::Layout;
use pleat_format::frame::FrameKind;
use pleat_format::{Error, Limit, Method};
use pleat_testing::craft::{Crafted, directory};
use pleat_testing::item::Item;

use crate::blocks::{LARGEST_DATA, coded_section, encoded};
use crate::case::Cases;
use crate::notation::sized;
use crate::references::{DIGITS, bad, ending, good, holding, old};
use crate::referring::{
    block, block_with, checksum, field, plain, reaching, referring, sized_file, source, stored,
    take,
};

const OLD_AND_NEW: [(&str, &str); 2] = [("old", DIGITS), ("new", "234")];

pub(crate) fn add(cases: &mut Cases) {
    cases.area("reach");
    placing(cases);
    weights(cases);
    cases.area("reference");
    counts(cases);
    lengths(cases);
    decoding_factor(cases);
}

fn old_and_new(crafted: Crafted) -> Vec<u8> {
    let (crafted, name) = stored(crafted, "old", DIGITS);
    ending(crafted, &name)
}

fn placing(cases: &mut Cases) {
    let again = |crafted: Crafted| crafted.frame(FrameKind::REACH, fields![u64::MAX]);
    cases.good("without-blocks", reaching(0).finish(), [Item::stream("")]);
    good(cases, "unused", stored(reaching(0), "old", DIGITS).0.finish(), &OLD_AND_NEW[..1]);
    let behind = again(Crafted::new().frame(FrameKind(u8::MAX), "?"));
    good(cases, "behind-a-skippable-frame", old_and_new(behind), &OLD_AND_NEW);

    let (first, name) = stored(Crafted::new(), "old", DIGITS);
    let hollow = block(Crafted::new(), &[], "");
    let body = |body: &[u8]| old_and_new(Crafted::new().frame(FrameKind::REACH, body));
    let second = fields![reaching(u64::MAX).finish(), old_and_new(Crafted::new())];
    for (case, archive, cause) in [
        ("missing", old_and_new(Crafted::new()), ReferenceSource),
        ("only-in-the-archive-before", second, ReferenceSource),
        ("twice", old_and_new(again(reaching(u64::MAX))), ReachOrder),
        ("after-a-block", ending(again(first), &name), ReachOrder),
        ("after-a-block-without-records", old_and_new(again(hollow)), ReachOrder),
        ("empty", body(&[]), Overrun),
        ("byte-left", body(&[99, 0]), LeftoverBytes),
        ("overlong", body(&[0x8A, 0]), OverlongNumber),
    ] {
        cases.bad(case, archive, cause);
        cases.member_only_by_index("new", cause, b"234");
    }
}

/// An archive whose file `new` needs exactly the reach `needed`, and the same with one less.
fn edge(
    cases: &mut Cases,
    name: &str,
    needed: usize,
    files: &[(&str, &[u8])],
    archive: impl Fn(Crafted) -> Vec<u8>,
) {
    let items = Vec::from_iter(files.iter().map(|(path, content)| holding(path, content)));
    let new = files[files.len() - 1].1;
    cases.good(&format!("{name}-at-the-edge"), archive(reaching(needed as u64)), items);
    cases.member("new", Ok(new));
    cases.bad(&format!("{name}-beyond"), archive(reaching(needed as u64 - 1)), ReferenceSource);
    cases.member_only_by_index("new", ReferenceSource, new);
}

fn weights(cases: &mut Cases) {
    let [old, new] = OLD_AND_NEW.map(|(path, content)| (path, content.as_bytes()));
    edge(cases, "next-block", 10, &[old, new], old_and_new);
    edge(cases, "over-a-block", 15, &[old, ("a", b"fives"), new], |start| {
        let (crafted, name) = stored(start, "old", DIGITS);
        ending(stored(crafted, "a", "fives").0, &name)
    });
    edge(cases, "after-a-heavy-block", 10, &[("a", &[7; 50]), old, new], |start| {
        old_and_new(stored(start, "a", [7; 50]).0)
    });
    edge(cases, "over-weightless-frames", 10, &[old, ("a", old.1), new], |start| {
        let (crafted, name) = stored(start, "old", DIGITS);
        let copy = referring("a", DIGITS, fields![0, name, take(0, 0, 10)]);
        ending(block(crafted, &[copy], "").index(|_| ()).frame(FrameKind(u8::MAX), [0; 99]), &name)
    });
    let heavy = fields!["01", [7; 50]];
    edge(cases, "from-a-heavy-block", 10, &[old, ("new", &heavy)], |start| {
        let (crafted, name) = stored(start, "old", DIGITS);
        let new = referring("new", &heavy, fields![0, name, take(0, 0, 2)]);
        block(crafted, &[new], [7; 50]).finish()
    });
    let markers = fields!["01234", [0xF9, 0xC1, 0x8E].repeat(3)];
    edge(cases, "escaped-source", 14, &[("old", &markers), new], |start| {
        let (crafted, name) = stored(start, "old", &markers);
        ending(crafted, &name)
    });
    let long = DIGITS.repeat(19).into_bytes();
    let coded = encoded(Method::Lzss, &long);
    edge(cases, "coded-source", coded.len(), &[("old", &long), new], |start| {
        let name = source(start.link.position, &long);
        let (section, len) = (coded_section(Method::Lzss, &coded, &long), long.len());
        ending(block_with(start, Layout::Tree, &[plain("old", len)], len, &section), &name)
    });
}

fn over(limit: Limit, most: usize) -> Error {
    Error::OverLimit { limit, value: most as u64 + 1 }
}

fn counts(cases: &mut Cases) {
    const MOST_REFERENCES: usize = 1 << 20;
    const MOST_SOURCES: usize = 4096;
    // Two records share them, since the limit is the block's.
    let many = |count: usize| {
        let first = referring("a", "0", fields![0, old().1, take(0, 0, 1)]);
        let again = fields![0, take(0, -1, 1)].repeat(count - 1);
        block(old().0, &[first, referring("new", "0".repeat(count - 1), again)], "").finish()
    };
    let zeros = "0".repeat(MOST_REFERENCES - 1);
    let items = [holding("old", DIGITS), holding("a", "0"), holding("new", zeros)];
    cases.good("most", many(MOST_REFERENCES), items);
    bad(cases, "too-many", many(MOST_REFERENCES + 1), over(Limit::References, MOST_REFERENCES));

    let path = |number: usize| format!("{number:04}");
    let scattered = |count: usize| {
        let (mut crafted, mut list) = (reaching(u64::MAX), Vec::new());
        for number in 0..count {
            let name;
            (crafted, name) = stored(crafted, &path(number), "x");
            list.extend(fields![number, name, take(0, 0, 1)]);
            if crafted.ledger.index_is_full() {
                crafted = crafted.index(|_| ());
            }
        }
        block(crafted, &[referring("new", "x".repeat(count), list)], "").finish()
    };
    let new = "x".repeat(MOST_SOURCES);
    let items = (0..MOST_SOURCES).map(|number| holding(&path(number), "x"));
    let items = Vec::from_iter(items.chain([holding("new", &new)]));
    cases.good("most-sources", scattered(MOST_SOURCES), items);
    cases.member("new", Ok(new.as_bytes()));
    bad(cases, "too-many-sources", scattered(MOST_SOURCES + 1), over(Limit::Sources, MOST_SOURCES));
}

fn lengths(cases: &mut Cases) {
    let too_large = over(Limit::BlockData, LARGEST_DATA);
    let name = |len: usize| fields![reaching(u64::MAX).link.position, len, checksum(DIGITS)];
    let all = field("", fields![0, name(LARGEST_DATA), take(0, 0, LARGEST_DATA as u64)]);
    let records = [plain("a", 1), (sized_file("new", LARGEST_DATA), all)];
    bad(cases, "block-too-large", block(old().0, &records, "x").finish(), too_large);
    bad(cases, "source-too-large", ending(old().0, &name(LARGEST_DATA + 1)), too_large);
}

fn decoding_factor(cases: &mut Cases) {
    const FACTOR: usize = 64;
    const HOLES: u64 = 1;
    let too_costly = over(Limit::DecodingFactor, FACTOR);
    // Four bytes of data, one of which is in a record without references, and two sources.
    let costly = |second: &str| {
        let (crafted, name) = old();
        let (crafted, other) = stored(crafted, "large", second);
        let list = fields![0, name, take(0, 0, 1), 1, other, take(0, 0, 1), 1, take(0, 0, 1)];
        block(crafted, &[plain("a", 1), referring("new", "0xx", list)], "-").finish()
    };
    let large = "x".repeat(4 * FACTOR - DIGITS.len());
    let files = [("old", DIGITS), ("large", &large), ("a", "-"), ("new", "0xx")];
    good(cases, "highest-decoding-factor", costly(&large), &files);
    bad(cases, "decoding-factor-too-high", costly(&format!("{large}x")), too_costly);

    let (crafted, name) = stored(reaching(u64::MAX), "large", "x".repeat(FACTOR + 1));
    let (new, references) = referring("new", "x", fields![0, name, take(0, 0, 1)]);
    let holed = (new, fields![HOLES, sized(fields![1, 1000]), references]);
    let archive = block(crafted, &[(directory("d"), Vec::new()), holed], "").finish();
    bad(cases, "decoding-factor-with-holes", archive, too_costly);
}
