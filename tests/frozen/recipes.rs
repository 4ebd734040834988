//! What each frozen archive holds, and how it was asked for. Recipes are added, never changed.

use std::fmt;
use std::path::{Path, PathBuf};

use pleat_archive::{
    Attribute, Device, Encryption, EntryKind, Level, Metadata, Method, Owner, Parity, Reach,
    Timestamp, WriteOptions,
};
use pleat_testing::item::Item;
use pleat_testing::sealing;

use crate::content::{
    arm64, binary, digits, echoes, floats, nodes, noise, orders, ramps, records, text, x86,
};

/// The time of everything that is packed from files.
pub(crate) const PACKED_AT: Timestamp = Timestamp { seconds: 1_700_000_000, nanoseconds: 0 };
/// Zeros that fill this many bytes, at a multiple of it, are left as a hole in a file to pack.
pub(crate) const PAGE: usize = 4096;
/// The encoder of `cm` chooses a segment for this many bytes at a time.
const SEGMENT: usize = 8192;
/// The file that a [`Part::Salvaged`] does not have whole.
pub(crate) const UNREAD: &str = "torn";

/// One archive, by the part of the library that wrote it.
#[derive(Clone)]
pub(crate) enum Part {
    Stream(Item),
    Entries(Vec<Item>),
    /// Only `pack` finds twins and holes, and marks a lone file.
    Files(Vec<Item>),
    /// Copied from an archive whose second block is damaged, which leaves [`UNREAD`] unread.
    Salvaged(Vec<Item>),
    /// A snapshot of each, oldest first. They are streams, or files in the order of their paths.
    Snapshots(Vec<Part>),
}

#[derive(Clone)]
pub(crate) struct Recipe {
    /// Words between dots, each of which the archive must live up to.
    pub(crate) name: String,
    pub(crate) options: WriteOptions,
    /// More than one are joined.
    pub(crate) parts: Vec<Part>,
}

impl fmt::Display for Recipe {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}.pleat", self.name)
    }
}

pub(crate) fn directory() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/frozen/archives")
}

impl Recipe {
    /// It uses only what the first release has, until a method here says otherwise.
    fn new(name: &str, parts: impl Into<Vec<Part>>) -> Self {
        let mut options = WriteOptions::default();
        options.compatible = true;
        Self { name: name.into(), options, parts: parts.into() }
    }

    fn reaching(mut self, reach: Reach) -> Self {
        (self.options.compatible, self.options.reach) = (false, reach);
        self.options.block_size = Some(2 * PAGE);
        self
    }

    fn coded(method: Method, words: &str, content: Vec<u8>) -> Self {
        let mut recipe = Self::new(&format!("{method}{words}"), [stream(content)]);
        recipe.options.method = method;
        recipe.options.compatible = method != Method::AdaptiveLz;
        recipe
    }

    fn at_level(mut self, level: u8) -> Self {
        self.options.level = Level::new(level).unwrap();
        self
    }

    fn in_small_blocks(mut self) -> Self {
        self.options.block_size = Some(1024);
        self
    }

    /// `stanza` is the type of age's recipient.
    fn encrypted(mut self, stanza: &str, encryption: Encryption) -> Self {
        self.name = format!("encrypted.{stanza}.{}", self.name);
        (self.options.compatible, self.options.encryption) = (false, Some(encryption));
        self
    }

    fn with_parity(mut self) -> Self {
        self.name += ".parity";
        self.options.parity = Parity::from_percent(5);
        self
    }
}

fn stream(content: Vec<u8>) -> Part {
    Part::Stream(Item::stream(content))
}

fn packed(path: &str, kind: EntryKind) -> Item {
    Item::new(path, kind, Metadata::new(0o644, PACKED_AT))
}

fn file(path: &str, content: impl AsRef<[u8]>) -> Item {
    packed(path, EntryKind::File).holding(content)
}

pub(crate) fn all() -> Vec<Recipe> {
    let plain = Method::ALL.iter().map(|&method| Recipe::coded(method, "", text(2500, 1)));
    let both_ways = plain
        .chain(filters())
        .chain(containers())
        .chain(references())
        .chain(encrypted())
        .chain(snapshots());
    let twice = both_ways.flat_map(|recipe| [recipe.clone(), recipe.with_parity()]);
    twice.chain(models()).chain([unread()]).chain(modelled()).chain(adaptive()).collect()
}

fn filters() -> [Recipe; 3] {
    [
        Recipe::coded(Method::Lz, ".x86", x86(3000)),
        Recipe::coded(Method::Lz, ".arm64", arm64(3000)),
        Recipe::coded(Method::Lz, ".delta", ramps(40_000)),
    ]
}

/// Enough data for counts to be halved, tables to fill and matches to be trusted.
fn models() -> Vec<Recipe> {
    let varied = [text(9000, 2), noise(512), binary(2000), echoes(text(700, 3), 20_000)].concat();
    let segments = [
        text(SEGMENT, 4),
        binary(SEGMENT),
        records(SEGMENT),
        echoes(noise(768), SEGMENT),
        echoes(text(900, 4), 8 * SEGMENT),
    ];
    let unlike = [b'a', 0xC0].map(|lowest| echoes(digits(4000, lowest), 32 << 10));
    vec![
        Recipe::coded(Method::Ppm, ".order-4", varied.clone()).at_level(1),
        Recipe::coded(Method::Ppm, ".order-8", varied.clone()).at_level(5),
        Recipe::coded(Method::Ppm, ".order-12", varied.clone()).at_level(9),
        Recipe::coded(Method::Cm, ".text.binary.records.noise", segments.concat()),
        Recipe::coded(Method::Cm, ".x86", x86(3000)),
        Recipe::coded(Method::Lz, ".eight-lanes", varied).at_level(9),
        Recipe::coded(Method::Lz, ".chunks", unlike.concat()),
        Recipe::coded(Method::Range, ".stream", text(5000, 5)),
    ]
}

fn containers() -> [Recipe; 8] {
    let link = |path, target: &str| packed(path, EntryKind::HardLink(target.into()));
    let same = echoes(text(300, 6), 9000);
    let twins = vec![file("a", &same), link("b", "a"), file("c", &same), file("d", "other")];
    let island = echoes(text(200, 7), PAGE);
    let sparse = [&[0; 4 * PAGE][..], &island, &[0; 64 * PAGE], &island, &[0; 5 * PAGE]].concat();
    let holes = vec![file("hollow", [0; 8 * PAGE]), file("islands", sparse)];
    let spanning = vec![file("z", "first"), file("long", text(2500, 8)), link("a", "z")];
    let lone = Part::Files(vec![file("notes.txt", text(600, 9))]);
    let joined = [stream(text(200, 10)), lone.clone(), Part::Entries(vec![file("last", "end")])];
    [
        Recipe::new("no-blocks", [stream(Vec::new())]),
        Recipe::new("tree.no-records", [Part::Entries(Vec::new())]),
        Recipe::new("lone-file", [lone]),
        Recipe::new("joined", joined),
        Recipe::new("twins.hard-links", [Part::Files(twins)]),
        Recipe::new("holes", [Part::Files(holes)]),
        Recipe::new("continuations.index", [Part::Entries(spanning)]).in_small_blocks(),
        Recipe::new("directories.symlinks.fifos.devices.owners.attributes", [every_kind()]),
    ]
}

fn references() -> [Recipe; 3] {
    let original = text(4 * PAGE, 11);
    let [start, end] = [&original[..3 * PAGE], &original[3 * PAGE..]];
    let edited = [end, b"moved", &start[..5000], b"changed", &start[5007..]].concat();
    let versions = vec![file("first", &original), file("second", &edited)];
    let sparse = [&original.repeat(4)[..], &[0; 32 * PAGE], end, b"tail"].concat();
    let copies = vec![file("a", &edited), file("b", &edited), file("sparse", sparse)];
    let far = [start, &records(4 * PAGE), start, start].concat();
    [
        Recipe::new("lz.references", [Part::Entries(versions)]).reaching(Reach::Near),
        Recipe::new("references.around-holes.in-continuations.twins", [Part::Files(copies)])
            .reaching(Reach::Near),
        Recipe::new("references.long-reach.no-own-data.stream", [stream(far)])
            .reaching(Reach::Anywhere),
    ]
}

fn encrypted() -> [Recipe; 4] {
    let [versions, ..] = references();
    let joined = [stream(Vec::new()), Part::Entries(vec![file("notes.txt", text(600, 13))])];
    [
        versions.encrypted("x25519", sealing::to_identity()),
        // The data is two whole chunks and an empty one.
        Recipe::coded(Method::Store, "", noise(32 << 10))
            .encrypted("x25519", sealing::to_identity()),
        Recipe::new("joined", joined).encrypted("scrypt", sealing::to_passphrase()),
        Recipe::new("tree.no-records", [Part::Entries(Vec::new())])
            .encrypted("scrypt", sealing::to_passphrase()),
    ]
}

fn snapshots() -> [Recipe; 3] {
    let link = |path, target: &str| packed(path, EntryKind::HardLink(target.into()));
    let original = text(3 * PAGE, 14);
    let edited = [&original[..5000], b"changed", &original[5003..]].concat();
    let (same, linked) = (file("same", text(900, 15)), [file("x", "linked"), link("y", "x")]);
    let trees = [
        [&[file("edited", &original), file("gone", "soon"), same.clone()][..], &linked].concat(),
        [&[file("edited", &edited), same.clone()][..], &linked].concat(),
        vec![file("edited", &edited), file("new", "last"), same],
    ];
    let streams =
        Part::Snapshots([original, Vec::new(), edited.clone(), edited].map(stream).into());
    let recipe = |name, part| Recipe::new(name, [part]).reaching(Reach::Anywhere);
    let of_streams = recipe("snapshots.references.stream", streams);
    [
        recipe("snapshots.references.stamps", Part::Snapshots(trees.map(Part::Files).into())),
        of_streams.clone(),
        of_streams.encrypted("x25519", sealing::to_identity()),
    ]
}

/// The models of chapter 16.
fn modelled() -> [Recipe; 4] {
    let both = [orders(70_000, false), text(3000, 13), floats(70_000)].concat();
    let mut recipes = [
        Recipe::coded(Method::Lz, ".planes", nodes(160_000)).at_level(8),
        Recipe::coded(Method::Lz, ".table", orders(60_000, true)).at_level(7),
        Recipe::coded(Method::Lz, ".planes.table", both).at_level(7),
        Recipe::coded(Method::Ppm, ".table", orders(40_000, false)),
    ];
    recipes.iter_mut().for_each(|recipe| recipe.options.compatible = false);
    recipes
}

/// Enough data for chapter 17's distributions to settle, and `lz` where it becomes adaptive.
fn adaptive() -> [Recipe; 2] {
    let varied = [text(9000, 2), noise(512), x86(3000), echoes(text(700, 3), 20_000)].concat();
    let mut chosen =
        Recipe::coded(Method::AdaptiveLz, ".table", [ramps(40_000), orders(60_000, true)].concat());
    chosen.options.method = Method::Lz;
    [Recipe::coded(Method::AdaptiveLz, ".stream", varied), chosen].map(|it| it.at_level(9))
}

fn unread() -> Recipe {
    let files = vec![file("before", "first"), file(UNREAD, text(3500, 12)), file("after", "last")];
    Recipe::new("unread.holes", [Part::Salvaged(files)]).reaching(Reach::None).in_small_blocks()
}

fn every_kind() -> Part {
    let entry = |path: &[u8], kind, mode, seconds, nanoseconds| {
        Item::new(path, kind, Metadata::new(mode, Timestamp { seconds, nanoseconds }))
    };
    let owned = |mut item: Item, uid, gid, user: &str, group: &str| {
        let owner = Owner { uid, gid, user: user.into(), group: group.into() };
        item.entry.metadata.owner = Some(owner.into());
        item
    };
    let mut program = entry(b"d/program", EntryKind::File, 0o6755, 1 << 33, 999_999_999);
    program.entry.metadata.attributes = [("user.empty", ""), ("user.note", "one\0two")]
        .map(|(name, value)| Attribute { name: name.into(), value: value.into() })
        .into();
    let disk = EntryKind::BlockDevice(Device { major: 259, minor: 70_000 });
    Part::Entries(vec![
        owned(entry(b".", EntryKind::Directory, 0o755, 1000, 1), 0, 0, "root", "root"),
        owned(entry(b"d", EntryKind::Directory, 0o1777, -1000, 5), 0, 0, "root", "root"),
        owned(program.holding("#!/bin/sh\n"), 1000, 50, "folder", "staff"),
        owned(entry(b"d/\xFF\n", EntryKind::File, 0, 0, 0), u32::MAX - 1, 7, "", ""),
        entry(b"d/link", EntryKind::Symlink("../elsewhere".into()), 0o777, 2000, 0),
        entry(b"pipe", EntryKind::Fifo, 0o600, 3000, 0),
        entry(b"null", EntryKind::CharDevice(Device { major: 1, minor: 3 }), 0o666, 4000, 0),
        entry(b"disk", disk, 0o660, 5000, 0),
    ])
}
