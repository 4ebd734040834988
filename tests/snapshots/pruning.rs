//! `--prune` and its rules.

use pleat_testing::{Sandbox, noise};

use crate::{assert_restores, edit, find, numbers, with_history, with_tree};

#[test]
fn the_others_go_with_their_data_and_numbers_are_never_used_again() {
    let sandbox = with_tree();
    sandbox.write("t/dropped", noise(9000, 8));
    sandbox.sh("pleat -u t; rm t/dropped; chmod 600 t.pleat; ln -s t.pleat link").ok();
    for version in [2, 3] {
        edit(&sandbox, version);
        sandbox.sh("pleat -u t").ok();
    }
    sandbox.sh("pleat --prune --keep-last 2 link && unpleat -t t.pleat").ok().prints("");
    assert_eq!(find(&sandbox.read("t.pleat"), &noise(9000, 8)[4000..4016]), None);
    assert!(sandbox.stat("link").is_symlink() && sandbox.mode("t.pleat") == 0o600);
    sandbox.sh("pleat -u t").ok();
    assert_eq!(numbers(&sandbox), [2, 3, 4]);
    [(2, "v2"), (3, "v3"), (4, "v3")].iter().for_each(|it| assert_restores(&sandbox, it.0, it.1));
    sandbox.sh("pleat -u -o t.pleat v1").fails("t was in the last snapshot");
}

#[test]
fn a_rule_is_needed_and_none_can_drop_everything() {
    let sandbox = with_history(2, "");
    let before = sandbox.read("t.pleat");
    for (arguments, message) in [
        ("--prune t.pleat", "--keep-last"),
        ("--prune --keep-last 0 t.pleat", "from 1 up"),
        ("--prune --keep-last 1", "needs an archive"),
        ("--keep-last 1 t.pleat", "--prune"),
        ("-u --keep-last 1 t", "--prune"),
        ("-u --dry-run t", "--prune"),
        ("--prune --keep-last 1 t/same", "not a pleat archive"),
    ] {
        sandbox.sh(&format!("pleat {arguments}")).fails(message);
    }
    sandbox.holds("t.pleat", before);
}

#[test]
fn days_weeks_and_months_go_by_the_times_of_the_snapshots() {
    let sandbox = with_tree();
    // The 1st of March 2021 is a Monday.
    let days = "01-15 02-10 02-27 02-28 03-01 03-02 03-02";
    let update = "SOURCE_DATE_EPOCH=$(date -d 2021-$day +%s) pleat -u --reproducible t";
    sandbox.sh(&format!("for day in {days}; do {update} || exit; done")).ok();
    let before = sandbox.read("t.pleat");
    for (rules, kept) in [
        ("--keep-daily 2", "5 7"),
        ("--keep-weekly 3", "2 4 7"),
        ("--keep-monthly 12", "1 4 7"),
        ("--keep-last 2 --keep-monthly 2", "4 6 7"),
    ] {
        let script =
            format!("pleat --prune --dry-run {rules} t.pleat | awk '/^keep/ {{ print $2 }}'");
        sandbox.sh(&format!("{script} | xargs")).ok().prints(format!("{kept}\n"));
    }
    sandbox.holds("t.pleat", before);
    let objects = sandbox.sh("pleat --prune --json --keep-monthly 2 t.pleat").ok().json();
    assert!(objects.iter().map(|it| it["kept"] == true).eq((1..=7).map(|it| it == 4 || it == 7)));
    assert_eq!(numbers(&sandbox), [4, 7]);
}

#[test]
fn nothing_is_written_if_nothing_goes() {
    for first in ["pleat t", "pleat -u t"] {
        let sandbox = with_tree();
        let script = "ln t.pleat same; pleat --prune --keep-last 1 t.pleat && [ t.pleat -ef same ]";
        sandbox.sh(&format!("{first}; {script}")).ok();
    }
}

#[test]
fn the_new_file_is_checked_before_it_takes_the_old_ones_place() {
    let sandbox = with_history(2, "");
    let before = sandbox.read("t.pleat");
    // Two writes claim to have made a byte each, and have not.
    for nth in 1..=6 {
        let lie = format!("strace -o ../trace -e inject=pwrite64:retval=1:when={nth}..{}", nth + 1);
        sandbox.sh(&format!("{lie} pleat --prune --keep-last 1 t.pleat")).fails("corrupt");
        sandbox.holds("t.pleat", &before);
    }
}

#[test]
fn an_unfinished_update_outlasts_a_prune() {
    let sandbox = with_history(3, "");
    let outcome = sandbox.sh("truncate -s -1 t.pleat; pleat --prune --keep-last 1 t.pleat");
    outcome.warns("unfinished update");
    sandbox.sh("pleat -u t").exits(0).says("is left in place");
    assert_eq!(numbers(&sandbox), [2, 4]);
    assert_restores(&sandbox, 2, "v2");
}

#[test]
fn converting_refuses_a_snapshot_in_which_stripping_makes_two_paths_one() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir a b; echo 1 >a/x; echo 2 >b/x; pleat -u -o t.pleat a b").ok();
    sandbox.sh("pleat --convert --strip-components 1 -o new t.pleat").fails("x: ");
    assert!(!sandbox.exists("new"));
}
