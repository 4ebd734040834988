//! Sections 4.1 to 4.4: a catalog's columns, spelled out field by field.

use std::sync::Arc;

use pleat_archive::{Cause, EntryKind};
use pleat_format::Corruption::{
    CatalogEncoding, EmptyOrNul, Holes, LeftoverBytes, MetadataRange, Overrun,
};
use pleat_format::catalog::Catalog;
use pleat_format::record::{Piece, RecordKind};
use pleat_format::{Attribute, Device, Error, Feature, Limit, Metadata, Owner, Timestamp};
use pleat_testing::craft::{Crafted, archive, directory, file, hard_link, record, tree};
use pleat_testing::item::Item;

use crate::blocks::{LARGEST_CATALOG, LARGEST_DATA, stored_section};
use crate::case::Cases;
use crate::notation::{signed, sized};
use crate::referring::{block, plain};

const FILE: u8 = 0;
const HARD_LINK: u8 = 3;
const DIRECTORY: u8 = 4;
const SYMLINK: u8 = 5;
const CHAR_DEVICE: u8 = 7;
const BLOCK_DEVICE: u8 = 8;
const UNFINISHED: u8 = 0x10;
const HAS_FIELDS: u8 = 0x40;
const HOLES: u64 = 1;
const ATTRIBUTES: u64 = 2;
const UNREAD: u64 = 3;
const CLOSE: u64 = 0;
const LONGEST_PATH: usize = 65_535;
const LONGEST_NAME: usize = 1024;

#[derive(Default)]
struct Columns {
    layout: u8,
    count: usize,
    tags: Vec<u8>,
    shared: Vec<u8>,
    suffixes: Vec<u8>,
    data_lengths: Vec<u8>,
    modes: Vec<u8>,
    owners: Vec<u8>,
    seconds: Vec<u8>,
    nanoseconds: Vec<u8>,
    details: Vec<u8>,
    fields: Vec<u8>,
}

/// An archive of the records in `like`, with all metadata 0, whose columns `alter` changes.
fn altered(like: &Catalog, alter: impl FnOnce(&mut Columns)) -> Vec<u8> {
    let (records, count) = (&like.records, like.records.len());
    let pieces = records.iter().filter_map(|record| record.piece());
    let mut it = Columns {
        count,
        tags: vec![FILE; count],
        suffixes: records.iter().flat_map(|record| fields![record.path, "\0"]).collect(),
        data_lengths: pieces.flat_map(|piece| fields![piece.data_len]).collect(),
        ..Columns::default()
    };
    [it.shared, it.modes, it.owners, it.seconds, it.nanoseconds] = [(); 5].map(|()| vec![0; count]);
    alter(&mut it);
    let names = fields![it.layout, it.count, it.tags, it.shared, it.suffixes, it.data_lengths];
    let metadata = fields![it.modes, it.owners, it.seconds, it.nanoseconds];
    let mut body = stored_section(&fields![names, metadata, it.details, it.fields]);
    if like.data_len() > 0 {
        body.extend(stored_section(&vec![b'x'; like.data_len() as usize]));
    }
    Crafted::new().block_as(like, body).finish()
}

fn one_file(alter: impl FnOnce(&mut Columns)) -> Vec<u8> {
    altered(&tree([file("a")]), alter)
}

fn two_files(alter: impl FnOnce(&mut Columns)) -> Vec<u8> {
    altered(&tree([file("a"), file("b")]), alter)
}

fn without_data(tag: u8, details: Vec<u8>) -> Vec<u8> {
    altered(&tree([directory("a")]), |it| (it.tags, it.details) = (vec![tag], details))
}

fn with_fields(data_len: usize, fields: Vec<u8>) -> Vec<u8> {
    let file = record("a", RecordKind::File(Piece { data_len, ..Piece::default() }));
    altered(&tree([file]), |it| (it.tags, it.fields) = (vec![FILE | HAS_FIELDS], fields))
}

fn bare(path: &str, kind: EntryKind) -> Item {
    Item::new(path, kind, Metadata::default())
}

fn x_with(path: &str, alter: impl FnOnce(&mut Metadata)) -> Item {
    let mut item = bare(path, EntryKind::File).holding("x");
    alter(&mut item.entry.metadata);
    item
}

pub(crate) fn add(cases: &mut Cases) {
    cases.area("catalog");
    counts_and_tags(cases);
    paths(cases);
    modes_and_times(cases);
    owners(cases);
    details(cases);
    optional_fields(cases);
    holes(cases);
    attributes(cases);
    unread(cases);
}

fn counts_and_tags(cases: &mut Cases) {
    const MOST_RECORDS: usize = 131_072;
    cases.good("no-records", altered(&tree([]), |_| ()), []);
    cases.bad("column-missing", without_data(CHAR_DEVICE, Vec::new()), Overrun);
    cases.bad("byte-left", one_file(|it| it.fields = fields![0]), LeftoverBytes);
    cases.bad("more-records-than-bytes", one_file(|it| it.count = MOST_RECORDS), Overrun);
    let crowded = one_file(|it| it.count = MOST_RECORDS + 1);
    cases.just_over("too-many-records", crowded, Limit::Records, MOST_RECORDS);
    let large = one_file(|it| it.data_lengths = fields![LARGEST_DATA + 1]);
    cases.just_over("data-length-too-large", large, Limit::BlockData, LARGEST_DATA);
    cases.unsupported("layout-3", one_file(|it| it.layout = 3), Feature::Layout(3));
    for tag in [9, 15, 0x80 | DIRECTORY] {
        let archive = without_data(tag, Vec::new());
        cases.unsupported(&format!("tag-{tag}"), archive, Feature::RecordTag(tag));
    }
    let unfinished = without_data(DIRECTORY | UNFINISHED, Vec::new());
    cases.bad("unfinished-directory", unfinished, CatalogEncoding);
}

fn paths(cases: &mut Cases) {
    let pair = |shared, suffixes| {
        two_files(|it| (it.shared, it.suffixes) = (fields![0, shared], fields![suffixes]))
    };
    let files = |paths: [&str; 2]| paths.map(|path| x_with(path, |_| ()));
    cases.good("path-extends-the-last", pair(2, "ab\0c\0"), files(["ab", "abc"]));
    cases.good("path-with-no-suffix", pair(1, "ab\0\0"), files(["ab", "a"]));
    cases.bad("shared-too-short", pair(0, "ab\0ac\0"), CatalogEncoding);
    cases.bad("shared-too-long", pair(3, "ab\0c\0"), CatalogEncoding);
    cases.bad("first-shares", one_file(|it| it.shared = fields![1]), CatalogEncoding);

    let named = |path: &str| one_file(|it| it.suffixes = fields![path, "\0"]);
    let longest = "n".repeat(LONGEST_PATH);
    cases.good("longest-path", named(&longest), [x_with(&longest, |_| ())]);
    cases.just_over("path-too-long", named(&format!("{longest}n")), Limit::Path, LONGEST_PATH);
    let count = LARGEST_CATALOG / LONGEST_PATH + 1;
    let records = (0..count).map(|number| directory(&format!("{}{number:03}", &longest[3..])));
    let error = Error::OverLimit { limit: Limit::Catalog, value: (count * LONGEST_PATH) as u64 };
    cases.bad("paths-too-long-together", archive(records.collect::<Vec<_>>()), error);
}

fn modes_and_times(cases: &mut Cases) {
    let mode = |mode: u64| one_file(|it| it.modes = fields![mode]);
    cases.good("every-mode-bit", mode(0o7777), [x_with("a", |it| it.mode = 0o7777)]);
    cases.bad("mode-4096", mode(4096), MetadataRange);
    cases.bad("mode-of-33-bits", mode(1 << 32), MetadataRange);

    let wrapping = two_files(|it| {
        it.seconds = fields![signed(i64::MIN), signed(-1)];
        it.nanoseconds = fields![signed(999_999_999), signed(-999_999_999)];
    });
    let at = |path, seconds, nanoseconds| {
        x_with(path, |it| it.modified = Timestamp { seconds, nanoseconds })
    };
    cases.good("seconds-wrap", wrapping, [at("a", i64::MIN, 999_999_999), at("b", i64::MAX, 0)]);
    let nanoseconds = |step| one_file(|it| it.nanoseconds = fields![signed(step)]);
    cases.bad("negative-nanoseconds", nanoseconds(-1), MetadataRange);
    cases.bad("a-second-of-nanoseconds", nanoseconds(1_000_000_000), MetadataRange);
}

fn owners(cases: &mut Cases) {
    const SAME_NAME: u64 = 0;
    let group = |name: &str| fields![name.len() + 1, name];
    let owned = |path, uid, gid, user: &str, group: &str| {
        let owner = Owner { uid, gid, user: user.into(), group: group.into() };
        x_with(path, |it| it.owner = Some(Arc::new(owner)))
    };
    let ann = fields![7, 8, sized("ann"), SAME_NAME];
    let items = ["a", "b"].map(|path| owned(path, 7, 8, "ann", "ann"));
    cases.good("owner-used-again", two_files(|it| it.owners = fields![1, ann, 1]), items);
    let (most, long) = (u64::from(u32::MAX), "n".repeat(LONGEST_NAME));
    let extremes =
        fields![1, most, 0, sized(&long), group(""), 2, 0, most, sized(""), group(&long)];
    let items = [owned("a", u32::MAX, 0, &long, ""), owned("b", 0, u32::MAX, "", &long)];
    cases.good("extreme-owners", two_files(|it| it.owners = extremes), items);

    cases.bad("owner-twice", two_files(|it| it.owners = fields![1, ann, 2, ann]), CatalogEncoding);
    cases.bad("owner-skipped", one_file(|it| it.owners = fields![2, ann]), MetadataRange);
    let owner = |uid: u64, gid: u64, user: &str, name: &str| {
        one_file(|it| it.owners = fields![1, uid, gid, sized(user), group(name)])
    };
    cases.bad("uid-of-33-bits", owner(most + 1, 0, "u", "g"), MetadataRange);
    cases.bad("gid-of-33-bits", owner(0, most + 1, "u", "g"), MetadataRange);
    cases.bad("same-group-spelled-out", owner(0, 0, "u", "u"), CatalogEncoding);
    let longer = long + "n";
    cases.just_over("user-too-long", owner(0, 0, &longer, "g"), Limit::OwnerName, LONGEST_NAME);
    cases.just_over("group-too-long", owner(0, 0, "u", &longer), Limit::OwnerName, LONGEST_NAME);
}

fn details(cases: &mut Cases) {
    let most = u64::from(u32::MAX);
    let device = EntryKind::BlockDevice(Device { major: u32::MAX, minor: u32::MAX - 1 });
    let largest = without_data(BLOCK_DEVICE, fields![most, most - 1]);
    cases.good("largest-device", largest, [bare("a", device)]);
    cases.bad("major-of-33-bits", without_data(CHAR_DEVICE, fields![most + 1, 0]), MetadataRange);
    cases.bad("minor-of-33-bits", without_data(BLOCK_DEVICE, fields![0, most + 1]), MetadataRange);

    let target = "/..".repeat(LONGEST_PATH / 3);
    let link = bare("a", EntryKind::Symlink(target.clone().into()));
    cases.good("longest-target", without_data(SYMLINK, fields![target, "\0"]), [link]);
    let longer = without_data(SYMLINK, fields![target, "/\0"]);
    cases.just_over("target-too-long", longer, Limit::Path, LONGEST_PATH);
    cases.bad("empty-symlink", without_data(SYMLINK, fields!["\0"]), EmptyOrNul);
    cases.bad("empty-hard-link", without_data(HARD_LINK, fields!["\0"]), EmptyOrNul);
    cases.bad("text-without-end", without_data(SYMLINK, fields!["target"]), Overrun);
}

fn optional_fields(cases: &mut Cases) {
    let unknown = fields![4, sized(""), 300, sized("later"), u64::MAX - 1, sized([0]), CLOSE];
    cases.good("unknown-even-fields", with_fields(1, unknown), [x_with("a", |_| ())]);
    for number in [99, u64::MAX] {
        let archive = with_fields(1, fields![number, sized("?"), CLOSE]);
        cases.unsupported(&format!("field-{number}"), archive, Feature::RecordField(number));
    }
    for (name, fields, cause) in [
        ("fields-flagged-but-none", fields![CLOSE], CatalogEncoding),
        ("field-twice", fields![4, sized(""), 4, sized(""), CLOSE], CatalogEncoding),
        ("fields-falling", fields![6, sized(""), 4, sized(""), CLOSE], CatalogEncoding),
        ("fields-not-closed", fields![4, sized("")], Overrun),
        ("field-past-the-end", fields![4, u64::MAX, CLOSE], Overrun),
    ] {
        cases.bad(name, with_fields(1, fields), cause);
    }
}

fn holes(cases: &mut Cases) {
    const MOST_HOLES: usize = 1 << 20;
    const LARGEST_FILE: usize = (1 << 63) - 1;
    let holed = |data_len, pairs| with_fields(data_len, fields![HOLES, sized(pairs), CLOSE]);
    let file = |content| [bare("a", EntryKind::File).holding(content)];
    cases.good("holes-all-over", holed(3, fields![0, 2, 1, 1, 2, 3]), file("\0\0x\0xx\0\0\0"));
    cases.good("data-after-holes", holed(3, fields![1, 1]), file("x\0xx"));
    cases.good("only-a-hole", holed(0, fields![0, 2]), file("\0\0"));
    cases.bad("no-holes", holed(1, Vec::new()), Overrun);
    cases.bad("half-a-hole", holed(1, fields![0, 1, 1]), Overrun);
    cases.bad("empty-hole", holed(1, fields![1, 0]), Holes);
    cases.bad("holes-touch", holed(1, fields![1, 1, 0, 1]), Holes);
    cases.bad("hole-past-the-data", holed(1, fields![1, 1, 1, 1]), Holes);
    cases.bad("hole-counts-wrap", holed(1, fields![1, 1, u64::MAX, 1]), Holes);
    let in_directory = altered(&tree([directory("a")]), |it| {
        it.tags = vec![DIRECTORY | HAS_FIELDS];
        it.fields = fields![HOLES, sized(fields![0, 1]), CLOSE];
    });
    cases.bad("hole-in-a-directory", in_directory, Holes);
    let riddled = holed(MOST_HOLES + 1, fields![1, 1].repeat(MOST_HOLES + 1));
    cases.just_over("too-many-holes", riddled, Limit::Holes, MOST_HOLES);
    let endless = holed(1, fields![0, LARGEST_FILE]);
    cases.just_over("file-too-large", endless, Limit::FileSize, LARGEST_FILE);
}

fn attributes(cases: &mut Cases) {
    const MOST_ATTRIBUTES: usize = 1 << 19;
    let listed = |pairs| with_fields(1, fields![ATTRIBUTES, sized(pairs), CLOSE]);
    let with = |pairs: &[(&str, &str)]| {
        listed(pairs.iter().flat_map(|(name, value)| fields![sized(name), sized(value)]).collect())
    };
    let pairs = [("Z", ""), ("a", "\0"), ("ab", "value"), ("é", "last, as bytes are unsigned")];
    let attributes =
        pairs.map(|(name, value)| Attribute { name: name.into(), value: value.into() });
    cases.good("attributes", with(&pairs), [x_with("a", |it| it.attributes = attributes.into())]);
    cases.bad("no-attributes", with(&[]), Overrun);
    cases.bad("attribute-without-value", listed(sized("a")), Overrun);
    cases.bad("attribute-without-name", with(&[("", "v")]), EmptyOrNul);
    cases.bad("attribute-name-with-nul", with(&[("a\0b", "v")]), EmptyOrNul);
    cases.bad("attribute-twice", with(&[("a", "v"), ("a", "w")]), CatalogEncoding);
    cases.bad("attributes-falling", with(&[("b", "v"), ("a", "v")]), CatalogEncoding);
    let many: String = (0..=MOST_ATTRIBUTES).map(|number| format!("\x05{number:05x}\0")).collect();
    cases.just_over("too-many-attributes", listed(many.into()), Limit::Attributes, MOST_ATTRIBUTES);
}

fn unread(cases: &mut Cases) {
    let mark = fields![UNREAD, sized("")];
    cases.bad("unread", with_fields(1, fields![mark, CLOSE]), Cause::Unread);
    cases.member("a", Err(Cause::Unread));
    cases.bad("unread-without-data", with_fields(0, fields![mark, CLOSE]), Cause::Unread);
    let holed = with_fields(2, fields![HOLES, sized(fields![1, 9]), mark, CLOSE]);
    cases.bad("unread-with-a-hole", holed, Cause::Unread);
    let valued = with_fields(1, fields![UNREAD, sized([0]), CLOSE]);
    cases.bad("unread-with-a-value", valued, CatalogEncoding);
    let twin = || record("twin", RecordKind::Twin);
    for (name, record) in [("unread-directory", directory("d")), ("unread-twin", twin())] {
        let archive = block(Crafted::new(), &[plain("a", 1), (record, mark.clone())], "x");
        cases.bad(name, archive.finish(), CatalogEncoding);
    }

    for (name, marks) in [("start", [mark.clone(), vec![]]), ("continuation", [vec![], mark])] {
        let [first, last] = [None, Some(1)].map(|resumes_at| {
            let unfinished = resumes_at.is_none();
            let piece = Piece { resumes_at, unfinished, data_len: 1, ..Piece::default() };
            (record("a", RecordKind::File(piece)), marks[usize::from(!unfinished)].clone())
        });
        let start =
            [plain("before", 1), first, (twin(), vec![]), (hard_link("link", "twin"), vec![])];
        let crafted = block(block(Crafted::new(), &start, "<x"), &[last, plain("after", 1)], "y>");
        cases.bad(&format!("unread-{name}"), crafted.finish(), Cause::Unread);
        ["a", "twin", "link"].iter().for_each(|path| cases.member(path, Err(Cause::Unread)));
        cases.member("before", Ok(b"<"));
        cases.member("after", Ok(b">"));
    }
}
