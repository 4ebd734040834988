//! Damage to a file of snapshots: what it costs, storing again, parity and repair.

use pleat_testing::history::Warnings;
use pleat_testing::{Sandbox, assert_same_tree, noise};

use crate::{PROTECTED, assert_restores, edit, numbers, open, spoil, with_history, with_tree};

/// Has two snapshots, which share a damaged block with `t/shared`.
fn with_damage() -> Sandbox {
    let sandbox = with_tree();
    sandbox.write("t/shared", noise(30_000, 7));
    sandbox.sh("pleat -u --block-size 4K t").ok();
    edit(&sandbox, 2);
    sandbox.sh("pleat -u t").ok();
    spoil(&sandbox, &noise(30_000, 7));
    sandbox
}

#[test]
fn a_test_names_each_loss_with_its_snapshot() {
    let sandbox = with_damage();
    let objects = sandbox.sh("unpleat -t --json t.pleat").exits(1).json();
    let lost = objects.iter().filter(|it| it["category"] == "lost");
    let lost = lost.map(|it| format!("{} {}", it["snapshot"], it["path"]));
    assert_eq!(Vec::from_iter(lost), [r#"2 "t/shared""#, r#"1 "t/shared""#]);
    sandbox.sh("unpleat -C out t.pleat").fails("t/shared: lost");
    assert_eq!(sandbox.names("out/t"), ["edited", "same", "sub", "sub/gone-2"]);
}

#[test]
fn verify_stores_again_what_is_damaged() {
    let sandbox = with_damage();
    let before = sandbox.read("t.pleat");
    sandbox.sh("pleat --prune --keep-last 1 t.pleat").fails("corrupt");
    sandbox.holds("t.pleat", before);

    sandbox.sh("pleat -u --verify t").warns("the new snapshot does without that part");
    assert_restores(&sandbox, 3, "t");
    sandbox.sh("pleat -u --verify t; pleat --prune --keep-last 2 t.pleat; unpleat -t t.pleat").ok();
    assert_restores(&sandbox, 4, "t");
}

#[test]
fn an_update_does_without_a_damaged_block_that_it_meets() {
    let sandbox = with_damage();
    sandbox.sh("echo more >>t/shared; pleat -u t").warns("the new snapshot does without that part");
    assert_restores(&sandbox, 3, "t");
}

#[test]
fn after_any_flipped_byte_no_wrong_tree_is_given_and_a_verified_update_is_whole() {
    let sandbox = with_history(2, "");
    let (whole, latest) = (sandbox.read("t.pleat"), sandbox.sh("unpleat -c t.pleat").stdout);
    let mut options = pleat_archive::UpdateOptions::default().verify(true);
    options.pack.directory = sandbox.path("");
    // The middle is all one data section.
    for at in (0..150).chain(whole.len() - 600..whole.len()).step_by(3) {
        let mut bytes = whole.clone();
        bytes[at] ^= 0x10;
        sandbox.write("t.pleat", bytes);
        let (mut found, mut heard) = (Vec::new(), Warnings::default());
        let read = open(&sandbox, None).write_contents(&mut found, &mut heard);
        assert!(read.is_err() || !heard.0.is_empty() || found == latest, "at {at}");
        let tested = open(&sandbox, None).verify(&mut heard);
        assert!(tested.is_err() || !heard.0.is_empty(), "at {at}");

        let made = pleat_archive::update(sandbox.path("t.pleat"), ["t"], &options, &mut ());
        assert!(made.unwrap_or_else(|error| panic!("at {at}: {error}")).number > 2);
        assert_restores(&sandbox, None, "t");
    }
}

#[test]
fn parity_is_kept_and_survives_two_sectors_of_any_update() {
    for (first, key) in [
        ("pleat -u --parity 5", ""),
        ("pleat --parity 1", ""),
        (&format!("pleat -u {PROTECTED}"), "--identity key"),
    ] {
        let sandbox = with_tree();
        sandbox.sh(&format!("{first} t")).ok();
        edit(&sandbox, 2);
        sandbox.sh(&format!("pleat -u {key} t; pleat -u {key} t; pleat -u {key} t")).ok();
        sandbox.sh(&format!("pleat --prune --keep-last 3 {key} t.pleat")).ok();
        let whole = sandbox.read("t.pleat");
        let sectors = whole.len().div_ceil(4096);
        for sector in 0..sectors {
            let mut bytes = whole.clone();
            for lost in [sector, (sector + 1 + sector % 3) % sectors] {
                bytes.chunks_mut(4096).nth(lost).unwrap().fill(0);
            }
            sandbox.write("t.pleat", bytes);
            // No key is needed.
            sandbox.sh("unpleat -q --repair t.pleat").exits(0);
            sandbox.holds("t.pleat", &whole);
        }
    }
}

#[test]
fn extraction_reads_through_parity() {
    let sandbox = with_history(2, "--parity 5 --method store");
    spoil(&sandbox, &noise(3000, 1));
    sandbox.sh("unpleat -t t.pleat").fails("can be repaired");
    sandbox.sh("unpleat --snapshot 1 -C out t.pleat").exits(2);
    assert_same_tree(sandbox.path("v1"), sandbox.path("out/t"));
}

#[test]
fn a_repair_keeps_an_abandoned_update_and_an_unfinished_one() {
    let sandbox = with_history(1, "--parity 5 --method store");
    let tear = "size=$(stat -c %s t.pleat); pleat -qu t; truncate -s $((size + 200)) t.pleat";
    sandbox.sh(&format!("{tear}; pleat -qu t; {tear}")).ok();
    let whole = sandbox.read("t.pleat");
    spoil(&sandbox, &noise(3000, 1));
    sandbox.sh("unpleat --repair t.pleat").says("repaired");
    sandbox.holds("t.pleat", whole);
    assert_eq!(numbers(&sandbox), [1, 3]);
}

#[test]
fn a_snapshot_whose_root_is_lost_is_pruned_only_by_force() {
    let sandbox = with_history(1, "");
    let end = sandbox.stat("t.pleat").len() as usize;
    sandbox.sh("pleat -u t; pleat -u t").ok();
    let mut bytes = sandbox.read("t.pleat");
    // The root is the last frame before the end.
    bytes[end - 30] ^= 1;
    sandbox.write("t.pleat", bytes);
    sandbox.sh("unpleat -t --snapshot 1 t.pleat").fails("corrupt");
    sandbox.sh("pleat --prune --keep-last 9 t.pleat").fails("corrupt");
    sandbox.sh("pleat --prune -f --keep-last 9 t.pleat").warns("that snapshot is dropped");
    assert_eq!(numbers(&sandbox), [2, 3]);
}
