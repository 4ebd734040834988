//! Hard links that are selected without their targets.

use std::fs;
use std::io::{self, Cursor};
use std::os::unix::fs::MetadataExt;

use pleat_archive::foreign::{Compression, compress, from_tar};
use pleat_archive::{
    Archive, Cause, EntryKind, ExtractOptions, IndexedArchive, Level, PackOptions, ReadOptions,
    WriteOptions,
};

use crate::support::*;
use Item::{File, Gap, Link};

enum Item<'a> {
    File(&'a str, &'a [u8]),
    Link(&'a str, &'a str),
    /// So much that no reader still holds what came before.
    Gap,
}

fn tar_of(items: &[Item]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for (index, item) in items.iter().enumerate() {
        let mut header = tar::Header::new_gnu();
        header.set_mode(0o640);
        let mut file = |path: &str, content: &[u8]| {
            header.set_size(content.len() as u64);
            tar.append_data(&mut header, path, content).unwrap();
        };
        match *item {
            File(path, content) => file(path, content),
            Gap => (0..2).for_each(|half| file(&format!("gap/{index}.{half}"), &[0; 600 << 10])),
            Link(path, target) => {
                header.set_size(0);
                header.set_entry_type(tar::EntryType::Link);
                tar.append_link(&mut header, path, target).unwrap();
            }
        }
    }
    tar.into_inner().unwrap()
}

fn pleat_of(items: &[Item]) -> Vec<u8> {
    let (mut bytes, options) = (Vec::new(), PackOptions::default().write(small_blocks()));
    from_tar(&tar_of(items)[..], &mut bytes, &options, &mut ()).unwrap();
    bytes
}

fn in_each_format(items: &[Item]) -> [Vec<u8>; 3] {
    let (tar, mut tgz) = (tar_of(items), Vec::new());
    let options = WriteOptions::default().level(Level::new(1).unwrap());
    compress(&tar[..], &mut tgz, Compression::Gzip, &options, &mut ()).unwrap();
    [pleat_of(items), tar, tgz]
}

fn only(members: &[&str]) -> ReadOptions {
    ReadOptions::default().other_formats(true).members(members.iter().copied())
}

fn taking<'a>(members: &[&str], bytes: &'a [u8]) -> Archive<Cursor<&'a [u8]>> {
    seekable(bytes).with_options(only(members))
}

#[test]
fn every_operation_gives_a_link_its_target_in_every_format() {
    let large = noise(80 * BLOCK, 1);
    for content in [&large[..], b"small", b""] {
        let formats =
            in_each_format(&[File("a", content), Gap, Link("z", "a"), File("zz", b"end")]);
        for bytes in &formats {
            let (open, scratch) = (|| taking(&["z"], bytes), tempfile::tempdir().unwrap());
            assert!(open().read_member("z").unwrap() == content);
            let [listed] = &open().entries().unwrap()[..] else { panic!("not one entry") };
            assert_eq!((&listed.kind, listed.size), (&EntryKind::File, content.len() as u64));
            assert_eq!(open().verify(&mut ()).unwrap().content_bytes, content.len() as u64);
            let file = open().into_entries().unwrap().next().unwrap().unwrap();
            assert!(read_all(file).unwrap() == content);

            let options = ExtractOptions::default();
            open().extract(&scratch, &options, &mut ()).unwrap();
            assert!(fs::read(scratch.path().join("z")).unwrap() == content);
            assert_eq!(fs::read_dir(&scratch).unwrap().count(), 1);
            assert_eq!(open().compare(&scratch, &options, &mut ()).unwrap().differences, []);

            let mut tar = Vec::new();
            open().write_tar(&mut tar, &mut ()).unwrap();
            for copy in [tar, written(|writer| writer.append_archive(open(), &mut ()).map(drop))] {
                assert!(taking(&[], &copy).read_member("z").unwrap() == content);
            }
        }
        let [pleat, ..] = formats;
        let indexed = IndexedArchive::with_options(pleat, &only(&["z"]), &mut ()).unwrap();
        assert!(read_all(indexed.by_name("z").unwrap()).unwrap() == content);
    }
}

#[test]
fn a_link_means_the_entry_that_had_the_path_at_its_time() {
    let items = [
        File("a", b"first"),
        Gap,
        Link("one", "a"),
        File("a", b"second"),
        Gap,
        Link("two", "a"),
        Link("replaced", "a"),
        File("a", b"third"),
        Gap,
        Link("chained", "one"),
        File("one", b"own"),
        File("late", b"early"),
        Gap,
        Link("late", "chained"),
        File("replaced", b"last"),
    ];
    let expected = [
        ("one", "own"),
        ("two", "second"),
        ("chained", "first"),
        ("late", "first"),
        ("replaced", "last"),
    ];
    for bytes in in_each_format(&items) {
        let (scratch, all) = (tempfile::tempdir().unwrap(), expected.map(|(path, _)| path));
        taking(&all, &bytes).extract(&scratch, &ExtractOptions::default(), &mut ()).unwrap();
        for (path, content) in expected {
            assert_eq!(
                taking(&[], &bytes).read_member(path).unwrap(),
                content.as_bytes(),
                "{path}"
            );
            assert_eq!(fs::read(scratch.path().join(path)).unwrap(), content.as_bytes(), "{path}");
        }
    }
}

#[test]
fn links_to_one_excluded_target_stay_one_file() {
    let items =
        [File("a", b"alpha"), Gap, Link("d/x", "a"), Link("d/y", "a"), Gap, Link("d/z", "d/x")];
    for bytes in in_each_format(&items) {
        let (scratch, options) = (tempfile::tempdir().unwrap(), only(&[]).exclude(["a", "gap"]));
        let archive = seekable(&bytes).with_options(options.strip_components(1));
        assert_eq!(
            archive.extract(&scratch, &ExtractOptions::default(), &mut ()).unwrap().entries,
            3
        );
        assert_eq!(fs::read(scratch.path().join("z")).unwrap(), b"alpha");
        assert_eq!(scratch.path().join("z").metadata().unwrap().nlink(), 3);
    }
}

#[test]
fn a_link_stays_in_its_own_shard() {
    let shard = |content, link| pleat_of(&[File("a", content), Gap, Link(link, "a")]);
    let joined = [shard(b"1", "x"), shard(b"2", "y"), shard(b"3", "x"), shard(b"4", "z")].concat();
    assert_eq!(seekable(&joined).read_member("x").unwrap(), b"3");
    assert_eq!(seekable(&joined).read_member("y").unwrap(), b"2");
}

#[test]
fn on_a_pipe_it_is_an_error_and_nothing_on_the_disk_stands_in() {
    for bytes in in_each_format(&[File("a", b"alpha"), Gap, Link("y", "a"), Link("z", "y")]) {
        let (scratch, mut log) = (tempfile::tempdir().unwrap(), Log::default());
        fs::write(scratch.path().join("y"), "private").unwrap();
        let archive = Archive::from_reader(&bytes[..]).with_options(only(&["y", "z"]));
        archive.extract(&scratch, &ExtractOptions::default(), &mut log).unwrap();
        assert_eq!(log.errors, ["a", "y"].map(|target| Cause::LinkTargetMissing(target.into())));
        assert!(!scratch.path().join("z").exists());
    }
}

#[test]
fn the_target_counts_against_the_limit_on_output() {
    for bytes in in_each_format(&[File("a", b"alpha"), Gap, File("b", b"beta"), Link("z", "a")]) {
        let print = |limit: u64, out: &mut Vec<u8>| {
            let options = only(&["b", "z"]).max_output(limit);
            cause(seekable(&bytes).with_options(options).write_contents(out, &mut ()))
        };
        let mut out = Vec::new();
        assert_eq!((print(8, &mut out), print(9, &mut out)), (Some(Cause::OutputLimit(8)), None));
        assert_eq!(out, b"betaalpha");
    }
}

#[test]
fn a_damaged_target_gives_an_error_and_never_an_older_entry() {
    let content = noise(BLOCK / 2, 1);
    let intact = pleat_of(&[File("a", b"older"), Gap, File("a", &content), Gap, Link("z", "a")]);
    let errors = |bytes: &[u8]| {
        let mut log = Log::default();
        let summary = taking(&["z"], bytes).write_contents(io::sink(), &mut log).unwrap();
        assert_eq!(summary.entries, 0);
        log.errors
    };
    let mut bytes = intact.clone();
    damage(&mut bytes, &content, 7000..7020);
    assert_eq!(errors(&bytes), [Cause::Lost]);

    let (mut bytes, mut log) = (intact, Log::default());
    seekable(&bytes).list(&mut log).unwrap();
    let block = log.blocks.iter().find(|block| block.stored_bytes > content.len() as u64).unwrap();
    bytes[block.offset as usize + 6] ^= 1;
    assert_eq!(errors(&bytes), [Cause::LinkTargetMissing("a".into())]);
}
