//! `--compare`.

use pleat_testing::{Sandbox, awkward_tree, needs_root, noise, snapshot};
use serde_json::json;

const COMPARE: &str = "unpleat --compare . a.pleat";

/// Makes `t` with `script`, gives all of it one time, and packs it into `a.pleat`.
fn pack(sandbox: &Sandbox, script: &str) {
    change(sandbox, &format!("mkdir t && (cd t && {script})"));
    sandbox.sh("pleat --block-size 64K -o a.pleat t").ok();
}

/// Runs `script` and puts all times back, so that nothing else gives the change away.
fn change(sandbox: &Sandbox, script: &str) {
    sandbox.sh(&format!("{script} && find t -exec touch -h -d @1000 {{}} +")).ok();
}

#[test]
fn an_extracted_tree_does_not_differ_and_is_not_touched() {
    let sandbox = Sandbox::new();
    awkward_tree(sandbox.path("tree"));
    sandbox.sh("pleat tree && unpleat -C out tree.pleat").ok();
    let before = snapshot(sandbox.path("out"));
    sandbox.sh("unpleat --compare out tree.pleat").ok().prints("");
    sandbox.sh("cat tree.pleat | pleat -p --compare .").ok().prints("");
    assert!(before == snapshot(sandbox.path("out")) && sandbox.exists("tree.pleat"));
}

#[test]
fn every_kind_of_difference_is_named_in_text_and_json() {
    let sandbox = Sandbox::new();
    let files = "for it in content gone kind linked long mode same time; do echo abc >$it; done";
    pack(&sandbox, &format!("{files} && ln linked other && ln -s here target"));
    change(
        &sandbox,
        "(cd t && echo abd >content && rm gone kind other && mkdir kind && cp linked other \
         && echo more >>long && chmod 600 mode && ln -sf there target && touch extra)",
    );
    sandbox.sh("touch -d @1000.5 t/time").ok();
    sandbox.sh(COMPARE).fails("a.pleat: 8 differences").prints(
        "t/content: content differs at offset 2\n\
         t/gone: missing\n\
         t/kind: kind differs: file in the archive, directory on disk\n\
         t/long: content differs at offset 4: size 4 in the archive, 9 on disk\n\
         t/mode: mode differs: 0644 in the archive, 0600 on disk\n\
         t/other: not a hard link to t/linked\n\
         t/target: link target differs: here in the archive, there on disk\n\
         t/time: time differs: 1970-01-01T00:16:40Z in the archive, 1970-01-01T00:16:40.5Z on disk\n",
    );

    let time = |nanoseconds: u32| json!({"mtime": 1000, "mtime_nsec": nanoseconds});
    let mut expected = [
        json!({"path": "t/content", "what": "content", "expected": 4, "found": 4, "offset": 2}),
        json!({"path": "t/gone", "what": "missing"}),
        json!({"path": "t/kind", "what": "kind", "expected": "file", "found": "directory"}),
        json!({"path": "t/long", "what": "content", "expected": 4, "found": 9, "offset": 4}),
        json!({"path": "t/mode", "what": "mode", "expected": 0o644, "found": 0o600}),
        json!({"path": "t/other", "what": "hardlink", "expected": "t/linked"}),
        json!({"path": "t/target", "what": "target", "expected": "here", "found": "there"}),
        json!({"path": "t/time", "what": "time", "expected": time(0), "found": time(500_000_000)}),
    ];
    for object in &mut expected {
        (object["type"], object["archive"]) = ("difference".into(), "a.pleat".into());
    }
    let mut objects = sandbox.sh(&format!("{COMPARE} --json")).exits(1).json();
    let summary = objects.pop().unwrap();
    assert_eq!(objects, expected);
    let verdict = ["type", "ok", "errors", "differences"].map(|key| summary[key].clone());
    assert_eq!(json!(verdict), json!(["summary", false, 0, 8]));
    sandbox.sh(&format!("{COMPARE} --member t/same")).ok();
}

#[test]
fn a_hard_link_to_a_replaced_file_is_compared_with_the_old_content() {
    let sandbox = Sandbox::new();
    change(&sandbox, "mkdir t && echo old >t/a && ln t/a t/b");
    change(&sandbox, "tar -cf x.tar t/a t/b && rm t/a && echo new >t/a");
    sandbox.sh("tar -rf x.tar t/a && pleat --from-tar -o a.pleat x.tar").ok();
    sandbox.sh(COMPARE).ok().prints("");
    change(&sandbox, "echo odd >t/b");
    sandbox.sh(COMPARE).fails("1 difference").prints("t/b: content differs at offset 1\n");
}

#[test]
fn one_byte_is_found_in_any_block_twin_or_hole() {
    let sandbox = Sandbox::new();
    sandbox.write("data", noise(300_000, 1));
    pack(
        &sandbox,
        "cp ../data a && cp a b && for it in cut dense sparse; do \
         echo x >$it && truncate -s 9M $it && echo y >>$it; done && truncate -s 1T vast",
    );
    let poke =
        |name, at| format!("printf Z | dd of=t/{name} bs=1 seek={at} conv=notrunc status=none");
    change(&sandbox, &format!("{} && {}", poke("b", 250_000), poke("sparse", 5_000_000)));
    change(&sandbox, "truncate -s 1M t/cut && cp --sparse=never t/dense copy && mv copy t/dense");
    sandbox.sh(COMPARE).exits(1).prints(
        "t/b: content differs at offset 250000\n\
         t/cut: content differs at offset 1048576: size 9437186 in the archive, 1048576 on disk\n\
         t/sparse: content differs at offset 5000000\n",
    );
}

#[test]
fn no_link_beneath_the_directory_is_followed() {
    let sandbox = Sandbox::new();
    pack(&sandbox, "mkdir d && echo 1 >d/f && echo 2 >f && echo 3 >pipe");
    change(&sandbox, "mv t/d t/f . && ln -s ../d ../f t && rm t/pipe && mkfifo t/pipe");
    sandbox.sh(COMPARE).exits(1).prints(
        "t/d: kind differs: directory in the archive, symlink on disk\n\
         t/d/f: missing\n\
         t/f: kind differs: file in the archive, symlink on disk\n\
         t/pipe: kind differs: file in the archive, fifo on disk\n",
    );
}

#[test]
fn modes_are_those_that_extraction_would_give() {
    let sandbox = Sandbox::unprivileged();
    pack(&sandbox, "touch f && chmod 666 f");
    sandbox.sh(&format!("{COMPARE} -p")).ok();
    sandbox.sh(COMPARE).exits(1).prints("t/f: mode differs: 0644 in the archive, 0666 on disk\n");
    sandbox.sh("umask 077; unpleat -C out a.pleat && unpleat --compare out a.pleat").ok();
}

#[test]
fn owners_count_only_where_they_would_be_restored() {
    use pleat_archive::{Entry, EntryKind, Metadata, Owner, Timestamp, WriteOptions, Writer};
    let mut metadata = Metadata::new(0o644, Timestamp::default());
    metadata.owner = Some(Owner { uid: 12_345, gid: 54_321, ..Owner::default() }.into());
    let mut writer = Writer::new(Vec::new(), &WriteOptions::default()).unwrap();
    writer.add(Entry::new("f", EntryKind::File, metadata), &b""[..]).unwrap();
    let archive = writer.finish().unwrap().0;

    let sandbox = Sandbox::unprivileged();
    sandbox.write("a.pleat", &archive);
    sandbox.sh(&format!("touch -d @0 f && {COMPARE}")).ok().prints("");

    if needs_root("that a different owner is reported") {
        let sandbox = Sandbox::new();
        sandbox.write("a.pleat", &archive);
        sandbox.sh(&format!("touch -d @0 f && {COMPARE} --no-same-owner")).ok();
        let report = "f: owner differs: 12345:54321 in the archive, 0:0 on disk\n";
        sandbox.sh(COMPARE).exits(1).prints(report);
    }
}

#[test]
fn joined_streams_are_one_file_and_of_joined_trees_the_last_counts() {
    let sandbox = Sandbox::new();
    sandbox.sh("{ echo one | pleat; echo two | pleat; } >s.pleat").ok();
    sandbox.write("s", "one\ntwo\n");
    sandbox.sh("unpleat --compare . s.pleat").ok();
    sandbox.write("s", "one\ntoo\n");
    sandbox.sh("unpleat --compare . s.pleat").exits(1).prints("s: content differs at offset 5\n");

    pack(&sandbox, "echo old >f");
    sandbox.sh(&format!("echo newer >t/f && pleat -c t >>a.pleat && {COMPARE}")).ok();
}

#[test]
fn what_cannot_be_read_is_an_error_and_no_verdict() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("data", noise(100_000, 2));
    pack(&sandbox, "cp ../data f");
    sandbox.sh("unpleat --compare absent a.pleat").fails("absent: cannot open");
    sandbox.sh("head -c 90000 a.pleat | unpleat --compare .").fails("t/f: lost").prints("");
    sandbox.sh(&format!("chmod 0 t/f; {COMPARE}")).fails("t/f: cannot read: Permission denied");
    assert!(!sandbox.exists("absent"));
}
