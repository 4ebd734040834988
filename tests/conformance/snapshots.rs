//! Chapter 15. A good archive's entries are those of its latest snapshot, in the order of their paths.

use pleat_archive::{Cause, EntryKind, Feature, FormatError, Limit, Metadata, PathFault};
use pleat_format::Corruption::*;
use pleat_format::frame::FrameKind;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_testing::craft::{self, Crafted, directory, hard_link, record, symlink};
use pleat_testing::item::Item;

use crate::case::Cases;
use crate::notation::{sized, without_last_byte};
use crate::referring::{Spelled, plain, referring, source, take};
use crate::segments::{Root, Row, Segment, page};

/// The address of the first segment's first block.
const BLOCK: u64 = 21;
const FIRST: &[(u64, u64)] = &[(0, 1)];

type Alter<'a> = &'a dyn Fn(&mut Root);

fn item(path: &str, kind: EntryKind) -> Item {
    Item::new(path, kind, directory(path).metadata)
}

fn file(path: &str, content: &str) -> Item {
    item(path, EntryKind::File).holding(content)
}

fn bare(record: Record) -> Spelled {
    (record, Vec::new())
}

fn piece(path: &str, resumes_at: Option<u64>, unfinished: bool) -> Spelled {
    bare(record(
        path,
        RecordKind::File(Piece { resumes_at, unfinished, data_len: 2, ..Piece::default() }),
    ))
}

/// A first segment with the files `a`, `b` and `c` in one block.
fn three_files() -> Segment {
    let segment = Segment::first();
    assert_eq!(segment.address(), BLOCK);
    segment.block(&[plain("a", 3), plain("b", 3), plain("c", 3)], "onetwosix")
}

/// The same, with a snapshot of `a` that is not yet committed.
fn only_a() -> Segment {
    three_files().page(&[(BLOCK, FIRST)])
}

/// A snapshot that takes `pairs` of one block.
fn choosing(
    records: &[Spelled],
    own: &str,
    pairs: &[(u64, u64)],
    (entries, content): (u64, u64),
) -> Vec<u8> {
    Segment::first().block(records, own).page(&[(BLOCK, pairs)]).commit(entries, content)
}

pub(crate) fn add(cases: &mut Cases) {
    cases.area("snapshots");
    segments(cases);
    frames(cases);
    roots(cases);
    pages(cases);
    groups(cases);
    pieces(cases);
    sources(cases);
}

fn segments(cases: &mut Cases) {
    let (first, a) = (only_a().commit(1, 3), [file("a", "one")]);
    let second = || Segment::after(first.clone(), 2).page(&[(BLOCK, &[(1, 2)])]);
    let b_and_c = [file("b", "two"), file("c", "six")];
    cases.good("one", first.clone(), a.clone());
    cases.good("empty-tree", Segment::first().commit(0, 0), []);
    cases.good("other-records-of-one-block", second().commit(2, 6), b_and_c.clone());
    let sharing =
        Segment::after(first.clone(), 9).altered(|it| it.pages = vec![three_files().address()]);
    cases.good("shared-page-and-unused-numbers", sharing.commit(1, 3), a.clone());

    let torn = without_last_byte(&second().commit(2, 6));
    cases.unfinished("unfinished-update", torn.clone(), a.clone());
    cases.unfinished("zeros-behind", fields![first, [0; 600]], a.clone());
    let behind = |bytes: &[u8]| {
        Segment::after(bytes.into(), 3).altered(|it| it.previous = first.len() as u64)
    };
    cases.good(
        "abandoned-update",
        behind(&torn).page(&[(BLOCK, &[(2, 1)])]).commit(1, 3),
        [file("c", "six")],
    );
    cases.good("abandoned-commit", behind(&second().commit(2, 6)).commit(0, 0), []);
    let orphan = Segment::after(first.clone(), 2);
    let address = orphan.address();
    let torn = without_last_byte(&orphan.block(&[plain("d", 1)], "d").commit(0, 0));
    cases.bad(
        "block-of-an-abandoned-update",
        behind(&torn).page(&[(address, FIRST)]).commit(1, 1),
        SegmentOrder,
    );

    cases.bad("no-commit", without_last_byte(&first), FormatError::Truncated);
    cases.bad("joined-to-itself", fields![first, first], SegmentOrder);
    cases.bad(
        "joined-to-an-archive",
        fields![craft::archive([craft::file("x")]), first],
        SegmentOrder,
    );
    let astray = Segment::after(first.clone(), 2).altered(|it| it.previous -= 1);
    cases.bad("previous-is-no-end", astray.commit(0, 0), SegmentOrder);
    let ahead = Segment::after(first.clone(), 2).altered(|it| it.previous += 1);
    cases.bad("previous-above-origin", ahead.commit(0, 0), SegmentOrder);
    cases.bad("number-repeated", Segment::after(first.clone(), 1).commit(0, 0), SnapshotRoot);
    let broken = only_a().commit(2, 3);
    cases.bad("earlier-snapshot-broken", Segment::after(broken, 2).commit(0, 0), SnapshotRoot);
}

fn frames(cases: &mut Cases) {
    let a = [file("a", "one")];
    let with = |kind: u8| only_a().with(|it| it.frame(FrameKind(kind), "?")).commit(1, 3);
    for (name, kind) in [
        ("padding", 0xA0),
        ("unknown-skippable-frame", 0xEE),
        ("unused-block", 1),
        ("unused-page", 9),
    ] {
        cases.good(name, with(kind), a.clone());
    }
    for (name, kind) in
        [("index", 2), ("second-opening", 8), ("second-root", 10), ("sealed-frame", 6)]
    {
        cases.bad(name, with(kind), SegmentOrder);
    }
    cases.unsupported("reserved-frame", with(11), Feature::FrameKind(11));
    let (segment, root) = only_a().rooted(1, 3);
    cases.bad("block-behind-the-root", segment.block(&[], "").end(0, root), SegmentOrder);
    let (segment, root) = only_a().rooted(1, 3);
    cases.bad("commit-misses-the-root", segment.end(0, root - 1), SegmentOrder);
    let damaged = |it: Crafted| it.frame_with(FrameKind::PADDING, "?", |_, body| body[0] ^= 1);
    cases.bad("unused-frame-damaged", only_a().with(damaged).commit(1, 3), StoredChecksum);
    let ordinary = Crafted::new().block(&craft::tree([craft::file("x")]));
    cases.bad(
        "page-in-an-ordinary-archive",
        ordinary.frame(FrameKind::PAGE, "?").finish(),
        SegmentOrder,
    );
}

fn roots(cases: &mut Cases) {
    let with = |alter: Alter<'_>| only_a().altered(alter).commit(1, 3);
    let a = [file("a", "one")];
    let described = |it: &mut Root| {
        (it.time, it.complete, it.parity) = (fields![u64::MAX, 999_999_999], 0, 100);
        it.operands = fields![2, sized("a"), 1_u8, sized("b"), 0_u8];
    };
    cases.good("fully-described", with(&described), a.clone());
    cases.good(
        "unknown-even-fields",
        with(&|it| it.later = fields![2, sized("?"), 300, sized(""), 0]),
        a.clone(),
    );
    cases.good("lone-file", with(&|it| it.layout = 1), a);
    cases.unsupported(
        "field-3",
        with(&|it| it.later = fields![3, sized(""), 0]),
        Feature::RootField(3),
    );
    cases.unsupported("layout-3", with(&|it| it.layout = 3), Feature::Layout(3));
    let faults: [(&str, Alter<'_>); 12] = [
        ("number-0", &|it| it.number = 0),
        ("number-of-64-bits", &|it| it.number = 1 << 63),
        ("wrong-origin", &|it| it.origin = 1),
        ("a-second-of-nanoseconds", &|it| it.time = fields![0, 1_000_000_000]),
        ("complete-2", &|it| it.complete = 2),
        ("parity-101", &|it| it.parity = 101),
        ("wrong-entries", &|it| it.entries = 1),
        ("wrong-content", &|it| it.content = 1),
        ("operand-twice", &|it| it.operands = fields![2, sized("a"), 0_u8, sized("a"), 0_u8]),
        ("key-in-a-plain-file", &|it| it.keys = fields![1, 0, [7; 48]]),
        ("page-behind-the-root", &|it| it.pages.push(5000)),
        ("stream-with-a-name", &|it| it.layout = 2),
    ];
    faults.iter().for_each(|(name, alter)| cases.bad(name, with(alter), SnapshotRoot));
    cases.bad("number-differs-from-the-opening", with(&|it| it.number = 2), SegmentOrder);
    cases.bad("root-cut-short", with(&|it| it.later = Vec::new()), Overrun);
    cases.bad("root-byte-left", with(&|it| it.later = fields![0, 0]), LeftoverBytes);
    let many = with(&|it| it.operands = fields![(1 << 20) + 1]);
    cases.just_over("too-many-operands", many, Limit::RootList, 1 << 20);
    let two = three_files().page(&[(BLOCK, &[(0, 2)])]).altered(|it| it.layout = 1);
    cases.bad("two-lone-files", two.commit(2, 6), SnapshotRoot);

    for (name, content) in [("stream", "abc"), ("empty-stream", "")] {
        let stream = Record { metadata: Metadata::default(), ..plain("", content.len()).0 };
        let segment = Segment::first().block(&[bare(stream)], content).page(&[(BLOCK, FIRST)]);
        cases.good(
            name,
            segment.altered(|it| it.layout = 2).commit(1, content.len() as u64),
            [Item::stream(content)],
        );
    }
    cases.bad(
        "stream-without-a-record",
        Segment::first().altered(|it| it.layout = 2).commit(0, 0),
        SnapshotRoot,
    );
}

fn pages(cases: &mut Cases) {
    let with = |rows: &[Row<'_>]| three_files().page(rows).commit(2, 6);
    cases.good(
        "two-ranges",
        with(&[(BLOCK, &[(0, 1), (1, 1)])]),
        [file("a", "one"), file("c", "six")],
    );
    cases.member("c", Ok(b"six"));
    cases.member("b", Err(Cause::NoSuchMember));
    let faults: [(&str, &[Row<'_>]); 7] = [
        ("no-rows", &[]),
        ("no-ranges", &[(BLOCK, &[])]),
        ("empty-range", &[(BLOCK, &[(0, 2), (1, 0)])]),
        ("touching-ranges", &[(BLOCK, &[(0, 1), (0, 1)])]),
        ("range-beyond-the-catalog", &[(BLOCK, &[(2, 2)])]),
        ("block-twice-in-a-page", &[(BLOCK, FIRST), (BLOCK, &[(1, 1)])]),
        ("block-behind-its-page", &[(5000, FIRST)]),
    ];
    faults.iter().for_each(|(name, rows)| cases.bad(name, with(rows), SnapshotPage));
    cases.just_over(
        "range-beyond-any-catalog",
        with(&[(BLOCK, &[(1 << 17, 1)])]),
        Limit::Records,
        1 << 17,
    );
    cases.bad(
        "block-in-two-pages",
        only_a().page(&[(BLOCK, &[(1, 1)])]).commit(2, 6),
        SnapshotPage,
    );
    cases.bad("row-of-the-opening", with(&[(6, FIRST)]), SegmentOrder);
    cases.bad(
        "block-for-a-page",
        three_files().altered(|it| it.pages.push(BLOCK)).commit(0, 0),
        SegmentOrder,
    );
    cases.bad(
        "page-byte-left",
        three_files().page_of(fields![page(&[(BLOCK, FIRST)]), 0]).commit(1, 3),
        LeftoverBytes,
    );

    let bounded = |earlier: u64, pair: (u64, u64)| {
        let rows = fields![earlier, 1, BLOCK, 0, sized("b"), 1, sized("")];
        three_files().page_of(fields![sized(rows), 1, pair.0, pair.1]).commit(1, 3)
    };
    cases.good("tight-bounds", bounded(0, (1, 1)), [file("b", "two")]);
    cases.bad("path-below-the-bounds", bounded(0, (0, 1)), SnapshotPage);
    cases.bad("path-above-the-bounds", bounded(0, (2, 1)), SnapshotPage);
    cases.bad("earlier-not-0", bounded(6, (1, 1)), SnapshotPage);
}

fn groups(cases: &mut Cases) {
    let link = |path, target: &str| item(path, EntryKind::HardLink(target.into()));
    let odd_link = Record { metadata: Metadata::default(), ..hard_link("b", "a") };
    let twin = record("d", RecordKind::Twin);
    let group = [
        plain("a", 3),
        bare(odd_link),
        bare(hard_link("c", "a")),
        bare(twin),
        bare(hard_link("e", "d")),
    ];
    cases.good(
        "twin-without-its-file",
        choosing(&group, "one", &[(3, 2)], (2, 3)),
        [file("d", "one"), link("e", "d")],
    );
    let heirs = [file("b", "one"), link("c", "b"), file("e", "one")];
    cases.good(
        "links-without-their-targets",
        choosing(&group, "one", &[(1, 2), (1, 1)], (3, 6)),
        heirs,
    );
    let to_symlink = [bare(symlink("a", "there")), bare(hard_link("b", "a"))];
    let heir = item("b", EntryKind::Symlink("there".into()));
    cases.good("link-without-its-symlink", choosing(&to_symlink, "", &[(1, 1)], (1, 0)), [heir]);

    let apart = |pairs: &[(u64, u64)]| {
        let segment = three_files();
        let address = segment.address();
        segment
            .block(&[bare(hard_link("z", "b"))], "")
            .page(&[(BLOCK, pairs), (address, FIRST)])
            .commit(2, 3)
    };
    cases.good("link-to-an-earlier-block", apart(&[(1, 1)]), [file("b", "two"), link("z", "b")]);
    cases.bad("link-to-a-record-not-chosen", apart(FIRST), PathFault::LinkTarget);

    let twice =
        [plain("a", 1), bare(Record { replaces: true, ..plain("a", 1).0 }), plain("../x", 1)];
    cases.good("clashes-not-chosen", choosing(&twice, "123", &[(1, 1)], (1, 1)), [file("a", "2")]);
    cases.bad("path-twice", choosing(&twice, "123", &[(0, 2)], (2, 2)), PathFault::Repeated);
    cases.bad("path-climbs", choosing(&twice, "123", &[(2, 1)], (1, 1)), PathFault::DotComponent);
    let under = [bare(symlink("a", "..")), plain("a/x", 1)];
    cases.bad(
        "path-under-a-link",
        choosing(&under, "x", &[(0, 2)], (2, 1)),
        PathFault::UnderNonDirectory,
    );
    let stamped = [
        (plain("a", 1).0, fields![4, sized(fields![14, 2, 4])]),
        (plain("b", 1).0, fields![4, sized("?")]),
    ];
    cases.good(
        "stamps-of-any-form",
        choosing(&stamped, "12", &[(0, 2)], (2, 2)),
        [file("a", "1"), file("b", "2")],
    );
}

fn pieces(cases: &mut Cases) {
    // Each row is the number of a block, and its pairs.
    let with = |last: Spelled, rows: &[(usize, &[(u64, u64)])], totals: (u64, u64)| {
        let (mut segment, mut addresses) = (Segment::first(), Vec::new());
        let start = vec![piece("a", None, true), bare(record("b", RecordKind::Twin))];
        for (records, own) in
            [(start, "12"), (vec![plain("x", 1)], "x"), (vec![last, plain("c", 1)], "34c")]
        {
            addresses.push(segment.address());
            segment = segment.block(&records, own);
        }
        rows.iter()
            .fold(segment, |it, &(block, pairs)| it.page(&[(addresses[block], pairs)]))
            .commit(totals.0, totals.1)
    };
    let rest = || piece("a", Some(2), false);
    cases.good(
        "file-across-pages",
        with(rest(), &[(0, FIRST), (2, FIRST)], (1, 4)),
        [file("a", "1234")],
    );
    cases.good(
        "twin-across-pages",
        with(rest(), &[(0, &[(1, 1)]), (2, FIRST)], (1, 4)),
        [file("b", "1234")],
    );
    cases.member("b", Ok(b"1234"));
    cases.good(
        "continuation-not-chosen",
        with(rest(), &[(2, &[(1, 1)])], (1, 1)),
        [file("c", "c")],
    );
    cases.bad("last-piece-missing", with(rest(), &[(0, FIRST)], (1, 2)), Continuation);
    cases.bad(
        "last-piece-not-chosen",
        with(rest(), &[(0, FIRST), (2, &[(1, 1)])], (2, 3)),
        Continuation,
    );
    cases.bad("first-piece-missing", with(rest(), &[(2, FIRST)], (0, 0)), Continuation);
    cases.bad(
        "row-between-pieces",
        with(rest(), &[(0, FIRST), (1, FIRST), (2, FIRST)], (2, 5)),
        Continuation,
    );
    cases.bad(
        "piece-at-another-offset",
        with(piece("a", Some(3), false), &[(0, FIRST), (2, FIRST)], (1, 5)),
        Continuation,
    );
    cases.bad(
        "piece-of-another-path",
        with(piece("b", Some(2), false), &[(0, FIRST), (2, FIRST)], (1, 4)),
        Continuation,
    );
}

fn sources(cases: &mut Cases) {
    let with = |source: Vec<u8>, expanded: &str, pairs: &[(u64, u64)], content: u64| {
        let segment = Segment::after(only_a().commit(1, 3), 2);
        let (address, records) = (
            segment.address(),
            [referring("a", expanded, fields![0, source, take(1, 2, 3)]), plain("z", 1)],
        );
        segment.block(&records, "<z").page(&[(address, pairs)]).commit(1, content)
    };
    let right = || source(BLOCK, "onetwosix");
    cases.good(
        "source-in-an-earlier-segment",
        with(right(), "<two", FIRST, 4),
        [file("a", "<two")],
    );
    cases.bad("source-gives-other-bytes", with(right(), "<one", FIRST, 4), ReferenceChecksum);
    let wrong = || source(BLOCK, "onetwoten");
    cases.bad("source-with-another-checksum", with(wrong(), "<two", FIRST, 4), ReferenceSource);
    let (first, between) =
        (three_files(), [referring("b", "two", fields![0, wrong(), take(0, 3, 3)])]);
    let rows: [Row<'_>; 2] = [(BLOCK, &[(0, 1), (1, 1)]), (first.address(), FIRST)];
    let disagreeing = first.block(&between, "").page(&rows).commit(3, 9);
    cases.bad("wrong-source-between-right-ones", disagreeing, ReferenceSource);
    cases.good("wrong-source-not-chosen", with(wrong(), "<two", &[(1, 1)], 1), [file("z", "z")]);
    cases.bad(
        "source-ahead",
        with(source(5000, "onetwosix"), "<two", &[(1, 1)], 1),
        ReferenceSource,
    );
}
