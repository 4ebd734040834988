//! What `--update` takes, reads and stores.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Read;

use pleat_archive::{
    Entry, EntryKind, IndexedArchive, PackOptions, ReadOptions, UpdateOptions, update,
};
use pleat_testing::{Sandbox, awkward_tree, noise, set_time, text};

use crate::{assert_restores, during, edit, numbers, open, with_history, with_tree};

/// The names of the files under `t` that an update opens.
fn files_read(sandbox: &Sandbox) -> Vec<String> {
    sandbox.sh("strace -f -y -o ../trace -e trace=/^open pleat -u t").ok();
    let trace = String::from_utf8(sandbox.read("../trace")).unwrap();
    let paths = trace.lines().filter_map(|line| line.rsplit_once("/work/")?.1.strip_suffix('>'));
    let is_file = |path: &&str| path.starts_with("t/") && sandbox.stat(path).is_file();
    let names: BTreeSet<_> = paths.filter(is_file).map(String::from).collect();
    Vec::from_iter(names)
}

#[test]
fn every_snapshot_restores_exactly_and_a_deleted_file_is_absent() {
    for options in ["", "-9", "--block-size 1K", "--independent", "--method ppm"] {
        let sandbox = with_history(3, options);
        assert_eq!(numbers(&sandbox), [1, 2, 3]);
        (1..=3).for_each(|number| assert_restores(&sandbox, number, &format!("v{number}")));
        assert_restores(&sandbox, None, "t");
        sandbox.sh("unpleat -t t.pleat").ok();
    }
}

#[test]
fn awkward_things_outlast_adoption_updates_and_a_prune() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("t"));
    sandbox.sh("cp -a t v1 && pleat -q --block-size 64K t && pleat -u t").ok();
    let change = "rm t/links/first t/twins/copy; ln t/sizes/text t/link; echo >>t/holes/last";
    sandbox.sh(&format!("{change}; setfattr -n user.tag -v new t/tagged; pleat -u t")).ok();
    [(1, "v1"), (2, "v1"), (3, "t")].iter().for_each(|it| assert_restores(&sandbox, it.0, it.1));
    sandbox.sh("pleat --prune --keep-last 2 t.pleat").ok();
    [(2, "v1"), (3, "t")].iter().for_each(|it| assert_restores(&sandbox, it.0, it.1));
}

#[test]
fn only_files_that_have_changed_are_read() {
    let sandbox = with_tree();
    assert_eq!(files_read(&sandbox), ["t/edited", "t/same", "t/sub/gone-1"]);
    assert_eq!(files_read(&sandbox), [""; 0]);
    edit(&sandbox, 2);
    assert_eq!(files_read(&sandbox), ["t/edited", "t/sub/gone-2"]);
    sandbox.sh("pleat --prune --keep-last 1 t.pleat").ok();
    assert_eq!(files_read(&sandbox), [""; 0]);

    // Only the time of its last change of status shows this.
    sandbox.sh("printf x 1<>t/same; touch -r v1/same t/same").ok();
    assert_eq!(files_read(&sandbox), ["t/same"]);
    assert_restores(&sandbox, None, "t");
}

#[test]
fn a_change_right_after_an_update_is_seen() {
    let sandbox = Sandbox::new();
    let options = UpdateOptions::default().pack(PackOptions::default().directory(sandbox.path("")));
    for byte in 0..25 {
        sandbox.write("t/file", [byte]);
        set_time(sandbox.path("t/file"), 0, 0);
        update(sandbox.path("t.pleat"), ["t"], &options, &mut ()).unwrap();
        assert_eq!(open(&sandbox, None).read_member("t/file").unwrap(), [byte]);
    }
}

#[test]
fn any_archive_of_a_tree_becomes_the_first_snapshot() {
    for packing in [
        "pleat t",
        "pleat --compatible t",
        "pleat --block-size 1K --parity 5 t",
        "tar --format pax -c t | pleat -q --from-tar -o t.pleat",
        "(pleat -o - --exclude sub t; pleat -o - t/sub) >t.pleat",
    ] {
        let sandbox = with_tree();
        sandbox.sh(&format!("{packing} && chmod 640 t.pleat")).ok();
        edit(&sandbox, 2);
        sandbox.sh("pleat -u t && unpleat -t t.pleat").ok();
        assert_restores(&sandbox, 1, "v1");
        assert_restores(&sandbox, 2, "v2");
        assert_eq!(sandbox.mode("t.pleat"), 0o640);
    }
}

/// The files of the first snapshot of `archive`, by their paths.
fn contents(sandbox: &Sandbox, archive: &str) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let options = ReadOptions::default().snapshot(1);
    let archive = IndexedArchive::with_options(sandbox.read(archive), &options, &mut ()).unwrap();
    let read = |entry: &Entry| {
        let mut content = Vec::new();
        archive.by_name(&entry.path).unwrap().read_to_end(&mut content).unwrap();
        (entry.path.clone(), content)
    };
    archive.entries().filter(|entry| entry.kind == EntryKind::File).map(read).collect()
}

#[test]
fn archives_of_the_first_release_can_be_updated() {
    let sandbox = with_tree();
    let frozen = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/frozen/archives");
    for name in [
        "twins.hard-links",
        "holes.parity",
        "continuations.index",
        "directories.symlinks.fifos.devices.owners.attributes",
        "tree.no-records",
        "lone-file",
        "no-blocks",
        "cm",
    ] {
        sandbox.sh(&format!("cp '{frozen}/{name}.pleat' old; cp old t.pleat; pleat -uf t")).ok();
        // The order of the entries may differ.
        let listing = sandbox.sh("unpleat -l old | sort").stdout;
        sandbox.sh("unpleat -l --snapshot 1 t.pleat | sort").ok().prints(listing);
        assert_eq!(contents(&sandbox, "old"), contents(&sandbox, "t.pleat"), "{name}");
        assert_restores(&sandbox, 2, "t");
    }
}

#[test]
fn what_is_no_intact_pleat_archive_is_left_alone() {
    for (making, message) in [
        ("echo precious >t.pleat", "not a pleat archive"),
        ("tar -czf t.pleat t", "pleat archive"),
        ("pleat -c t | head -c -1 >t.pleat", "truncated"),
        ("(pleat -c t; echo more) >t.pleat", "corrupt"),
    ] {
        let sandbox = with_tree();
        sandbox.sh(making).ok();
        let (before, names) = (sandbox.read("t.pleat"), sandbox.names(""));
        sandbox.sh("pleat -uf t").fails(message);
        sandbox.holds("t.pleat", before);
        assert_eq!(sandbox.names(""), names);
    }
}

#[test]
fn a_stream_has_snapshots_too() {
    let sandbox = Sandbox::new();
    let first = text(200_000, 1);
    let dumps = [first.clone(), [&noise(99, 1), &first[..90_000], &first[95_000..]].concat()];
    sandbox.feed("pleat >dump.pleat", &dumps[0]).ok();
    sandbox.feed("pleat -u -o dump.pleat", &dumps[1]).ok();
    sandbox.sh("pleat -uf -o dump.pleat && unpleat -c dump.pleat").ok().prints("");
    sandbox.sh("unpleat -c --snapshot 1 dump.pleat").ok().prints(&dumps[0]);
    sandbox.sh("unpleat --snapshot 2 dump.pleat && cat dump").ok().prints(&dumps[1]);
    let listed = sandbox.sh("unpleat --snapshots --json dump.pleat").ok().json();
    assert!(listed[1]["added_bytes"].as_u64().unwrap() < 500, "{listed:?}");
}

#[test]
fn a_lone_file_is_kept_and_so_is_its_archive() {
    let sandbox = Sandbox::new();
    sandbox
        .sh("echo one >f; pleat -u f; echo two >>f; pleat -u f; cat f")
        .ok()
        .prints("one\ntwo\n");
    sandbox.sh("rm f; unpleat --snapshot 1 f.pleat; cat f").ok().prints("one\n");
    sandbox.sh("unpleat --rm -C out f.pleat; cat out/f").exits(0).says("kept").prints("one\ntwo\n");
    assert!(sandbox.exists("f.pleat"));
}

#[test]
fn an_archive_inside_its_tree_is_left_out() {
    let sandbox = with_tree();
    for _ in 0..2 {
        sandbox.sh("pleat -q -u -o t/own.pleat t").exits(0);
    }
    let listed = sandbox.sh("unpleat -l -0 t/own.pleat");
    listed.ok().prints("t\0t/edited\0t/same\0t/sub\0t/sub/gone-1\0");
    sandbox.sh("pleat -uf -o t/own.pleat t/own.pleat").fails("is both input and output");
}

#[test]
fn a_file_that_changes_while_it_is_read_is_a_warning_and_is_read_again() {
    let sandbox = with_history(1, "");
    sandbox.write("t/busy", noise(100_000, 5));
    let update = "pleat -u -T1 -1 --block-size 1K t";
    let outcome = during(&sandbox, update, ("pwrite64", 10), "printf changed 1<>t/busy");
    outcome.warns("t/busy: changed while it was read");
    assert_eq!(files_read(&sandbox), ["t/busy"]);
    assert_restores(&sandbox, None, "t");
}

#[test]
fn options_that_make_no_sense_are_refused() {
    let sandbox = with_history(1, "");
    let before = sandbox.read("t.pleat");
    for (command, message) in [
        ("pleat -u -c t", "cannot be used with"),
        ("pleat -u --rm t", "cannot be used with"),
        ("pleat -u --analyze t", "cannot be used with"),
        ("pleat -u -o http://me:secret@127.0.0.1/t t", "an archive at a URL can only be read"),
        (
            "pleat --prune --keep-last 1 http://127.0.0.1/t?secret",
            "an archive at a URL can only be read",
        ),
        ("pleat -u --compatible t", "cannot be used with"),
        ("pleat -u --format zip t", "cannot be used with"),
        ("pleat -u -o - t", "only a file can be updated"),
        ("pleat -u -o /dev/null t", "not a regular file"),
        ("pleat -u", "need -o OUT"),
        ("unpleat -u t.pleat", "do not unpack"),
        ("pleat --verify t", "--update"),
        ("pleat --snapshot 1 t", "--snapshot is for unpacking"),
    ] {
        sandbox.sh(command).fails(message);
    }
    sandbox.holds("t.pleat", before);
}
