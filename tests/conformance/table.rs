//! Section 16.5: the `table` model.

use pleat_archive::DecodeError::{Code, Length, Streams};
use pleat_archive::Model;
use pleat_testing::item::Item;

use crate::case::{Cases, parameter};
use crate::models::{CENTRED, DELTA, PLANES, Spans, archive, example};
use crate::notation::{signed, sized};

// The forms of values.
const TEXT: u64 = 0;
const DICTIONARY: u64 = 1;
const DECIMAL: u64 = 2;
const PATTERN: u64 = 3;
const CHOICE: u64 = 4;
const NO_BASE: u64 = 0;

pub(crate) fn add(cases: &mut Cases) {
    cases.area("models-table");
    let content = b";a=1.5;b=-2;a=1.25";
    cases.good("example", archive(Model::Table, &example(1), content), [Item::stream(content)]);
    let spans = &mut Spans(cases, Model::Table);
    [shapes, texts, bases, decimals, patterns].iter().for_each(|add| add(spans));
}

fn zeros() -> Vec<u8> {
    fields![PLANES, 0]
}

fn constant(number: i64) -> Vec<u8> {
    fields![CENTRED, signed(number), 0]
}

/// A table of one shape, whose columns have these values and the prefix `,`.
fn table(rows: usize, values: &[Vec<u8>]) -> Vec<u8> {
    let shape: Vec<u8> = (0..values.len()).flat_map(|column| fields![column]).collect();
    let columns: Vec<u8> = values.iter().flat_map(|values| fields![sized(","), values]).collect();
    fields![values.len(), rows, 1, values.len(), shape, zeros(), columns]
}

fn text() -> Vec<u8> {
    fields![TEXT, b'/']
}

fn decimal(literals: [&str; 2], digits: usize, places: [usize; 2]) -> Vec<u8> {
    fields![DECIMAL, sized(literals[0]), sized(literals[1]), digits, places[0], places[1], b'.']
}

fn integers(base: u64, numbers: Vec<u8>) -> Vec<u8> {
    fields![decimal(["", ""], 1, [0, 0]), base, numbers]
}

fn shapes(spans: &mut Spans<'_>) {
    let columns = fields![sized("a"), text(), sized("b"), text(), sized("unused"), text()];
    let shaped = |shapes: Vec<u8>| fields![3, 3, shapes, PLANES, 1, columns];
    let good = shaped(fields![3, 2, 0, 1, 2, 1, 0, 1, 1]);
    spans.good("shapes", good.clone(), &[&[0, 1, 2], b"1/4/", b"2/3//", b""], b"a1b2b3a4b");
    spans.bad(
        "shape-unknown",
        good.clone(),
        &[&[0, 1, 3], b"1/4/", b"2/3/", b""],
        b"a1b2b3a4",
        Code,
    );
    spans.bad(
        "shapes-not-used-up",
        good.clone(),
        &[&[0, 1, 2, 0], b"1/4/", b"2/3//", b""],
        b"a1b2b3a4b",
        Streams,
    );
    spans.bad(
        "unused-column-has-a-value",
        good,
        &[&[0, 1, 2], b"1/4/", b"2/3//", b"/"],
        b"a1b2b3a4b",
        Streams,
    );
    let most = fields![1, 1, 4096, fields![1, 0].repeat(4096), constant(4095), sized("a"), text()];
    spans.good("most-shapes", most, &[b"/"], b"a");
    spans.good("most-columns", table(1, &vec![text(); 1024]), &[&b"/"[..]; 1024], &[b','; 1024]);
    let (prefix, value) = ("p".repeat(300), "v".repeat(300));
    let long = fields![1, 1, 1, 1, 0, zeros(), sized(&prefix), text()];
    spans.good("long-cell", long, &[&fields![value, b'/']], &fields![prefix, value]);

    let mut bad = |name, description, field, value| {
        spans.bad(name, description, &[b"/"], b"abc", parameter(field, value));
    };
    bad("no-columns", fields![0], "a table's column count", 0);
    bad("too-many-columns", fields![1025], "a table's column count", 1025);
    bad("no-rows", table(0, &[text()]), "a table's row count", 0);
    bad("more-rows-than-bytes", table(4, &[text()]), "a table's row count", 4);
    bad("no-shapes", shaped(fields![0]), "a table's shape count", 0);
    bad("too-many-shapes", shaped(fields![4097]), "a table's shape count", 4097);
    bad("empty-shape", shaped(fields![1, 0]), "a shape's length", 0);
    bad("shape-too-long", shaped(fields![1, 4, 0, 1, 2, 0]), "a shape's length", 4);
    bad("column-unknown", shaped(fields![1, 1, 3]), "a shape's column", 3);
    bad("column-twice", shaped(fields![1, 2, 1, 1]), "a shape's column", 1);
    bad("empty-prefix", fields![1, 1, 1, 1, 0, zeros(), sized(""), text()], "a prefix's length", 0);
    bad("form-5", table(1, &[fields![5]]), "the form of values", 5);
    bad("choice-in-a-choice", table(1, &[fields![CHOICE, CHOICE]]), "the form of values", 4);
    spans.bad("rows-too-short", table(1, &[text()]), &[b"a/"], b",a\0", Length);
    spans.bad("rows-too-long", table(1, &[text()]), &[b"ab/"], b",a", Length);
}

fn texts(spans: &mut Spans<'_>) {
    spans.bad("no-terminator", table(1, &[text()]), &[b"a"], b",a", Streams);
    spans.bad("text-not-used-up", table(1, &[text()]), &[b"a/b"], b",a", Streams);
    let dictionary = |size: usize| fields![DICTIONARY, 0_u8, size, NO_BASE, PLANES, 1];
    let listed = |size| table(3, &[dictionary(size)]);
    let entries = b"no\0\0yes\0";
    spans.good("dictionary", listed(3), &[entries, &[2, 1, 2]], b",yes,,yes");
    spans.bad("entry-unknown", listed(3), &[entries, &[2, 3, 2]], b",yes,,yes", Code);
    spans.bad("entries-too-few", listed(4), &[entries, &[2, 1, 2]], b",yes,,yes", Streams);
    spans.bad("entries-too-many", listed(2), &[entries, &[0, 1, 0]], b",no,,no", Streams);
    let (half, rows) = (1 << 18, 1 << 18);
    let empty = |size: usize| fields![DICTIONARY, 0_u8, size, NO_BASE, zeros()];
    let (entries, content) = (vec![0; half + 1], vec![b','; 2 * rows]);
    spans.good(
        "most-entries",
        table(rows, &[empty(half), empty(half)]),
        &[&entries[1..]; 2],
        &content,
    );
    let (over, cause) =
        (table(rows, &[empty(half), empty(half + 1)]), parameter("a dictionary's size", half + 1));
    spans.bad("too-many-entries", over, &[&entries[1..], &entries], &content, cause);

    let choice =
        |second| table(4, &[fields![CHOICE, integers(NO_BASE, fields![PLANES, 1]), second]]);
    let streams: [&[u8]; 3] = [&bit_string!["0101"], &[7, 8], b"-0/007/"];
    spans.good("choice", choice(text()), &streams, b",7,-0,8,007");
    spans.good(
        "empty-dictionary",
        choice(dictionary(0)),
        &[&[0], &[1, 2, 3, 4], b"", b""],
        b",1,2,3,4",
    );
    spans.bad("choices-padding", choice(text()), &[&[1], &[1, 2, 3, 4], b""], b",1,2,3,4", Streams);
}

fn bases(spans: &mut Spans<'_>) {
    let counting = || integers(NO_BASE, fields![DELTA, constant(1)]);
    let chain = [counting(), integers(1, constant(-2)), integers(2, constant(10))];
    spans.good("base-of-a-base", table(2, &chain), &[], b",1,-1,9,2,0,10");
    let listed = fields![DICTIONARY, b'/', 2, NO_BASE, PLANES, 1];
    spans.good(
        "dictionary-as-base",
        table(2, &[listed, integers(1, constant(5))]),
        &[b"a/b/", &[1, 0]],
        b",b,6,a,5",
    );
    let columns = fields![sized("a"), counting(), sized("b"), integers(1, constant(5))];
    spans.good(
        "base-later-in-the-row",
        fields![2, 2, 1, 2, 1, 0, zeros(), columns],
        &[],
        b"b6a1b7a2",
    );
    // Enough rows for a reader's batches and tables.
    let long: String = (1..=70_000).map(|row| format!(",{row},{}", row - 600)).collect();
    spans.good(
        "many-rows",
        table(70_000, &[counting(), integers(1, constant(-600))]),
        &[],
        long.as_bytes(),
    );

    let mut bad = |name, description, streams: &[&[u8]], base| {
        spans.bad(name, description, streams, b",1,1", parameter("a column's base", base));
    };
    let based = |base| integers(base, zeros());
    bad("base-is-itself", table(1, &[counting(), based(2)]), &[], 2);
    bad("base-is-text", table(1, &[text(), based(1)]), &[b"1/"], 1);
    bad(
        "base-is-a-choice",
        table(1, &[fields![CHOICE, counting(), counting()], based(1)]),
        &[&[0]],
        1,
    );
    bad(
        "base-in-a-choice",
        table(1, &[counting(), fields![CHOICE, based(1), counting()]]),
        &[&[0]],
        1,
    );
    bad("base-in-other-shapes", fields![2, 1, 2, 2, 0, 1, 1, 0, zeros(), columns], &[], 1);
}

fn decimals(spans: &mut Spans<'_>) {
    let one = |decimal, number| table(1, &[fields![decimal, NO_BASE, constant(number)]]);
    for (name, digits, places, number, value) in [
        ("padded", 3, [0, 0], -7, "-007"),
        ("longer-than-padding", 3, [0, 0], 12_345, "12345"),
        ("most-digits", 20, [0, 0], 1, "00000000000000000001"),
        ("least", 1, [0, 0], i64::MIN, "-9223372036854775808"),
        ("fixed-places", 1, [2, 2], 150, "1.50"),
        ("below-one", 1, [3, 0], -50, "-0.05"),
        ("no-fraction-left", 1, [3, 0], 20_000, "20"),
        ("fewest-places", 1, [8, 1], 0, "0.0"),
        ("nine-places", 1, [9, 0], 10, "0.00000001"),
        ("most-places", 1, [18, 0], i64::MAX, "9.223372036854775807"),
        ("most-places-dropped", 2, [18, 0], 10_i64.pow(18), "01"),
    ] {
        let description = one(decimal(["", ""], digits, places), number);
        spans.good(&format!("decimal-{name}"), description, &[], &fields![",", value]);
    }
    let (longest, too_long) = ("<".repeat(16), "<".repeat(17));
    let content = fields![",", longest, "-1>"];
    spans.good("decimal-literals", one(decimal([&longest, ">"], 1, [0, 0]), -1), &[], &content);
    let mut bad = |name, decimal, field, value| {
        spans.bad(name, one(decimal, 1), &[], b",1", parameter(field, value));
    };
    bad("literal-too-long", decimal([&too_long, ""], 1, [0, 0]), "a literal's length", 17);
    bad("decimal-no-digits", decimal(["", ""], 0, [0, 0]), "a count of digits", 0);
    bad("decimal-too-many-digits", decimal(["", ""], 21, [0, 0]), "a count of digits", 21);
    bad("decimal-too-many-places", decimal(["", ""], 1, [19, 0]), "a count of places", 19);
    bad("decimal-fewest-above-places", decimal(["", ""], 1, [2, 3]), "the fewest places", 3);
}

fn patterns(spans: &mut Spans<'_>) {
    let group = |before: &str, digits: usize, least: u64, weight: u64| {
        fields![sized(before), digits, least, weight]
    };
    let one = |groups: &[Vec<u8>], after: &str, number| {
        table(
            1,
            &[fields![
                PATTERN,
                groups.len(),
                groups.concat(),
                sized(after),
                NO_BASE,
                constant(number)
            ]],
        )
    };
    let date = [group("", 4, 2020, 372), group("-", 2, 1, 31), group("-", 2, 1, 1)];
    spans.good("pattern-date", one(&date, "Z", 4 * 372 + 31 + 28), &[], b",2024-02-29Z");
    spans.good("pattern-remainder-dropped", one(&[group("", 1, 0, 10)], "", 79), &[], b",7");
    spans.good("pattern-unsigned", one(&[group("", 1, 2, u64::MAX)], "", -1), &[], b",3");
    let literal = "-".repeat(16);
    let content = fields![",", format!("{literal}000000005").repeat(8), literal];
    spans.good(
        "pattern-longest",
        one(&vec![group(&literal, 9, 5, 1); 8], &literal, 0),
        &[],
        &content,
    );
    spans.bad("pattern-group-too-large", one(&[group("", 1, 9, 1)], "", 1), &[], b",10", Code);
    spans.bad("pattern-sum-wraps", one(&[group("", 1, u64::MAX, 1)], "", 1), &[], b",0", Code);
    let mut bad = |name, groups: &[Vec<u8>], field, value| {
        spans.bad(name, one(groups, "", 1), &[], b",1", parameter(field, value));
    };
    bad("pattern-no-groups", &[], "a count of groups", 0);
    bad("pattern-too-many-groups", &vec![group("", 1, 0, 1); 9], "a count of groups", 9);
    bad("pattern-no-digits", &[group("", 0, 0, 1)], "a group's digits", 0);
    bad("pattern-too-many-digits", &[group("", 10, 0, 1)], "a group's digits", 10);
    bad("pattern-no-weight", &[group("", 1, 0, 0)], "a group's weight", 0);
}
