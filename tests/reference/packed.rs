//! What the real `pleat` packs, the reference decoder reads back.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use pleat_reference::blocks::Section;
use pleat_reference::catalog::Catalog;
use pleat_reference::conventions::{Cap, Fields};
use pleat_reference::frames::{BLOCK, END, Frame, Frames, INDEX, MARKER};
use pleat_reference::{Entry, Kind, Refusal, read_archive, read_section};
use rustix::fs::{Dev, XattrFlags, major, minor, setxattr};

use crate::{CAP, samples};

const METHODS: [&str; 14] = [
    "store",
    "lz",
    "rle",
    "shannon-fano",
    "huffman",
    "adaptive-huffman",
    "arithmetic",
    "range",
    "lz78",
    "lzw",
    "lzss",
    "ppm",
    "cm",
    "adaptive-lz",
];

fn pleat(directory: &Path, arguments: &[&str]) -> Vec<u8> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pleat"));
    let output = command.current_dir(directory).args(arguments).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    output.stdout
}

/// The archive of a lone file named `file`.
pub(crate) fn pack(data: &[u8], options: &[&str]) -> Vec<u8> {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("file"), data).unwrap();
    pleat(directory.path(), &[options, &["-c", "file"]].concat())
}

pub(crate) fn frames_of(archive: &[u8]) -> Vec<Frame> {
    let mut reader = Frames::open(archive).unwrap();
    let mut frames: Vec<Frame> = Vec::new();
    while frames.last().is_none_or(|frame| frame.kind != END) {
        frames.push(reader.read().unwrap());
    }
    frames
}

pub(crate) fn assert_holds(archive: &[u8], data: &[u8]) {
    let entries = read_archive(archive, CAP).unwrap();
    assert!(matches!(&entries[..], [Entry { kind: Kind::File, content, .. }] if content == data));
}

#[test]
fn every_method_has_its_number_and_decodes() {
    let mut rng = Rng::with_seed(1);
    let data = [samples::text(&mut rng, 5000), samples::runs(&mut rng, 5000)].concat();
    for (number, method) in (0..).zip(METHODS) {
        let archive = pack(&data, &["--method", method]);
        assert_holds(&archive, &data);
        let body = &frames_of(&archive)[0].body;
        let (_, catalog_len) = read_section(body, CAP).unwrap();
        assert_eq!(Section::read(&mut Fields::new(&body[catalog_len..])).unwrap().method, number);
    }
}

#[test]
fn every_level_decodes() {
    let mut rng = Rng::with_seed(2);
    for level in ["-1", "-2", "-3", "-4", "-5", "-6", "-7", "-8", "-9"] {
        for (method, len) in [("lz", 40_000), ("ppm", 1000)] {
            let data = samples::mixture(&mut rng, len);
            assert_holds(&pack(&data, &[level, "--method", method]), &data);
        }
    }
    let data = samples::mixture(&mut rng, 1000);
    assert_holds(&pack(&data, &["--max"]), &data);
}

#[test]
fn more_blocks_than_one_index_frame_holds() {
    let data = samples::runs(&mut Rng::with_seed(3), 4100 << 10);
    let archive = pack(&data, &["--block-size", "1K", "--no-name"]);
    assert_holds(&archive, &data);
    let frames = frames_of(&archive);
    let count = |kind| frames.iter().filter(|frame| frame.kind == kind).count();
    assert_eq!((count(BLOCK), count(INDEX)), (4100, 2));
}

fn references_in(archive: &[u8]) -> usize {
    let blocks = frames_of(archive).into_iter().filter(|frame| frame.kind == BLOCK);
    let catalogs = blocks.map(|block| read_section(&block.body, CAP).unwrap().0);
    let records = catalogs.flat_map(|bytes| Catalog::read(&bytes, &mut Cap(CAP)).unwrap().records);
    records.map(|record| record.references.len()).sum()
}

/// Stretches of `original`, with a little noise between them.
fn edited(rng: &mut Rng, original: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for _ in 0..8 {
        let (start, noise) = (rng.usize(..original.len()), rng.usize(..30));
        bytes.extend(original[start..].iter().take(rng.usize(3000..12_000)));
        bytes.extend(samples::noise(rng, noise));
    }
    bytes
}

#[test]
fn repeats_in_a_file_come_back_through_references() {
    let mut rng = Rng::with_seed(5);
    for options in ["-1", "-3", "-9", "--long", "--parity=5", "--method=store", "--method=lzss"] {
        let original = samples::mixture(&mut rng, 8000);
        let data = [&original[..], &edited(&mut rng, &original), &original].concat();
        let archive = pack(&data, &[options, "--block-size=16K"]);
        assert!(references_in(&archive) > 0, "{options}");
        assert_holds(&archive, &data);
    }
}

#[test]
fn repeats_in_a_tree_come_back_through_references() {
    let (directory, mut rng) = (tempfile::tempdir().unwrap(), Rng::with_seed(6));
    let (root, original) = (directory.path(), samples::noise(&mut rng, 40_000));
    let copy = edited(&mut rng, &original);
    for (name, content) in [("a", &original), ("b", &copy), ("twin", &copy)] {
        fs::write(root.join(name), content).unwrap();
    }
    let sparse = fs::File::create(root.join("sparse")).unwrap();
    for offset in [1 << 18, 1 << 20] {
        sparse.write_all_at(&edited(&mut rng, &original), offset).unwrap();
    }
    let archive = pleat(root, &["--block-size=16K", "-o", "-", "."]);
    assert!(references_in(&archive) > 16);
    let entries = read_archive(&archive, CAP).unwrap();
    assert_eq!(entries.len(), 5);
    entries.iter().for_each(|entry| assert_is_on_disk(entry, root));
}

#[test]
fn joined_archives_and_one_within_another() {
    let inner = pack(&MARKER.repeat(3), &["--method", "store"]);
    let outer = pack(&inner, &["--method", "store"]);
    let joined = [&outer[..], &[0; 5], &pack(b"", &["--no-name"]), &inner, &[0]].concat();
    let entries = read_archive(&joined, CAP).unwrap();
    let found: Vec<_> = entries.iter().map(|entry| (&entry.path[..], &entry.content[..])).collect();
    assert_eq!(found, [(&b"file"[..], &inner[..]), (b"", b""), (b"file", &MARKER.repeat(3))]);
}

#[test]
fn the_cap_is_a_refusal_of_its_own() {
    let archive = pack(&[7; 100_000], &[]);
    assert_eq!(read_archive(&archive, 99_999), Err(Refusal::OverCap));
}

fn make_tree(root: &Path) {
    let mut rng = Rng::with_seed(4);
    let path = |name: &str| root.join(name);
    fs::create_dir_all(path("deep/er")).unwrap();
    let shared = samples::text(&mut rng, 9000);
    for name in ["original", "deep/twin", &"long".repeat(50)] {
        fs::write(path(name), &shared).unwrap();
    }
    fs::write(root.join(OsStr::from_bytes(b"not \xFF UTF-8")), b"").unwrap();
    fs::write(path("large"), samples::mixture(&mut rng, 6000)).unwrap();
    fs::set_permissions(path("large"), fs::Permissions::from_mode(0o4751)).unwrap();
    for (name, value) in ATTRIBUTES {
        setxattr(path("large"), name, value.as_bytes(), XattrFlags::empty()).unwrap();
    }
    let sparse = fs::File::create(path("sparse")).unwrap();
    for offset in [1 << 18, 1 << 20] {
        sparse.write_all_at(&samples::noise(&mut rng, 5000), offset).unwrap();
    }
    sparse.set_len(2 << 20).unwrap();
    sparse.set_modified(std::time::UNIX_EPOCH - std::time::Duration::new(86_400, 5)).unwrap();
    fs::hard_link(path("large"), path("deep/er/link")).unwrap();
    symlink("../nowhere", path("deep/symlink")).unwrap();
    pleat_testing::make_fifo(path("fifo"));
}

const ATTRIBUTES: [(&str, &str); 2] = [("user.empty", ""), ("user.note", "folded")];

fn assert_is_on_disk(entry: &Entry, root: &Path) {
    let on_disk = |path: &[u8]| root.join(OsStr::from_bytes(path));
    let path = on_disk(&entry.path);
    let disk = fs::symlink_metadata(&path).unwrap();
    let (stored, owner) = (&entry.metadata, entry.metadata.owner.as_ref().unwrap());
    assert_eq!((stored.mode, owner.uid, owner.gid), (disk.mode() & 0o7777, disk.uid(), disk.gid()));
    assert_eq!((stored.seconds, stored.nanoseconds.into()), (disk.mtime(), disk.mtime_nsec()));
    let device = (major(disk.rdev() as Dev), minor(disk.rdev() as Dev));
    let agrees = match &entry.kind {
        Kind::File | Kind::Twin => fs::read(&path).unwrap() == entry.content,
        Kind::HardLink { target } => fs::metadata(on_disk(target)).unwrap().ino() == disk.ino(),
        Kind::Directory => disk.is_dir(),
        Kind::SymbolicLink { target } => fs::read_link(&path).unwrap() == OsStr::from_bytes(target),
        Kind::Fifo => disk.file_type().is_fifo(),
        Kind::CharacterDevice { major, minor } => device == (*major, *minor),
        Kind::BlockDevice { .. } | Kind::Continuation { .. } => false,
    };
    assert!(agrees, "{path:?} is not this {:?}", entry.kind);
}

#[test]
fn a_tree_has_its_entries_and_metadata() {
    let directory = tempfile::tempdir().unwrap();
    let root = directory.path();
    make_tree(root);
    for block_size in ["4K", "16K", "8M"] {
        let archive = pleat(root, &["--block-size", block_size, "-o", "-", "."]);
        let entries = read_archive(&archive, CAP).unwrap();
        entries.iter().for_each(|entry| assert_is_on_disk(entry, root));
        assert_eq!(entries.len(), pleat_testing::snapshot(root).len());
        let count = |is: fn(&Kind) -> bool| entries.iter().filter(|entry| is(&entry.kind)).count();
        assert_eq!(count(|kind| matches!(kind, Kind::Twin)), 2);
        assert_eq!(count(|kind| matches!(kind, Kind::HardLink { .. })), 1);
        let by_path: BTreeMap<_, _> =
            entries.iter().map(|entry| (&entry.path[..], entry)).collect();
        assert!(by_path[&b"sparse"[..]].holes.len() >= 3);
        let attributes = &by_path[&b"large"[..]].metadata.attributes;
        assert!(attributes.ends_with(&ATTRIBUTES.map(|(name, value)| (name.into(), value.into()))));
    }
}

/// An ordinary user cannot make a device, but can pack this one.
#[test]
fn a_device_has_its_numbers() {
    let root = Path::new("/dev");
    let entries = read_archive(&pleat(root, &["-o", "-", "null"]), CAP).unwrap();
    assert!(matches!(&entries[..], [Entry { kind: Kind::CharacterDevice { .. }, .. }]));
    assert_is_on_disk(&entries[0], root);
}
