//! Chapter 5: index frames and the end-of-message frame.

use pleat_format::Corruption::{self, LeftoverBytes, Overrun};
use pleat_format::Limit;
use pleat_format::frame::{FrameKind, Link};
use pleat_format::index::Index;
use pleat_format::ledger::Totals;
use pleat_testing::craft::{Crafted, file, tree};

use crate::blocks::x_file;
use crate::case::Cases;
use crate::notation::{sized, without_last_byte};

const MOST_ROWS: usize = 4096;
const LONGEST_BOUND: usize = 128;

pub(crate) fn add(cases: &mut Cases) {
    placing(cases);
    rows(cases);
    end(cases);
}

/// Adds a block for each path.
fn blocks(crafted: Crafted, paths: &[impl AsRef<str>]) -> Crafted {
    paths.iter().fold(crafted, |crafted, path| crafted.block(&tree([file(path.as_ref())])))
}

fn indexed(crafted: Crafted, paths: &[impl AsRef<str>]) -> Crafted {
    blocks(crafted, paths).index(|_| ())
}

fn end_at_once(crafted: Crafted) -> Vec<u8> {
    let totals = crafted.ledger.totals().to_bytes();
    crafted.end_with(totals)
}

fn placing(cases: &mut Cases) {
    cases.area("index");
    cases.good("of-one-block", indexed(Crafted::new(), &["a"]).finish(), [x_file("a")]);
    let several = indexed(indexed(indexed(Crafted::new(), &["c"]), &["a", "d"]), &["b"]);
    cases.good("several-frames", several.finish(), ["c", "a", "d", "b"].map(x_file));
    let hollow = blocks(blocks(Crafted::new(), &["a"]).block(&tree([])), &["b"]);
    cases.good("row-without-records", hollow.finish(), ["a", "b"].map(x_file));

    let paths: Vec<_> = (0..=MOST_ROWS).map(|number| format!("{number:04}")).collect();
    let (full, last) = paths.split_at(MOST_ROWS);
    let items: Vec<_> = paths.iter().map(|path| x_file(path)).collect();
    cases.good("full-frame", indexed(indexed(Crafted::new(), full), last).finish(), items);
    cases.bad("overdue", blocks(Crafted::new(), &paths).finish(), Corruption::Index);
    cases.bad("missing", end_at_once(blocks(Crafted::new(), &["a", "b"])), Corruption::Index);
    let partial = blocks(indexed(Crafted::new(), &["a"]), &["b"]);
    cases.bad("last-block-left-out", end_at_once(partial), Corruption::Index);
    let empty = indexed(Crafted::new(), &["a"]).index(|_| ());
    cases.bad("no-rows", empty.finish(), Corruption::Index);
    let unlinked = blocks(indexed(Crafted::new(), &["a"]), &["b"]).index(|it| it.earlier = 0);
    cases.bad("earlier-forgotten", unlinked.finish(), Corruption::Index);
}

fn rows(cases: &mut Cases) {
    let lie = |alter: fn(&mut Index)| blocks(Crafted::new(), &["a", "b"]).index(alter).finish();
    for (name, archive) in [
        ("earlier-invented", lie(|index| index.earlier = Link::FIRST.position)),
        ("position", lie(|index| index.rows[1].position += 1)),
        ("lowest", lie(|index| index.rows[1].lowest = "a".into())),
        ("highest", lie(|index| index.rows[1].highest = "z".into())),
        ("row-missing", lie(|index| index.rows.truncate(1))),
        ("row-twice", lie(|index| index.rows.push(index.rows[1].clone()))),
    ] {
        cases.bad(name, archive, Corruption::Index);
    }

    let spelled = |paths: [&str; 2], count: usize, bounds: Vec<u8>| {
        let mut crafted = Crafted::new().block(&tree(paths.map(file)));
        crafted.ledger.take_index(crafted.link.position);
        crafted.frame(FrameKind::INDEX, fields![0, count, Link::FIRST.position, bounds]).finish()
    };
    let (short, bounds) = (["ac", "ab"], fields![0, sized("ab"), 1, sized("c")]);
    cases.good("shared-start", spelled(short, 1, bounds.clone()), short.map(x_file));
    cases.bad("cut-short", spelled(short, 1, without_last_byte(&bounds)), Overrun);
    cases.bad("byte-left", spelled(short, 1, fields![bounds, 0]), LeftoverBytes);
    let crowded = spelled(short, MOST_ROWS + 1, bounds);
    cases.just_over("too-many-rows", crowded, Limit::IndexRows, MOST_ROWS);
    for (name, shared, rest) in [("shared-too-short", 0, "ac"), ("shared-too-long", 3, "")] {
        let archive = spelled(short, 1, fields![0, sized("ab"), shared, sized(rest)]);
        cases.bad(name, archive, Corruption::Index);
    }
    let stem = "n".repeat(LONGEST_BOUND);
    let long: [&str; 2] = [&format!("{stem}a"), &format!("{stem}b")];
    let cut = spelled(long, 1, fields![0, sized(&stem), LONGEST_BOUND, sized("")]);
    cases.good("bounds-cut", cut, long.map(x_file));
    let uncut = spelled(long, 1, fields![0, sized(long[0]), LONGEST_BOUND, sized("b")]);
    cases.bad("bounds-not-cut", uncut, Corruption::Index);
}

fn end(cases: &mut Cases) {
    cases.area("end");
    let start = || indexed(Crafted::new(), &["a", "b"]);
    let right = start().ledger.totals();
    for (name, totals) in [
        ("blocks", Totals { blocks: 1, ..right }),
        ("entries", Totals { entries: 3, ..right }),
        ("data", Totals { data_len: 0, ..right }),
        ("index", Totals { last_index: 0, ..right }),
    ] {
        cases.bad(name, start().end_with(totals.to_bytes()), Corruption::Totals);
    }
    cases.bad("three-numbers", start().end_with(without_last_byte(&right.to_bytes())), Overrun);
    cases.bad("five-numbers", start().end_with(fields![right.to_bytes(), 0]), LeftoverBytes);
}
