//! `unpleat`: its operands and options, and what it prints.

use std::os::unix::fs::MetadataExt;

use pleat_testing::Sandbox;
use pleat_testing::craft;
use serde_json::json;

/// A sandbox with only `d.pleat`, in which each file holds its own name.
fn with_tree() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["d/a.c", "d/sub/b.c", "d/sub/c.h", "d/subway"] {
        sandbox.write(name, name);
    }
    sandbox.sh("pleat --reproducible d && rm -r d").ok();
    sandbox
}

#[test]
fn a_tree_goes_into_the_current_directory_and_its_archive_is_kept() {
    for tool in ["unpleat", "pleat -d", "pleat -9 --max --block-size 1M --gitignore -d"] {
        let sandbox = with_tree();
        sandbox.sh(&format!("mkdir here; cd here; {tool} ../d.pleat")).ok().prints("");
        sandbox.holds("here/d/sub/b.c", "d/sub/b.c");
        assert!(sandbox.exists("d.pleat"));
    }
}

#[test]
fn a_directory_is_made_if_need_be_and_nothing_is_removed() {
    let sandbox = with_tree();
    let script =
        "printf 1 >f; pleat f; printf 2 | pleat >s.pleat; pleat -o none --files-from /dev/null
        unpleat -C new/deep d.pleat f.pleat s.pleat && unpleat -C empty none && cat new/deep/[fs]";
    sandbox.sh(script).ok().prints("12");
    for name in ["d.pleat", "f.pleat", "s.pleat", "new/deep/d/a.c", "empty"] {
        assert!(sandbox.exists(name), "{name}");
    }
    assert_eq!(sandbox.mode("new/deep/s"), 0o644);
    sandbox.sh("unpleat -C f.pleat d.pleat").fails("f.pleat: cannot create");
}

#[test]
fn a_tree_on_standard_input_needs_a_destination() {
    let sandbox = with_tree();
    for command in ["unpleat <d.pleat", "cat d.pleat | unpleat -", "unpleat -o out d.pleat"] {
        sandbox.sh(command).fails("extract it with -C DIR, or print its files with -c").prints("");
    }
    sandbox.sh("unpleat -c <d.pleat").ok().prints("d/a.cd/sub/b.cd/sub/c.hd/subway");
    sandbox.sh("unpleat -o out --member d/a.c d.pleat && cat out").ok().prints("d/a.c");
}

#[test]
fn members_are_chosen_alike_for_listing_and_extracting() {
    for (flags, names) in [
        ("--member d/sub", "d/sub d/sub/b.c d/sub/c.h"),
        ("--member ./d/a.c --member d/subway/", "d/a.c d/subway"),
        ("--include '*.c'", "d/a.c d/sub/b.c"),
        ("--exclude sub", "d d/a.c d/subway"),
        ("--member d/sub --exclude '*.h'", "d/sub d/sub/b.c"),
        ("--strip-components 2", "b.c c.h"),
        ("--strip-components 1 --member d/subway", "subway"),
    ] {
        let sandbox = with_tree();
        let listed = sandbox.sh(&format!("unpleat -l0 {flags} d.pleat"));
        listed.ok().prints(names.replace(' ', "\0") + "\0");
        sandbox.sh(&format!("unpleat -C out {flags} d.pleat")).ok();
        let mut found = sandbox.names("out");
        found.retain(|path| {
            !names.contains(&format!("{path}/")) || names.split(' ').any(|it| it == path)
        });
        assert_eq!(found.join(" "), names);
    }
}

#[test]
fn a_member_that_is_not_there_is_an_error() {
    let sandbox = with_tree();
    let outcome = sandbox.sh("unpleat -c --member d/su --member d/a.c d.pleat");
    outcome.fails("d.pleat: d/su: no such member").prints("d/a.c");
    sandbox.sh("unpleat -l --include '*.rs' d.pleat").fails("*.rs: no such member");
}

#[test]
fn an_existing_file_is_skipped_unless_forced() {
    let sandbox = with_tree();
    sandbox.write("d/a.c", "mine");
    sandbox
        .sh("unpleat d.pleat")
        .warns("d/a.c: already exists; not overwritten (use -f to replace it)");
    sandbox.sh("cat d/a.c d/subway").ok().prints("mined/subway");
    sandbox.sh("unpleat -f d.pleat && cat d/a.c").ok().prints("d/a.c");

    sandbox
        .sh("pleat -k d/a.c && printf mine >d/a.c && unpleat d/a.c.pleat")
        .warns("already exists");
    sandbox.sh("cat d/a.c && unpleat -f d/a.c.pleat && cat d/a.c").ok().prints("mined/a.c");
}

#[test]
fn suffixes_work_as_in_gzip() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "data");
    sandbox.sh("pleat -S .p f && unpleat f.p").warns("f.p: unknown suffix; ignored");
    sandbox.sh("unpleat -S .p f.p && pleat f && unpleat f && cat f").ok().prints("data");
    sandbox.sh("unpleat .").warns(".: is a directory; ignored");
    assert_eq!(sandbox.names(""), ["f"]);
}

#[test]
fn the_stored_name_and_time_are_used_only_on_request() {
    let sandbox = Sandbox::new();
    sandbox.sh("touch -d @100 f && pleat f && mv f.pleat g.pleat && touch -d @200 g.pleat").ok();
    sandbox.sh("unpleat -k g.pleat && unpleat -N g.pleat").ok();
    assert_eq!([sandbox.stat("f").mtime(), sandbox.stat("g").mtime()], [100, 200]);
    sandbox.sh("pleat -n f && mv f.pleat h.pleat && unpleat -N h.pleat").ok();
    assert_eq!(sandbox.names(""), ["g", "h"]);
}

#[test]
fn force_passes_other_data_through_as_zcat_does() {
    let sandbox = Sandbox::new();
    sandbox.write("plain", "1");
    sandbox.feed("pleat -k plain && unpleat -cf plain plain.pleat -", "2").ok().prints("112");
}

#[test]
fn a_listing_looks_like_that_of_tar() {
    let sandbox = Sandbox::new();
    let records = [
        craft::directory("d"),
        craft::file("d/f"),
        craft::hard_link("d/h", "d/f"),
        craft::symlink("l", "d"),
    ];
    sandbox.write("a", craft::archive(records));
    let lines = "\
drwxr-xr-x -                  0 1970-01-01 00:16 d/
-rwxr-xr-x -                  1 1970-01-01 00:16 d/f
hrwxr-xr-x -                  0 1970-01-01 00:16 d/h link to d/f
lrwxr-xr-x -                  0 1970-01-01 00:16 l -> d
";
    sandbox.sh("unpleat -l a").ok().prints(lines);
    let verbose = sandbox.sh("unpleat -lv a");
    let totals = verbose.ok().text().strip_prefix(lines).unwrap();
    assert!(
        totals.starts_with("4 entries, 1 B -> ") && totals.contains("store: 1 block"),
        "{totals}"
    );
}

#[test]
fn json_has_its_promised_fields() {
    let sandbox = Sandbox::new();
    let mut file = craft::file("f");
    let owner = pleat_format::Owner { uid: 1, gid: 2, user: "u".into(), group: "g".into() };
    file.metadata.owner = Some(owner.into());
    let archive = craft::archive([file]);
    let (length, body) = (archive.len(), craft::take_apart(&archive)[1].len() - 14);
    sandbox.write("a", archive);
    let block = json!({"type": "block", "offset": 6, "method": "store", "models": [], "data_bytes": 1,
        "stored_bytes": body, "archive": "a"});
    let entry = json!({"type": "entry", "path": "f", "kind": "file", "size": 1, "mode": 0o755,
        "mtime": 1000, "mtime_nsec": 0, "uid": 1, "gid": 2, "user": "u", "group": "g", "archive": "a"});
    let summary = json!({"type": "summary", "ok": true, "errors": 0, "entries": 1,
        "content_bytes": 1, "archive_bytes": length, "archive": "a"});
    let all = [block, entry, summary];
    assert_eq!(sandbox.sh("unpleat -lv --json a").ok().json(), all);
    assert_eq!(sandbox.sh("unpleat -l --json a").ok().json(), all[1..2]);
    assert_eq!(sandbox.sh("unpleat -t --json a").ok().json(), all[2..]);
}
