//! Running out of memory is an error like any other.

use std::os::unix::process::ExitStatusExt;
use std::thread;
use std::time::Duration;

use pleat_testing::{Outcome, Sandbox, noise};
use rustix::process::Signal;

fn assert_nothing_is_hidden(sandbox: &Sandbox) {
    let names = sandbox.names("");
    assert!(!names.iter().any(|name| name.contains(".pleat-")), "{names:?}");
}

#[test]
fn no_limit_on_addresses_makes_many_threads_abort() {
    let sandbox = Sandbox::new();
    sandbox.write("f", noise(12 << 20, 1));
    sandbox.sh("pleat -k f").ok();
    // Below this, the loader itself gives up.
    let starts = |megabytes| sandbox.sh(&format!("ulimit -c 0 -v {megabytes}000; pleat -V")).status;
    let least = (4..100).find(|&megabytes| starts(megabytes).success()).unwrap();
    for megabytes in [least + 2, least + 10, least + 26, least + 58, 200, 600, 1200] {
        for command in ["pleat -f -o new f", "unpleat -f -C out f.pleat"] {
            let outcome = sandbox.sh(&format!("ulimit -v {megabytes}000; {command} -T16"));
            if megabytes >= 200 || outcome.status.success() {
                outcome.ok();
            } else {
                outcome.fails("memory");
            }
            assert_nothing_is_hidden(&sandbox);
        }
    }
}

#[test]
fn the_stack_has_grown_before_addresses_run_out() {
    let (sandbox, data) = (Sandbox::new(), noise(1000, 1));
    let check = |id| {
        let stack = sandbox.sh(&format!("awk '/VmStk/ {{ print $2 }}' /proc/{id}/status"));
        assert!(stack.ok().text().trim().parse::<u32>().unwrap() >= 1024);
    };
    disturbed(&sandbox, "pleat -o new", &data, check).ok();
}

/// Starts `command` on a pipe, and calls `disturb` with its process once it has a hidden file.
fn disturbed(sandbox: &Sandbox, command: &str, input: &[u8], disturb: impl Fn(u32)) -> Outcome {
    let running = sandbox.start(&format!("ulimit -c 0 -v 8000000; exec {command}"));
    std::io::Write::write_all(&mut running.child.stdin.as_ref().unwrap(), &input[..1000]).unwrap();
    let has_started = |_| {
        thread::sleep(Duration::from_millis(10));
        sandbox.names("").iter().any(|name| name.contains(".pleat-"))
    };
    assert!((0..6000).any(has_started), "{command} made no hidden file");
    disturb(running.child.id());
    running.finish(&input[1000..])
}

#[test]
fn memory_that_runs_out_midway_leaves_no_file() {
    let sandbox = Sandbox::new();
    let data = noise(12 << 20, 1);
    let archive = sandbox.feed("pleat", &data).ok().stdout.clone();
    for (command, input) in [("pleat -T4 -o new", &data), ("unpleat -T4 -o new", &archive)] {
        let take_memory = |id| _ = sandbox.sh(&format!("prlimit --pid {id} --as=1000000")).ok();
        disturbed(&sandbox, command, input, take_memory).fails("pleat: out of memory");
        assert_eq!(sandbox.names(""), [""; 0]);
    }
}

#[test]
fn an_abort_is_put_down_to_memory_only_if_there_is_none() {
    let (sandbox, data) = (Sandbox::new(), noise(1000, 1));
    let run = |script: &str| {
        let disturb =
            |id| _ = sandbox.sh(&format!("id={id}; {script} kill -ABRT $id || true")).exits(0);
        let outcome = disturbed(&sandbox, "pleat -o new", &data, disturb);
        assert_eq!(sandbox.names(""), [""; 0]);
        outcome
    };
    assert_eq!(run("").status.signal(), Some(Signal::ABORT.as_raw()));
    run("prlimit --pid $id --as=1000000;").fails("out of memory");
}
