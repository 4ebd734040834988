//! An accident must not look like a deletion.

use pleat_testing::{Sandbox, not_checked};

use crate::{assert_restores, numbers, with_history, with_tree};

#[test]
fn operands_that_differ_vanish_or_become_empty_need_force() {
    for (accident, operands, message) in [
        ("", "t", "f was in the last snapshot and is not given now"),
        ("", "f t v1", "v1 was not among the inputs of the last snapshot"),
        ("rm -r t", "f t", "t is missing"),
        ("rm -r t/*", "f t", "t has become empty"),
        (": >f", "f t", "f has become empty"),
        ("", "- <f", "was in the last snapshot"),
    ] {
        for first in ["pleat -u", "pleat"] {
            let sandbox = with_tree();
            sandbox.sh(&format!("echo data >f; {first} -o t.pleat t f; {accident}")).ok();
            let before = sandbox.read("t.pleat");
            let outcome = sandbox.sh(&format!("pleat -u -o t.pleat {operands}"));
            outcome.fails(message).says("use -f");
            sandbox.holds("t.pleat", before);

            let forced = sandbox.sh(&format!("pleat -uf -o t.pleat {operands}"));
            forced.exits(if accident == "rm -r t" { 2 } else { 0 });
            assert_eq!(numbers(&sandbox), [1, 2]);
        }
    }
}

#[test]
fn the_order_and_spelling_of_operands_are_no_accident() {
    let sandbox = with_tree();
    for operands in ["t v1", "v1 t", "./t/ v1 t", "--files-from <(echo t) v1"] {
        sandbox.sh(&format!("pleat -u -o t.pleat {operands}")).ok();
    }
}

#[test]
fn a_stream_that_has_become_empty_needs_force() {
    let sandbox = Sandbox::new();
    sandbox.feed("pleat -u -o t.pleat", "dump").ok();
    sandbox.sh("pleat -u -o t.pleat").fails("the stream has become empty");
    assert_eq!(numbers(&sandbox), [1]);
}

#[test]
fn an_operand_that_has_stopped_being_a_mount_point_needs_force() {
    let sandbox = with_tree();
    // The mounts are in a namespace of their own, and end with it.
    let apart = "unshare --map-root-user --mount sh -c";
    if !sandbox.sh(&format!("{apart} 'mount -t tmpfs none t'")).status.success() {
        return not_checked("a mount point", "this user cannot mount in a namespace");
    }
    for mounting in ["mount -t tmpfs none t && echo >t/file", "mount --bind v1 t"] {
        if cfg!(plain_unix) && mounting.contains("--bind") {
            return not_checked("a bind mount", "the plain twin does not see one");
        }
        sandbox
            .sh(&format!("rm -f t.pleat; {apart} '{mounting} && pleat -u t && pleat -u t'"))
            .ok();
        sandbox.sh("pleat -u t").fails("t has stopped being a mount point");
        sandbox.sh("pleat -uf t && pleat -u t").ok();
    }
}

#[test]
fn what_cannot_be_read_is_carried_forward_and_named() {
    let sandbox = Sandbox::unprivileged();
    for name in ["t/file", "t/shut/deep/file", "t/open"] {
        sandbox.write(name, name);
    }
    sandbox.sh("pleat -u t; echo new | tee t/file >t/open; chmod 0 t/file t/shut").ok();
    for (options, status, number) in [("", 1, 2), ("--ignore-failed-read", 2, 3)] {
        let outcome = sandbox.sh(&format!("pleat -u {options} t"));
        outcome.exits(status).says(&format!("snapshot {number} is incomplete"));
        for name in ["t/file", "t/shut"] {
            outcome.says(&format!("{name}: cannot open: Permission denied"));
            outcome.says(&format!("{name}: kept as it was in the last snapshot"));
        }
        sandbox.sh("unpleat -c t.pleat").ok().prints("t/filenew\nt/shut/deep/file");
    }
    sandbox.sh("unpleat --snapshots t.pleat | grep -c incomplete").ok().prints("2\n");

    sandbox.sh("pleat --prune --keep-last 1 t.pleat").ok();
    assert_eq!(numbers(&sandbox), [1, 3], "the latest complete one stays");
    sandbox.sh("chmod 755 t/file t/shut; pleat -u t; pleat --prune --keep-last 1 t.pleat").ok();
    assert_eq!(numbers(&sandbox), [4]);
    assert_restores(&sandbox, None, "t");
}

#[test]
fn a_file_that_fails_part_way_is_carried_forward() {
    for nth in [1, 3] {
        let sandbox = with_history(1, "");
        sandbox.write("t/edited", pleat_testing::noise(50_000, 3));
        let fault = format!("-P $(pwd -P)/t/edited -e inject=/read:error=EIO:when={nth}+");
        let update = format!("strace -f -o ../trace {fault} pleat -u -T1 --block-size 8K t");
        sandbox.sh(&update).fails("t/edited: cannot read").says("t/edited: kept as it was");
        sandbox
            .sh("unpleat -t t.pleat; unpleat -c --member t/edited t.pleat | cmp - v1/edited")
            .ok();
        sandbox.sh("pleat -u t").ok();
        assert_restores(&sandbox, None, "t");
    }
}
