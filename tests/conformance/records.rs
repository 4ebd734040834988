//! Sections 4.5 to 4.8: how records stand to each other.

use pleat_archive::{EntryKind, PathFault};
use pleat_format::Corruption::{self, Continuation, RecordOrder};
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Hole, Piece, Record, RecordKind};
use pleat_format::{Attribute, Metadata, Owner};
use pleat_testing::craft::{Crafted, archive, directory, file, hard_link, record, symlink, tree};
use pleat_testing::item::Item;

use crate::blocks::{item, stream_catalog, x_file};
use crate::case::Cases;

pub(crate) fn add(cases: &mut Cases) {
    pieces(cases);
    groups(cases);
    layouts(cases);
    paths(cases);
}

fn blocks(catalogs: &[Catalog]) -> Vec<u8> {
    catalogs.iter().fold(Crafted::new(), Crafted::block).finish()
}

fn piece(resumes_at: Option<u64>, unfinished: bool) -> Piece {
    Piece { resumes_at, unfinished, data_len: 1, ..Piece::default() }
}

fn start(path: &str) -> Record {
    record(path, RecordKind::File(piece(None, true)))
}

fn rest(path: &str, offset: u64) -> Record {
    record(path, RecordKind::File(piece(Some(offset), false)))
}

fn twin(path: &str) -> Record {
    record(path, RecordKind::Twin)
}

fn replacing(record: Record) -> Record {
    Record { replaces: true, ..record }
}

fn link_item(path: &str, target: &str) -> Item {
    item(path, EntryKind::HardLink(target.into()))
}

fn pieces(cases: &mut Cases) {
    cases.area("piece");
    let xx = |path| x_file(path).holding("xx");
    let other_metadata = Record { metadata: Metadata::default(), ..rest("f", 1) };
    let split = blocks(&[tree([start("f")]), tree([other_metadata, file("g")])]);
    cases.good("metadata-is-the-first", split, [xx("f"), x_file("g")]);
    let part = |data_len, holes, piece| {
        tree([record("f", RecordKind::File(Piece { data_len, holes, ..piece }))])
    };
    let sparse = blocks(&[
        part(0, vec![], piece(None, true)),
        part(1, vec![Hole { after: 1, len: 2 }], piece(Some(0), true)),
        part(1, vec![Hole { after: 0, len: 1 }], piece(Some(3), true)),
        part(0, vec![], piece(Some(5), false)),
    ]);
    cases.good("empty-and-holed", sparse, [x_file("f").holding("x\0\0\0x")]);
    let names = tree([start("f"), twin("g"), hard_link("h", "g")]);
    let items = [xx("f"), xx("g"), link_item("h", "g")];
    cases.good("names-come-first", blocks(&[names, tree([rest("f", 1)])]), items);

    for (name, second, cause) in [
        ("offset-too-low", vec![rest("f", 0)], Continuation),
        ("offset-too-high", vec![rest("f", 2)], Continuation),
        ("other-path", vec![rest("g", 1)], Continuation),
        ("followed-by-a-file", vec![file("g")], Continuation),
        ("followed-by-no-record", vec![], Continuation),
        ("continued-second", vec![file("g"), rest("f", 1)], RecordOrder),
        ("continuation-replaces", vec![replacing(rest("f", 1))], RecordOrder),
        ("twin-of-a-continuation", vec![rest("f", 1), twin("g")], RecordOrder),
    ] {
        cases.bad(name, blocks(&[tree([start("f")]), tree(second)]), cause);
    }
    cases.bad("never-finished", archive([start("f")]), Continuation);
    cases.bad("never-started", archive([rest("f", 0)]), Continuation);
    cases.bad("after-the-last", blocks(&[tree([file("f")]), tree([rest("f", 1)])]), Continuation);
    let early = blocks(&[tree([start("f"), directory("d")]), tree([rest("f", 1)])]);
    cases.bad("unfinished-before-the-last-group", early, RecordOrder);
    let across = fields![archive([start("f")]), archive([rest("f", 1)])];
    cases.bad("continued-in-a-joined-archive", across, Continuation);
}

fn groups(cases: &mut Cases) {
    cases.area("group");
    let mut private = (twin("e"), x_file("e"));
    (private.0.metadata.mode, private.1.entry.metadata.mode) = (0o600, 0o600);
    let records = [file("a"), hard_link("b", "a"), twin("c"), hard_link("d", "c"), private.0];
    let items = [x_file("a"), link_item("b", "a"), x_file("c"), link_item("d", "c"), private.1];
    cases.good("twins-and-links", archive(records), items);
    let records = [record("p", RecordKind::Fifo), hard_link("q", "p"), hard_link("r", "q")];
    let items = [item("p", EntryKind::Fifo), link_item("q", "p"), link_item("r", "q")];
    cases.good("links-to-a-fifo-and-a-link", archive(records), items);
    let apart = blocks(&[tree([file("a")]), tree([hard_link("b", "a")])]);
    cases.good("link-in-a-later-block", apart, [x_file("a"), link_item("b", "a")]);

    cases.bad("twin-first", archive([twin("t")]), RecordOrder);
    cases.bad("twin-of-a-directory", archive([directory("d"), twin("t")]), RecordOrder);
    cases.bad("twin-of-a-symlink", archive([symlink("l", "t"), twin("t")]), RecordOrder);
    let records = [file("a"), twin("b"), hard_link("c", "a"), twin("d")];
    cases.bad("twin-after-a-link-apart", archive(records), RecordOrder);
    for (name, archive) in [
        ("link-to-nothing", archive([hard_link("h", "f")])),
        ("link-to-a-later-entry", archive([hard_link("h", "f"), file("f")])),
        ("link-to-a-directory", archive([directory("d"), hard_link("h", "d")])),
        ("link-to-itself", archive([file("f"), replacing(hard_link("f", "f"))])),
        ("link-to-a-joined-archive", fields![archive([file("f")]), archive([hard_link("h", "f")])]),
    ] {
        cases.bad(name, archive, PathFault::LinkTarget);
    }
}

fn layouts(cases: &mut Cases) {
    cases.area("layout");
    let lone = |records: &[Record]| Catalog { layout: Layout::File, records: records.into() };
    let split = blocks(&[lone(&[start("d/f")]), lone(&[rest("d/f", 1)])]);
    cases.good("lone-file-in-two-blocks", split, [x_file("d/f").holding("xx")]);
    cases.good(
        "empty-stream-in-a-block",
        blocks(&[stream_catalog(Piece::default())]),
        [Item::stream("")],
    );
    let holed =
        stream_catalog(Piece { holes: vec![Hole { after: 0, len: 2 }], ..piece(None, false) });
    cases.good("stream-with-a-hole", blocks(&[holed]), [Item::stream("\0\0x")]);

    let stream = |alter: fn(&mut Record)| {
        let mut catalog = stream_catalog(piece(None, false));
        alter(&mut catalog.records[0]);
        vec![catalog]
    };
    fn attribute() -> Attribute {
        Attribute { name: "user.a".into(), value: Vec::new() }
    }
    for (name, catalogs) in [
        ("changes", vec![tree([start("f")]), lone(&[rest("f", 1)])]),
        ("lone-without-record", vec![lone(&[])]),
        ("lone-with-twin", vec![lone(&[file("f"), twin("g")])]),
        ("lone-directory", vec![lone(&[directory("d")])]),
        ("lone-replaces", vec![lone(&[replacing(file("f"))])]),
        ("second-lone-file", vec![lone(&[file("f")]), lone(&[file("g")])]),
        ("second-stream", [stream(|_| ()), stream(|_| ())].concat()),
        ("stream-with-path", stream(|it| it.path = "f".into())),
        ("stream-with-mode", stream(|it| it.metadata.mode = 0o644)),
        ("stream-with-time", stream(|it| it.metadata.modified.nanoseconds = 1)),
        ("stream-with-owner", stream(|it| it.metadata.owner = Some(Owner::default().into()))),
        ("stream-with-attribute", stream(|it| it.metadata.attributes = vec![attribute()])),
    ] {
        cases.bad(name, blocks(&catalogs), Corruption::Layout);
    }
    cases.bad("lone-file-outside", blocks(&[lone(&[file("../f")])]), PathFault::DotComponent);
}

fn paths(cases: &mut Cases) {
    const DEEPEST: usize = 4096;
    cases.area("path");
    let folder = |path| item(path, EntryKind::Directory);
    let records = [file("z/y/x"), directory("z"), directory("."), file("a")];
    let items = [x_file("z/y/x"), folder("z"), folder("."), x_file("a")];
    cases.good("in-any-order", archive(records), items);
    let odd = ["...", "..a", ".a/a.", " ", "a\\b", "-", "new\nline"];
    cases.good("odd-names", archive(odd.map(file)), odd.map(x_file));
    let mut raw = (file(""), x_file(""));
    (raw.0.path, raw.1.entry.path) = (vec![0xFF, 0x80], vec![0xFF, 0x80]);
    cases.good("not-utf-8", archive([raw.0]), [raw.1]);
    let deep = |components| vec!["d"; components].join("/");
    cases.good("deepest", archive([file(&deep(DEEPEST))]), [x_file(&deep(DEEPEST))]);
    let records = [file("f"), replacing(directory("f")), file("f/g"), replacing(file("new"))];
    let items = [x_file("f"), folder("f"), x_file("f/g"), x_file("new")];
    cases.good("replaced", archive(records), items);

    for (name, path, fault) in [
        ("empty", "", PathFault::EmptyComponent),
        ("absolute", "/f", PathFault::Absolute),
        ("double-slash", "d//f", PathFault::EmptyComponent),
        ("slash-last", "f/", PathFault::EmptyComponent),
        ("file-named-dot", ".", PathFault::DotComponent),
        ("dot-first", "./f", PathFault::DotComponent),
        ("dot-dot", "d/../f", PathFault::DotComponent),
        ("too-deep", &deep(DEEPEST + 1), PathFault::TooDeep),
    ] {
        cases.bad(name, archive([file(path)]), fault);
    }
    cases.bad("directory-named-dot-dot", archive([directory("..")]), PathFault::DotComponent);
    for (name, first, second, fault) in [
        ("twice", file("f"), file("f"), PathFault::Repeated),
        ("directory-twice", directory("d"), directory("d"), PathFault::Repeated),
        ("under-a-file", file("f"), file("f/g"), PathFault::UnderNonDirectory),
        ("under-a-symlink", symlink("l", "d"), file("l/d/f"), PathFault::UnderNonDirectory),
        ("file-above-entries", file("d/f"), file("d"), PathFault::AboveEntries),
        ("file-replaces-no-entry", file("d/f"), replacing(file("d")), PathFault::AboveEntries),
    ] {
        cases.bad(name, blocks(&[tree([first]), tree([second])]), fault);
    }
}
