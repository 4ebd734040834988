//! The commands of docs/backups.md do what it says.

use pleat_testing::{Sandbox, assert_same_tree, text};

/// Its shell blocks, in order.
fn blocks() -> Vec<&'static str> {
    let starts = include_str!("../../docs/backups.md").split("```sh\n").skip(1);
    starts.map(|start| start.split_once("```").unwrap().0).collect()
}

#[test]
fn the_nightly_backup_is_made_checked_pruned_and_restored() {
    let [setup, night, check, prune, restore, dump] = blocks()[..] else { panic!("other blocks") };
    let sandbox = Sandbox::new();
    let run = |block: &str| sandbox.sh(&format!("set -e; pg_dump() {{ seq 999; }}\n{block}"));
    sandbox.write("home/notes.txt", "the first night");
    sandbox.write("home/papers/thesis", text(50_000, 1));
    run(setup).exits(0);
    run(night).ok();
    sandbox.sh("cp -a home first; echo ' and the second' >>home/notes.txt").ok();
    run(night).ok();
    assert!(crate::find(&sandbox.read("backups/home.pleat"), b"age-encryption.org").is_some());

    let mut bytes = sandbox.read("backups/home.pleat");
    bytes[4096..8192].fill(0);
    sandbox.write("backups/home.pleat", bytes);
    run(check).exits(0).says("can be repaired");
    run(check).ok();

    assert!(run(restore).ok().text().contains("~ home/notes.txt\n"));
    assert_same_tree(sandbox.path("home"), sandbox.path("restored/home"));
    sandbox.holds("notes.old", "the first night");

    (0..6).for_each(|_| _ = run(night).ok());
    run(prune).ok();
    let listed = sandbox.sh("unpleat --snapshots --json --identity backup.key backups/home.pleat");
    // Those of today are down to the last three, unless midnight has passed meanwhile.
    let kept: Vec<_> = listed.ok().json().iter().map(|it| it["number"].as_u64().unwrap()).collect();
    assert!(kept.ends_with(&[6, 7, 8]) && kept.len() <= 4, "{kept:?}");

    run(dump).ok();
    sandbox.sh("seq 999 | cmp - shop.sql").ok();
}
