//! Seeds for the archive reader.

use std::sync::Arc;

use pleat_archive::{Method, Parity, Writer};
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::FrameKind;
use pleat_format::record::{Hole, Piece, Record, RecordKind};
use pleat_format::reference::{DeclaredReach, Reference, References, SourceBlock};
use pleat_format::{Attribute, Device, Metadata, Owner, header};
use pleat_fuzz::account::write_options;
use pleat_fuzz::builder::Builder;
use pleat_fuzz::input::structure;
use pleat_fuzz::recipe::{SEPARATOR, archive_from, step};
use pleat_testing::craft::frames_of;

use crate::{Inputs, behind, data};

const GZIP_START: &[u8] = b"\x1F\x8B\x08\0";

fn record(path: &str, kind: RecordKind) -> Record {
    Record::new(path.into(), kind, Metadata::default())
}

fn piece(resumes_at: Option<u64>, unfinished: bool) -> RecordKind {
    RecordKind::File(Piece { resumes_at, data_len: 9, unfinished, ..Piece::default() })
}

fn catalogs<const N: usize>(layout: Layout, blocks: [Vec<Record>; N]) -> Inputs {
    blocks.map(|records| Catalog { layout, records }.to_bytes()).into()
}

/// The catalogs of a tree with every kind of record.
fn tree() -> Inputs {
    let holes = vec![Hole { after: 2, len: 2000 }, Hole { after: 3, len: 1 }];
    let mut sparse =
        record("d/sparse", RecordKind::File(Piece { data_len: 4, holes, ..Piece::default() }));
    sparse.metadata.attributes =
        ["user.a", "user.b"].map(|name| Attribute { name: name.into(), value: vec![1] }).into();
    sparse.metadata.modified.nanoseconds = 5;
    let owned = |uid, group: &str, mut record: Record| {
        let owner = Owner { uid, gid: 1, user: "u".into(), group: group.into() };
        record.metadata.owner = Some(Arc::new(owner));
        record
    };
    let device = Device { major: 1, minor: 3 };
    let first = vec![
        owned(1, "u", record("d", RecordKind::Directory)),
        owned(1 << 30, "g", sparse),
        record("d/link", RecordKind::Symlink("sparse".into())),
        record("large", piece(None, true)),
        record("twin", RecordKind::Twin),
        record("other", RecordKind::HardLink("twin".into())),
    ];
    let second = vec![
        record("large", piece(Some(9), false)),
        record("char", RecordKind::CharDevice(device)),
        record("block", RecordKind::BlockDevice(device)),
        Record { replaces: true, ..record("char", RecordKind::Fifo) },
        record("late", RecordKind::HardLink("d/sparse".into())),
    ];
    catalogs(Layout::Tree, [first, second])
}

/// The catalogs of a file, of one that refers to it, and of an unread one. The first
/// block is to come behind a reach frame with this body.
fn referring(reach: &[u8]) -> Inputs {
    let mut builder = Builder::default();
    builder.frame(FrameKind::REACH, reach.into());
    let checksum = crc32fast::hash(&[0, 1, 2, 3, 4, 5, 6, 7, 8]);
    let source = SourceBlock { position: builder.position(), data_len: 9, checksum };
    let list = [(1, 5), (3, 2)].map(|(at, offset)| Reference { at, len: 2, source, offset }).into();
    let references =
        Some(Box::new(References { list, checksum: Some(crc32fast::hash(&[0, 5, 6, 2, 3])) }));
    let copy = RecordKind::File(Piece { data_len: 5, references, ..Piece::default() });
    let unread = RecordKind::File(Piece { has_unread_bytes: true, ..Piece::default() });
    let first = vec![record("a", piece(None, false))];
    catalogs(Layout::Tree, [first, vec![record("b", copy)], vec![record("c", unread)]])
}

fn steps(catalogs: &[Vec<u8>]) -> Inputs {
    [behind(step::CATALOG, catalogs), vec![vec![step::END]]].concat()
}

pub fn tree_archive() -> Vec<u8> {
    archive_from(&steps(&tree()).join(SEPARATOR)).expect("the blocks are short")
}

fn written(method: Method, parity: Option<Parity>, len: usize) -> Vec<u8> {
    let mut options = write_options(method);
    options.parity = parity;
    let mut writer = Writer::new(Vec::new(), &options).expect("the options are valid");
    writer.add_file("text", &data::text(len)[..]).expect("the name is valid");
    writer.finish().expect("a vector takes all").0
}

fn with_parity() -> Vec<u8> {
    written(Method::Lz, Parity::from_percent(1), 1100)
}

/// Steps that keep an archive's own index and totals, so that those can be changed.
fn steps_of(archive: &[u8]) -> Inputs {
    let as_step = |(kind, body): (FrameKind, Vec<u8>)| match kind {
        FrameKind::BLOCK => [vec![step::BLOCK], body].concat(),
        _ => [vec![step::FRAME, kind.0], body].concat(),
    };
    frames_of(archive).into_iter().map(as_step).collect()
}

/// Each block in turn becomes a skippable frame or gets another name, under the old index.
fn misleading_indexes() -> Vec<Inputs> {
    let intact = steps_of(&tree_archive());
    let variants = |at: usize| {
        let skippable = [&[step::FRAME, u8::MAX], &intact[at][1..]].concat();
        let mut renamed = intact[at].clone();
        let name = memchr::memmem::find(&renamed, b"large").expect("both blocks have it");
        renamed[name] = b'a';
        [skippable, renamed].map(|step| [&intact[..at], &[step], &intact[at + 1..]].concat())
    };
    (0..2).flat_map(variants).collect()
}

pub fn recipes() -> Inputs {
    let pieces = |path| {
        [piece(None, true), piece(Some(9), true), piece(Some(18), false)]
            .map(|it| vec![record(path, it)])
    };
    let (tree, stream) = (steps(&tree()), steps(&catalogs(Layout::Stream, pieces(""))));
    let file = steps(&catalogs(Layout::File, pieces("a")));
    let between = [vec![step::RAW, 0, 0], vec![step::FRAME, u8::MAX, 1]];
    let mut recipes = vec![
        [&stream[..], &between, &tree].concat(),
        steps_of(&tree_archive()),
        steps_of(&with_parity()),
    ];
    // Trailing data, the start of a header, a newer version, and a frame that comes twice.
    let archive = written(Method::Store, None, 1);
    let newer = [&header::SIGNATURE[..], &[2, !2]].concat();
    let repeated = [&archive[..archive.len() - 1], &archive[header::BYTES.len()..]].concat();
    for tail in [&b"tail"[..], &header::SIGNATURE, &newer, &repeated] {
        recipes.push([file.clone(), behind(step::RAW, &[tail.into()])].concat());
    }
    // A twin of nothing, and a catalog that a listing does not get with its first read.
    for lone in [record("a", RecordKind::Twin), record(&"n".repeat(9000), piece(None, false))] {
        let intact = steps(&catalogs(Layout::Tree, [vec![lone]]));
        recipes.push([&intact[..1], &vec![vec![step::CUT, u8::MAX]; 24]].concat());
        recipes.push(intact);
    }
    recipes.push(behind(step::RAW, &[GZIP_START.into()]));
    recipes.extend(misleading_indexes());
    let reach = DeclaredReach(10).to_bytes();
    let declaration = [&[step::FRAME, FrameKind::REACH.0], &reach[..]].concat();
    let referring = [vec![declaration], steps(&referring(&reach))].concat();
    for intact in [tree, stream, file, referring] {
        for at in 1..=intact.len() {
            for harm in [[step::INVERT, 1], [step::INVERT, 70], [step::CUT, 5]] {
                recipes.push([&intact[..at], &[harm.into()], &intact[at..]].concat());
            }
        }
        recipes.push(intact);
    }
    for &method in Method::ALL {
        let block =
            steps_of(&written(method, None, 300)).into_iter().find(|it| it[0] == step::BLOCK);
        recipes.push(vec![block.expect("there is data"), vec![step::END]]);
    }
    recipes.iter().map(|steps| steps.join(SEPARATOR)).collect()
}

pub fn structures() -> Inputs {
    let bodies = frames_of(&with_parity()).into_iter().filter_map(|(kind, body)| {
        let selector = match kind {
            FrameKind::INDEX => structure::INDEX,
            FrameKind::END => structure::TOTALS,
            FrameKind::PARITY_TABLE => structure::PARITY_TABLE,
            _ => return None,
        };
        Some([vec![selector], body].concat())
    });
    bodies.chain(behind(structure::CATALOG, &[tree(), referring(&[0])].concat())).collect()
}
