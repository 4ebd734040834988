//! No committed snapshot is ever lost, whatever stops an update or a prune, or runs beside it.

use std::fs;

use pleat_archive::{Archive, Warning};
use pleat_testing::history::Warnings;
use pleat_testing::{Sandbox, assert_same_tree, noise};
use rustix::process::Signal;

use crate::{PROTECTED, assert_restores, during, edit, numbers, open, with_history, with_tree};

/// Every call that changes a file or makes it last.
const CALLS: &str = "pwrite64,fsync,/^rename";

/// Those of `CALLS` that `command` makes, in order.
fn calls_of(sandbox: &Sandbox, command: &str) -> Vec<String> {
    sandbox.sh(&format!("strace -f -o ../trace -e trace={CALLS},write {command}")).ok();
    let trace = String::from_utf8(sandbox.read("../trace")).unwrap();
    let name = |line: &str| Some(line.split_once('(')?.0.split_whitespace().last()?.to_owned());
    trace.lines().filter_map(name).collect()
}

/// Kills `command` at each of its calls, fails that call, and fails all from it on. Each time it starts
/// from the same `t.pleat`, and `check` follows.
fn at_every_call(sandbox: &Sandbox, command: &str, check: impl Fn()) {
    let before = fs::read(sandbox.path("t.pleat")).ok();
    let calls = calls_of(sandbox, command);
    assert!(calls.len() >= 7 && calls.iter().any(|call| call == "fsync"), "{calls:?}");
    for (index, call) in calls.iter().enumerate() {
        let nth = calls[..=index].iter().filter(|it| *it == call).count();
        for (fault, message) in [
            (format!("signal=KILL:when={nth}"), None),
            (format!("error=EIO:when={nth}"), Some("Input/output error")),
            (format!("error=ENOSPC:when={nth}+"), Some("No space left")),
        ] {
            // A failure's report shows which this was.
            println!("{command}: {call}:{fault}");
            fs::remove_file(sandbox.path("t.pleat")).ok();
            before.iter().for_each(|bytes| sandbox.write("t.pleat", bytes));
            let tracer = format!("strace -o ../trace -e trace={call} -e inject={call}:{fault}");
            let outcome = sandbox.sh(&format!("exec {tracer} {command}"));
            let hidden: Vec<_> =
                sandbox.names("").into_iter().filter(|it| it.starts_with(".pleat-")).collect();
            match message {
                Some(message) => _ = outcome.fails(message),
                None => _ = outcome.dies_of(Signal::KILL),
            }
            assert!(message.is_none() || hidden.is_empty(), "{hidden:?}");
            hidden.iter().for_each(|name| fs::remove_file(sandbox.path(name)).unwrap());
            check();
        }
    }
}

/// After an update from `v1` to `v2` has been stopped. `committed` is the archive's length before.
fn assert_goes_on(sandbox: &Sandbox, update: &str, committed: u64) {
    let mut warnings = Warnings::default();
    open(sandbox, None).verify(&mut warnings).unwrap();
    let is_done = numbers(sandbox) == [1, 2];
    let is_torn = !is_done && sandbox.stat("t.pleat").len() > committed;
    assert_eq!(warnings.0, Vec::from_iter(is_torn.then_some(Warning::UnfinishedUpdate(committed))));
    assert_restores(sandbox, None, if is_done { "v2" } else { "v1" });

    sandbox.sh(update).exits(0);
    let mut warnings = Warnings::default();
    open(sandbox, None).verify(&mut warnings).unwrap();
    assert_eq!(warnings.0, []);
    assert_restores(sandbox, 1, "v1");
    assert_restores(sandbox, None, "v2");
}

fn stop_update(first: &str, options: &str) {
    let sandbox = with_tree();
    sandbox.sh(&format!("{first} {options} t")).ok();
    edit(&sandbox, 2);
    let (update, committed) = (format!("pleat -u {options} t"), sandbox.stat("t.pleat").len());
    at_every_call(&sandbox, &update, || assert_goes_on(&sandbox, &update, committed));
}

#[test]
fn an_update_can_be_stopped_at_every_write_and_sync() {
    stop_update("pleat -u", "");
}

#[test]
fn so_can_one_with_encryption_and_parity() {
    stop_update("pleat -u", PROTECTED);
}

#[test]
fn so_can_the_first_update_of_an_ordinary_archive() {
    stop_update("pleat", "");
}

#[test]
fn so_can_the_one_that_starts_an_archive() {
    let sandbox = with_tree();
    at_every_call(&sandbox, "pleat -u t", || {
        if sandbox.exists("t.pleat") {
            assert_restores(&sandbox, 1, "v1");
        }
    });
}

#[test]
fn so_can_a_prune() {
    let sandbox = with_history(3, "");
    let before = sandbox.read("t.pleat");
    at_every_call(&sandbox, "pleat --prune --keep-last 2 t.pleat", || {
        assert!(sandbox.read("t.pleat") == before || numbers(&sandbox) == [2, 3]);
        assert_restores(&sandbox, 2, "v2");
        assert_restores(&sandbox, 3, "v3");
    });
}

#[test]
fn all_else_is_synced_before_the_end_and_a_new_file_before_its_name() {
    let sandbox = with_history(1, "");
    for options in ["", "--parity 5"] {
        let mut calls = calls_of(&sandbox, &format!("pleat -u {options} t"));
        calls.dedup();
        assert_eq!(calls, ["pwrite64", "fsync", "pwrite64", "fsync"]);
    }
    let mut calls = calls_of(&sandbox, "pleat --prune --keep-last 1 t.pleat");
    calls.dedup();
    calls.iter_mut().for_each(|call| call.truncate("rename".len()));
    assert_eq!(calls, ["pwrite", "fsync", "rename", "fsync"]);
}

#[test]
fn a_disk_that_fills_within_a_write_is_left_as_it_was() {
    let sandbox = with_history(1, "");
    let before = sandbox.read("t.pleat");
    sandbox.write("t/large", noise(20_000, 9));
    for room in [1, 100, 10_000] {
        let limit = before.len() + room;
        let outcome = sandbox.sh(&format!("trap '' XFSZ; prlimit --fsize={limit} pleat -u t"));
        outcome.fails("t.pleat: cannot write: File too large");
        sandbox.holds("t.pleat", &before);
    }
}

#[test]
fn the_last_append_can_be_cut_at_every_byte() {
    let sandbox = with_history(1, "");
    let committed = sandbox.stat("t.pleat").len();
    edit(&sandbox, 2);
    sandbox.sh("pleat -u t").ok();
    let whole = sandbox.read("t.pleat");
    let cuts = committed as usize + 1..whole.len();
    cuts.clone().for_each(|len| sandbox.write(format!("cut/{len}"), &whole[..len]));
    let outcome = sandbox.sh("unpleat -t cut/*");
    assert_eq!(
        outcome.exits(2).stderr.matches("ends with an unfinished update").count(),
        cuts.len()
    );
    let mut options = pleat_archive::UpdateOptions::default();
    options.pack.directory = sandbox.path("");
    for len in cuts {
        sandbox.write("t.pleat", &whole[..len]);
        assert_restores(&sandbox, None, "v1");
        let made = pleat_archive::update(sandbox.path("t.pleat"), ["t"], &options, &mut ());
        assert_eq!(made.unwrap().number, 3, "the number 2 may have been seen");
        assert!(sandbox.read("t.pleat").starts_with(&whole[..len]), "nothing is overwritten");
        Archive::open(sandbox.path("t.pleat")).unwrap().verify(&mut ()).unwrap();
        assert_restores(&sandbox, 1, "v1");
        assert_restores(&sandbox, 3, "v2");
    }
}

#[test]
fn the_numbers_of_several_unfinished_updates_are_not_used_again() {
    let sandbox = with_history(1, "");
    sandbox.sh("for _ in 2 3 4; do pleat -qu t; truncate -s -1 t.pleat; done; pleat -qu t").ok();
    assert_eq!(numbers(&sandbox), [1, 5]);
}

#[test]
fn with_encryption_and_parity_a_cut_loses_no_earlier_snapshot_either() {
    let sandbox = with_history(1, PROTECTED);
    let committed = sandbox.stat("t.pleat").len();
    edit(&sandbox, 2);
    let update = format!("pleat -u {PROTECTED} t");
    sandbox.sh(&update).ok();
    let whole = sandbox.read("t.pleat");
    for len in (committed as usize + 1..whole.len()).rev().step_by(691) {
        sandbox.write("t.pleat", &whole[..len]);
        assert_goes_on(&sandbox, &update, committed);
        if len == whole.len() - 1 {
            assert_eq!(numbers(&sandbox), [1, 2, 3], "parity has completed the second");
        }
    }
}

#[test]
fn a_second_writer_is_refused_and_a_reader_sees_the_last_committed_snapshot() {
    let others =
        "for other in 'pleat -u t' 'pleat --prune --keep-last 1 t.pleat' 'unpleat --repair t.pleat'
        do $other 2>&1 | grep -c 'by another process'; echo $?; done
        unpleat -C seen t.pleat 2>/dev/null; echo $?";
    for (command, reader, kept) in
        [("pleat -u t", 2, &[1, 2, 3][..]), ("pleat --prune --keep-last 1 t.pleat", 0, &[2])]
    {
        let sandbox = with_history(2, "");
        edit(&sandbox, 3);
        let outcome = during(&sandbox, command, ("fsync", 1), others);
        outcome.ok().prints(format!("{}{reader}\n", "1\n1\n".repeat(3)));
        assert_same_tree(sandbox.path("v2"), sandbox.path("seen/t"));
        assert_eq!(numbers(&sandbox), kept);
    }
}

#[test]
fn an_update_that_opened_the_file_before_a_prune_adds_to_the_new_one() {
    let sandbox = with_history(2, "");
    edit(&sandbox, 3);
    // It is held between opening the file and locking it.
    let watched = "-P $(pwd -P)/t.pleat pleat -u t";
    during(&sandbox, watched, ("openat", 1), "pleat --prune --keep-last 1 t.pleat").ok();
    assert_eq!(numbers(&sandbox), [2, 3]);
    assert_restores(&sandbox, 3, "v3");
}

#[test]
fn of_two_updates_that_start_an_archive_the_later_is_refused() {
    let sandbox = with_tree();
    let outcome = during(&sandbox, "pleat -u -o t.pleat v1", ("fsync", 1), "pleat -u t");
    outcome.fails("by another process");
    assert_restores(&sandbox, 1, "t");
}
