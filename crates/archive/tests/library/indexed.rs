//! `IndexedArchive`.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use pleat_archive::{
    Action, Category, Cause, Corruption, IndexedArchive, ReadAt, ReadOptions, Resources,
    StreamWriter,
};

use crate::support::*;

#[test]
fn threads_seek_and_read_in_every_kind_of_file() {
    let (bytes, files) = varied_archive();
    // The lower limit leaves room for only two blocks in the cache.
    for limit in [None, Some(800 << 10)] {
        let options =
            ReadOptions::default().resources(Resources::default().threads(3).memory_limit(limit));
        let archive = IndexedArchive::with_options(bytes.clone(), &options, &mut ()).unwrap();
        std::thread::scope(|scope| {
            for seed in 0..4 {
                let (archive, files) = (&archive, &files);
                scope.spawn(move || {
                    let mut rng = fastrand::Rng::with_seed(seed);
                    for (path, content) in files {
                        let mut file = archive.by_name(path).unwrap();
                        assert!(read_all(&mut file).unwrap() == *content, "{path}");
                        for _ in 0..30 {
                            let (start, len) =
                                (rng.usize(..=content.len()), rng.usize(..3 * BLOCK));
                            file.seek(SeekFrom::End(start as i64 - content.len() as i64)).unwrap();
                            let found = read_all(file.by_ref().take(len as u64)).unwrap();
                            assert!(
                                found == content[start..content.len().min(start + len)],
                                "{path}"
                            );
                        }
                    }
                });
            }
        });
    }
}

#[test]
fn a_seek_may_go_past_the_end_but_not_before_the_start() {
    let archive = IndexedArchive::new(archive_of(&[("a", b"alpha")])).unwrap();
    let mut file = archive.by_name("a").unwrap();
    assert_eq!(file.seek(SeekFrom::Start(u64::MAX)).unwrap(), u64::MAX);
    assert_eq!(read_all(&mut file).unwrap(), b"");
    assert_eq!(file.seek(SeekFrom::End(-6)).unwrap_err().kind(), io::ErrorKind::InvalidInput);
}

#[test]
fn names_are_in_order_and_only_files_open() {
    let archive = IndexedArchive::new(varied_archive().0).unwrap();
    assert_eq!(archive.entries().len(), 10);
    assert!(archive.entries().is_sorted_by_key(|entry| &entry.path));
    assert_eq!(archive.entry("d/symlink").unwrap().link_target(), Some(Path::new("large")));
    assert_eq!(archive.entry("d/sparse").unwrap().size, 1 << 20);
    assert_eq!(cause(archive.by_name("d")), Some(Cause::NotAFile));
    assert_eq!(cause(archive.by_name("d/symlink")), Some(Cause::NotAFile));
    assert_eq!(cause(archive.by_name("e")), Some(Cause::NoSuchMember));
}

#[test]
fn of_joined_archives_the_last_counts_and_references_stay_in_their_own() {
    let (varied, files) = varied_archive();
    let first = archive_of(&[("first", b"1"), ("d/small", b"old"), ("both", b"old")]);
    let joined = [first, vec![0; 512], varied, archive_of(&[("both", b"new")])].concat();
    let archive = IndexedArchive::new(joined).unwrap();
    for (path, content) in files.into_iter().chain([("first", "1".into()), ("both", "new".into())])
    {
        assert!(read_all(archive.by_name(path).unwrap()).unwrap() == content, "{path}");
    }
}

#[test]
fn joined_streams_are_one_file() {
    let parts = [noise(2 * BLOCK + 1, 1), vec![], noise(10, 2), noise(BLOCK + 3, 3)];
    let mut joined = Vec::new();
    for part in &parts {
        let mut writer = StreamWriter::new(joined, &small_blocks()).unwrap();
        writer.write_all(part).unwrap();
        joined = writer.into_inner().unwrap();
    }
    let mut file = IndexedArchive::new(joined).unwrap().by_name("").unwrap();
    file.seek(SeekFrom::Start(5)).unwrap();
    assert!(read_all(file).unwrap() == parts.concat()[5..]);
}

#[test]
fn damaged_data_fails_only_the_reads_that_need_it() {
    let content = noise(4 * BLOCK, 1);
    let mut bytes = archive_of(&[("a", &content)]);
    damage(&mut bytes, &content, 2 * BLOCK - 100..2 * BLOCK - 80);
    let mut file = IndexedArchive::new(bytes).unwrap().by_name("a").unwrap();
    let mut found = Vec::new();
    for _ in 0..2 {
        assert_eq!(io_cause(file.read_to_end(&mut found)), Some(Corruption::StoredChecksum.into()));
        assert!(found == content[..BLOCK]);
    }
    file.seek(SeekFrom::Start(2 * BLOCK as u64)).unwrap();
    assert!(read_all(file).unwrap() == content[2 * BLOCK..]);
}

#[test]
fn a_lost_catalog_is_an_error_unless_the_observer_goes_on() {
    let mut bytes = archive_of(&[("a", &noise(3 * BLOCK, 1)), ("b", b"beta")]);
    let mut log = Log::default();
    seekable(&bytes).list(&mut log).unwrap();
    bytes[log.blocks[1].offset as usize + 6] ^= 1;
    assert_eq!(cause(IndexedArchive::new(bytes.clone())).unwrap().category(), Category::Corrupt);

    let archive = IndexedArchive::with_options(bytes, &ReadOptions::default(), &mut log).unwrap();
    assert_eq!(cause(archive.by_name("a")), Some(Cause::Lost));
    assert_eq!(read_all(archive.by_name("b").unwrap()).unwrap(), b"beta");
}

#[test]
fn no_flipped_bit_gives_wrong_bytes() {
    let (bytes, files) = varied_archive();
    let mut log = Log::default();
    seekable(&bytes).list(&mut log).unwrap();
    let fronts = log.blocks.iter().flat_map(|block| (block.offset as usize..).step_by(7).take(14));
    for at in fronts.filter(|&at| at < bytes.len()) {
        let mut harmed = bytes.clone();
        harmed[at] ^= 4;
        let options = ReadOptions::default().resources(Resources::default().threads(1));
        let archive = IndexedArchive::with_options(harmed, &options, &mut Log::default()).unwrap();
        for (path, content) in &files {
            let found = archive.by_name(path).map_err(io::Error::from).and_then(read_all);
            assert!(found.is_err() || found.unwrap() == *content, "{path}, after a flip at {at}");
        }
    }
}

#[test]
fn a_failed_read_can_be_tried_again() {
    struct Flaky(Vec<u8>, AtomicBool);

    impl ReadAt for Flaky {
        fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
            match self.1.swap(false, Ordering::Relaxed) {
                true => Err(io::ErrorKind::TimedOut.into()),
                false => self.0.read_at(buffer, offset),
            }
        }

        fn size(&self) -> io::Result<u64> {
            self.0.size()
        }
    }

    let source = Arc::new(Flaky(archive_of(&[("a", b"alpha")]), AtomicBool::new(false)));
    let mut file = IndexedArchive::new(Arc::clone(&source)).unwrap().by_name("a").unwrap();
    source.1.store(true, Ordering::Relaxed);
    let timed_out = Cause::Io(Action::Read, io::Error::from(io::ErrorKind::TimedOut).into());
    assert_eq!(io_cause(read_all(&mut file)), Some(timed_out));
    assert_eq!(read_all(file).unwrap(), b"alpha");
}
