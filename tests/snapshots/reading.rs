//! Every way of reading takes `--snapshot`. `tests/in_place` has mounts and URLs.

use pleat_testing::assert_same_tree;
use serde_json::json;

use crate::{assert_restores, numbers, with_history, with_tree};

#[test]
fn every_way_of_reading_takes_a_snapshot_from_a_file_or_a_pipe() {
    let sandbox = with_history(3, "--block-size 2K");
    for (option, version) in [("--snapshot 1", 1), ("--snapshot 2", 2), ("", 3)] {
        for (pipe, operand) in [("", "t.pleat"), ("cat t.pleat |", "-")] {
            let run = |tool: &str, rest: &str| {
                sandbox.sh(&format!("{pipe} {tool} {option} {operand} {rest}"))
            };
            for (tool, rest) in [
                ("unpleat -C out", ""),
                ("unpleat --to-tar", "| tar -xC out"),
                ("pleat --convert -c", "| unpleat -C out"),
                ("unpleat -T1 --memory-limit 4M -C out", ""),
            ] {
                sandbox.sh("rm -rf out; mkdir out").ok();
                run(tool, rest).ok();
                assert_same_tree(sandbox.path(format!("v{version}")), sandbox.path("out/t"));
            }
            run("unpleat -t", "").ok();
            run("unpleat --compare out", "").ok();
            let names = format!("t\0t/edited\0t/same\0t/sub\0t/sub/gone-{version}\0");
            run("unpleat -l -0", "").ok().prints(names);
            let edited = sandbox.read(format!("v{version}/edited"));
            run("unpleat -c --member t/edited", "").ok().prints(&edited);
            run("unpleat -c --include 'ed*'", "").ok().prints(&edited);
            run("pleat -q --convert --format zip -c", "| unpleat -c --member t/edited")
                .ok()
                .prints(&edited);
        }
    }
    sandbox.sh("unpleat -c --member t/sub/gone-1 t.pleat").fails("t/sub/gone-1: ");
}

#[test]
fn a_pipe_that_cannot_be_kept_gives_nothing() {
    let sandbox = with_history(2, "");
    let outcome = sandbox.sh("cat t.pleat | TMPDIR=missing unpleat -c");
    outcome.fails("temporary file").prints("");
}

#[test]
fn snapshots_are_never_joined_to_anything_with_status_0() {
    let sandbox = with_history(2, "");
    sandbox.sh("pleat -c v1 >other").ok();
    sandbox.sh("cat t.pleat t.pleat | unpleat -l").fails("out of place");
    sandbox.sh("cat other t.pleat | unpleat -l").fails("out of place");
    sandbox.sh("cat t.pleat other | unpleat -l").warns("unfinished update");
    sandbox.sh("pleat --convert -c t.pleat other >/dev/null").fails("cannot be joined");
}

#[test]
fn a_snapshot_that_is_not_there_is_an_error() {
    let sandbox = with_history(2, "");
    sandbox.sh("pleat v1 && unpleat -t --snapshot 1 v1.pleat").ok();
    for (archive, number) in [("t.pleat", 0), ("t.pleat", 3), ("v1.pleat", 2)] {
        for way in ["-l", "-t", "-c", "-C out", "--changes"] {
            let outcome = sandbox.sh(&format!("unpleat {way} --snapshot {number} {archive}"));
            outcome.fails(&format!("{archive}: has no snapshot {number}")).prints("");
        }
    }
}

#[test]
fn the_list_has_number_time_entries_size_and_bytes_added() {
    let sandbox = with_tree();
    sandbox.sh("SOURCE_DATE_EPOCH=86461 pleat -u --reproducible t").ok();
    let (added, listed) =
        (sandbox.stat("t.pleat").len(), sandbox.sh("unpleat --snapshots t.pleat"));
    let words: Vec<_> = listed.ok().text().split_whitespace().collect();
    assert_eq!(words[..7], ["1", "1970-01-02", "00:01:01", "5", "entries", "7.8", "KiB"]);
    let expected = json!({
        "type": "snapshot", "number": 1, "time": 86461, "time_nsec": 0, "entries": 5,
        "content_bytes": 8009, "added_bytes": added, "complete": true, "archive": "t.pleat",
    });
    assert_eq!(sandbox.sh("unpleat --snapshots --json t.pleat").ok().json(), [expected]);
}

#[test]
fn changes_are_what_was_added_changed_and_removed() {
    let sandbox = with_history(2, "");
    let changes = "~ t/edited\n- t/sub/gone-1\n+ t/sub/gone-2\n";
    sandbox.sh("unpleat --changes t.pleat").ok().prints(changes);
    sandbox
        .sh("unpleat --changes --snapshot 1 --member t/sub t.pleat")
        .ok()
        .prints("+ t/sub\n+ t/sub/gone-1\n");
    let objects = sandbox.sh("unpleat --changes --json t.pleat").ok().json();
    assert!(objects.iter().map(|it| &it["change"]).eq(["changed", "removed", "added"].iter()));
    assert!(objects.iter().all(|it| it["type"] == "change" && it["kind"] == "file"));

    // Both are stored again, and only one has other bytes.
    let edits = "cp -p v2/sub/gone-2 t/sub; printf x 1<>t/same; touch -r v1/same t/same";
    sandbox
        .sh(&format!("{edits}; pleat -u t; unpleat --changes t.pleat"))
        .ok()
        .prints("~ t/same\n");
    sandbox.sh("unpleat --changes --snapshot 2 t.pleat").ok().prints(changes);
}

#[test]
fn converting_keeps_every_snapshot() {
    let sandbox = with_history(3, "");
    sandbox.sh("pleat --prune --keep-last 2 t.pleat; mv t.pleat old").ok();
    for converting in ["-9 -f -o t.pleat old", "--method ppm --parity 5 -c old >t.pleat"] {
        sandbox.sh(&format!("pleat --convert {converting}")).ok();
        assert_eq!(numbers(&sandbox), [2, 3]);
        assert_restores(&sandbox, 2, "v2");
        assert_restores(&sandbox, 3, "v3");
    }
    sandbox.sh("pleat --convert --compatible -o new old").fails("cannot read snapshots");
    sandbox.sh("pleat --convert --compatible --snapshot 2 -o new old").ok();
}
