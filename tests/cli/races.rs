//! Signals, and files that change under the tools. Each race is won by holding the tool still.

use std::io::{Read, Write};

use pleat_testing::{Outcome, Running, Sandbox, noise};
use rustix::process::Signal;

/// Several times what a pipe holds, so that a tool must be at work before all of it is through.
const LARGE: usize = 4 << 20;

/// Starts `command`, and returns when it has worked on most of `input` and waits for more.
fn started(sandbox: &Sandbox, command: &str, input: &[u8]) -> Running {
    let mut running = sandbox.start(command);
    running.child.stdin.as_mut().unwrap().write_all(input).unwrap();
    running
}

/// Waits for the end, with standard input still open.
fn ended(mut running: Running) -> Outcome {
    let _open = running.child.stdin.take();
    running.finish(b"")
}

/// Commands that write a file, each with an input that is not all there yet.
fn unfinished_work() -> [(&'static str, Vec<u8>); 3] {
    let data = noise(LARGE, 1);
    let archive = Sandbox::new().feed("pleat -1 --block-size 64K", &data).stdout;
    let most = archive[..LARGE].to_vec();
    [
        ("exec pleat -T1 -1 --block-size 64K -o out", data),
        ("exec unpleat -T1 -o out", most.clone()),
        ("exec unpleat -T1 -C .", most),
    ]
}

#[test]
fn a_signal_removes_the_private_partial_output_and_kills() {
    for (command, input) in unfinished_work() {
        for signal in [Signal::INT, Signal::TERM, Signal::HUP] {
            let sandbox = Sandbox::new();
            // A test runner in the background passes on that some signals are ignored.
            let command = command.replace("exec", "exec env --default-signal");
            let running = started(&sandbox, &command, &input);
            let [partial] = &sandbox.names("")[..] else { panic!("one file is being written") };
            assert!(partial.starts_with(".pleat-") && sandbox.stat(partial).len() > 0);
            assert_eq!(sandbox.mode(partial), 0o600);
            running.signal(signal);
            ended(running).dies_of(signal);
            assert_eq!(sandbox.names(""), [""; 0]);
        }
    }
}

#[test]
fn an_interrupted_pipeline_replaces_nothing() {
    let sandbox = Sandbox::new();
    sandbox.write("out", "older");
    // The signal comes when all input has been read, and the thread that waits for it never wakes.
    let faults = "-e inject=fchmod:signal=TERM -e inject=recvfrom:error=EINTR";
    let script = format!("exec strace -f -o ../trace {faults} pleat -f -o out");
    sandbox.feed(&script, "half").dies_of(Signal::TERM);
    assert_eq!(sandbox.names(""), ["out"]);
    sandbox.holds("out", "older");
}

#[test]
fn sudden_death_leaves_nothing_under_a_real_name() {
    for (command, input) in unfinished_work() {
        let sandbox = Sandbox::new();
        let running = started(&sandbox, command, &input);
        running.signal(Signal::KILL);
        ended(running).dies_of(Signal::KILL);
        assert!(matches!(&sandbox.names("")[..], [only] if only.starts_with(".pleat-")));
    }
}

#[test]
fn a_signal_that_the_parent_ignores_stays_ignored() {
    let sandbox = Sandbox::new();
    let running = started(&sandbox, "trap '' HUP; exec pleat -1 -o out", &noise(LARGE, 1));
    running.signal(Signal::HUP);
    running.finish(b"").ok();
    sandbox.sh("unpleat <out").ok().prints(noise(LARGE, 1));
}

#[test]
fn a_source_that_changes_after_it_was_read_is_kept() {
    for (command, source) in [("pleat", "f"), ("unpleat", "f.pleat")] {
        for change in ["echo more >>$f", "touch $f", "cp -p $f new; mv new $f"] {
            let sandbox = Sandbox::new();
            sandbox.write("f", "data");
            let script = format!(
                "f={source}; [ $f = f ] || pleat f; touch -d @0 $f; mkfifo ../trace
                strace -f -o ../trace -e trace=fsync -e inject=fsync:signal=STOP:when=1 {command} $f &
                while read -r pid line; do
                    [[ $line = *'stopped by'* && ! $changed ]] || continue
                    changed=yes; {change}; kill -CONT $pid
                done <../trace
                wait $!"
            );
            sandbox.sh(&script).fails(&format!("{source}: changed while it was read; kept"));
            assert_eq!(sandbox.names(""), ["f", "f.pleat"]);
        }
    }
}

/// Packs `d`, whose first file is `d/a`, runs `change` while that is being read, and extracts the
/// archive into `out`. Returns how the packing ended.
fn pack_during(sandbox: &Sandbox, change: &str) -> Outcome {
    let (packed, extracted) = pack_and_extract_during(sandbox, change);
    extracted.ok();
    packed
}

fn pack_and_extract_during(sandbox: &Sandbox, change: &str) -> (Outcome, Outcome) {
    sandbox.write("d/a", noise(LARGE, 1));
    let mut running = sandbox.start("pleat -T1 -1 --block-size 64K -c d");
    let mut first = [0];
    running.child.stdout.as_mut().unwrap().read_exact(&mut first).unwrap();
    sandbox.sh(change).ok();
    let outcome = running.finish(b"");
    let extracted = sandbox.feed("unpleat -C out", [&first[..], &outcome.stdout].concat());
    (outcome, extracted)
}

#[test]
fn a_large_file_that_changes_while_it_is_read_is_named_once() {
    for (change, length) in [("echo more >>d/a", LARGE), ("truncate -s 3000000 d/a", 3_000_000)] {
        let sandbox = Sandbox::new();
        sandbox.write("d/z", "the rest");
        let outcome = pack_during(&sandbox, change);
        assert_eq!(outcome.exits(1).stderr, "pleat: d/a: changed while it was read\n");
        sandbox.holds("out/d/a", &noise(LARGE, 1)[..length]);
        sandbox.holds("out/d/z", "the rest");
    }
}

#[test]
fn a_file_that_changes_after_the_scan_is_named_and_the_rest_is_stored() {
    for (change, message, stored) in [
        ("printf er >>d/m", "changed while it was read", Some("smaller")),
        ("printf s >d/m", "changed while it was read", Some("s")),
        ("printf other >new; mv new d/m", "changed while it was read", Some("other")),
        ("rm d/m", "cannot open: No such file", None),
        ("rm d/m; mkfifo d/m", "cannot read", None),
        ("rm d/m; mkdir d/m", "cannot read", None),
        ("rm d/m; ln -s z d/m", "cannot open", None),
    ] {
        let sandbox = Sandbox::new();
        sandbox.write("d/m", "small");
        sandbox.write("d/z", "the rest");
        pack_during(&sandbox, change).fails(&format!("d/m: {message}"));
        assert_eq!(
            sandbox.exists("out/d/m").then(|| sandbox.read("out/d/m")),
            stored.map(Vec::from)
        );
        sandbox.holds("out/d/z", "the rest");
    }
}

#[test]
fn the_other_names_of_a_file_outlive_its_first() {
    let sandbox = Sandbox::new();
    sandbox.write("d/m1", "linked");
    sandbox.sh("ln d/m1 d/m2 && ln d/m1 d/m3").ok();
    pack_during(&sandbox, "rm d/m1").fails("d/m1: cannot open: No such file");
    sandbox.sh("test out/d/m2 -ef out/d/m3 && cat out/d/m3").ok().prints("linked");
}

#[test]
fn when_one_of_two_equal_files_changes_the_other_keeps_its_own_bytes() {
    for length in [1000, 30_000, 200_000] {
        for (changed, other) in [("d/m/twin", "d/n/twin"), ("d/n/twin", "d/m/twin")] {
            for change in ["printf spoiled 1<>", "truncate -s 10", "rm"] {
                let sandbox = Sandbox::new();
                sandbox.write(changed, noise(length, 2));
                sandbox.write(other, noise(length, 2));
                let outcome = pack_during(&sandbox, &format!("{change} {changed}"));
                assert!(!outcome.fails(changed).stderr.contains(other));
                sandbox.holds(format!("out/{other}"), noise(length, 2));
            }
        }
    }
}

#[test]
fn a_file_never_gets_the_bytes_of_another() {
    let sandbox = Sandbox::new();
    sandbox.write("d/m", noise(200_000, 2));
    sandbox.write("d/n", noise(200_000, 2));
    let (packed, extracted) = pack_and_extract_during(&sandbox, ": >d/m; : >d/n");
    packed.fails("d/m: changed").says("d/n: changed");
    extracted.fails("d/m: lost: some of it could not be read when it was packed");
    assert!(!sandbox.exists("out/d/m"));
    sandbox.holds("out/d/n", "");
}
