//! `Writer`.

use std::fs;
use std::io::{self, Write};
use std::os::unix::fs::{PermissionsExt, symlink};
use std::time::{Duration, UNIX_EPOCH};

use pleat_archive::{
    Action, Archive, Cause, EntryKind, IndexedArchive, Metadata, PathFault, ReadOptions, Writer,
};

use crate::support::*;

fn paths(bytes: &[u8]) -> Vec<String> {
    let entries = seekable(bytes).entries().unwrap();
    entries.iter().map(|entry| entry.as_path().display().to_string()).collect()
}

#[test]
fn a_started_file_takes_all_that_is_written_until_the_next_entry() {
    let (content, time) = (noise(3 * BLOCK, 1), UNIX_EPOCH - Duration::from_millis(1500));
    let mut writer = Writer::new(Vec::new(), &small_blocks()).unwrap();
    assert_eq!(writer.write(b"x").unwrap_err().kind(), io::ErrorKind::InvalidInput);
    writer.start_file("a", Metadata::new(0o600, time.into())).unwrap();
    writer.flush().unwrap();
    for part in content.chunks(10_000) {
        let before = writer.get_ref().len();
        writer.write_all(part).and_then(|()| writer.flush()).unwrap();
        assert!(writer.get_ref().len() > before + part.len());
    }
    writer.start_file("empty", Metadata::default()).unwrap();
    writer.add_file("b", &b"beta"[..]).unwrap();
    writer.flush().unwrap();
    assert_eq!(writer.write(b"x").unwrap_err().kind(), io::ErrorKind::InvalidInput);

    let bytes = writer.into_inner().unwrap();
    assert_eq!(paths(&bytes), ["a", "empty", "b"]);
    assert!(seekable(&bytes).read_member("a").unwrap() == content);
    assert_eq!(
        seekable(&bytes).entries().unwrap()[0].metadata.modified.to_system_time(),
        Some(time)
    );
}

#[test]
fn paths_and_directories_come_from_the_disk_under_any_name() {
    let scratch = tempfile::tempdir().unwrap();
    let at = |path: &str| scratch.path().join(path);
    fs::create_dir_all(at("d/sub")).unwrap();
    fs::write(at("d/file"), "content").unwrap();
    fs::set_permissions(at("d/file"), fs::Permissions::from_mode(0o640)).unwrap();
    fs::hard_link(at("d/file"), at("d/sub/link")).unwrap();
    symlink("d", at("symlink")).unwrap();

    let bytes = written(|writer| {
        writer.append_dir_all("tree/", at("d"))?;
        writer.append_dir_all(".", at("symlink"))?;
        writer.append_path_with_name(at("d"), "bare")?;
        writer.append_path_with_name(at("symlink"), "./alias")?;
        writer.append_path(at("d/file"))
    });
    let absolute = at("d/file").display().to_string();
    let trees = ["tree", "tree/file", "tree/sub", "tree/sub/link", ".", "file", "sub", "sub/link"];
    assert_eq!(paths(&bytes), [&trees[..], &["bare", "alias", &absolute[1..]]].concat());
    assert_eq!(seekable(&bytes).read_member("tree/sub/link").unwrap(), b"content");
    let archive = IndexedArchive::new(bytes).unwrap();
    assert_eq!(archive.entry("file").unwrap().metadata.mode, 0o640);
    assert_eq!(archive.entry("sub/link").unwrap().kind, EntryKind::HardLink("file".into()));
    assert_eq!(archive.entry("alias").unwrap().kind, EntryKind::Symlink("d".into()));
}

#[test]
fn what_is_refused_leaves_the_writer_usable() {
    let scratch = tempfile::tempdir().unwrap();
    let bytes = written(|writer| {
        writer.start_file("a", Metadata::default())?;
        assert_eq!(
            cause(writer.start_file("a", Metadata::default())),
            Some(PathFault::Repeated.into())
        );
        assert_eq!(writer.write(b"x").unwrap_err().kind(), io::ErrorKind::InvalidInput);
        let refused = writer.append_dir_all("../out", scratch.path());
        assert_eq!(cause(refused), Some(PathFault::DotComponent.into()));
        let missing = Cause::Io(Action::Open, io::Error::from(io::ErrorKind::NotFound).into());
        assert_eq!(cause(writer.append_path(scratch.path().join("none"))), Some(missing.clone()));
        assert_eq!(cause(writer.append_dir_all("empty name", "")), Some(missing));
        writer.add(entry("b", EntryKind::Fifo), io::empty())
    });
    assert_eq!(paths(&bytes), ["a", "b"]);
}

#[test]
fn a_writer_whose_output_has_failed_stays_failed() {
    let mut room = [0; BLOCK];
    let mut writer = Writer::new(&mut room[..], &small_blocks()).unwrap();
    writer.start_file("a", Metadata::default()).unwrap();
    let full = Some(Cause::Io(Action::Write, io::Error::from(io::ErrorKind::WriteZero).into()));
    assert_eq!(
        io_cause(writer.write_all(&noise(2 * BLOCK, 1)).and_then(|()| writer.flush())),
        full
    );
    assert_eq!(cause(writer.add_file("b", io::empty())), full);
    assert_eq!(cause(writer.finish()), full);
}

#[test]
fn other_archives_are_appended_and_later_paths_replace_earlier_ones() {
    let (varied, mut files) = varied_archive();
    let later = archive_of(&[("d/small", b"new"), ("left out", b"")]);
    let bytes = written(|writer| {
        writer.append_archive(Archive::from_reader(&varied[..]), &mut ())?;
        let options = ReadOptions::default().exclude(["left*"]);
        writer.append_archive(seekable(&later).with_options(options), &mut ()).map(drop)
    });
    files.iter_mut().filter(|(path, _)| *path == "d/small").for_each(|it| it.1 = "new".into());
    for (path, content) in files {
        assert!(seekable(&bytes).read_member(path).unwrap() == content, "{path}");
    }
    assert_eq!(cause(seekable(&bytes).read_member("left out")), Some(Cause::NoSuchMember));
}

#[test]
fn a_damaged_file_that_is_appended_stays_marked_as_lost() {
    let content = noise(3 * BLOCK, 1);
    let mut damaged = archive_of(&[("a", &content), ("b", b"beta")]);
    damage(&mut damaged, &content, BLOCK + 100..BLOCK + 120);
    let bytes =
        written(|writer| writer.append_archive(seekable(&damaged), &mut Log::default()).map(drop));
    assert_eq!(cause(seekable(&bytes).read_member("a")), Some(Cause::Unread));
    assert_eq!(seekable(&bytes).read_member("b").unwrap(), b"beta");
}
