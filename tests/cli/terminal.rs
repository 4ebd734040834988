//! The tools on a terminal, which `script` provides.

use std::io::{BufRead, BufReader};

use pleat_testing::{Outcome, Sandbox};

/// Runs `command` on a terminal on which `typed` is typed. Returns the screen as standard output.
fn on_terminal(sandbox: &Sandbox, command: &str, typed: &str) -> Outcome {
    let mut running = sandbox.start(&format!("exec script -qec '{command}' /dev/null"));
    let mut keyboard = running.child.stdin.take().unwrap();
    std::io::Write::write_all(&mut keyboard, typed.as_bytes()).unwrap();
    running.finish(b"")
}

#[test]
fn only_the_compressed_side_is_guarded() {
    let sandbox = Sandbox::new();
    on_terminal(&sandbox, "echo hi | pleat | unpleat", "").ok().prints("hi\r\n");
    on_terminal(&sandbox, "pleat >typed", "hi\n\x04").ok();
    sandbox.sh("unpleat <typed").ok().prints("hi\n");
    for (command, message) in [
        ("pleat", "not written to a terminal"),
        ("pleat -c typed", "not written to a terminal"),
        ("unpleat", "not read from a terminal"),
        ("unpleat -l", "not read from a terminal"),
    ] {
        assert!(on_terminal(&sandbox, command, "").exits(1).text().contains(message));
    }
    assert!(on_terminal(&sandbox, "pleat -cf typed", "").ok().stdout.starts_with(b"\xB7PLT"));
}

#[test]
fn a_yes_on_the_terminal_replaces_a_file() {
    for (typed, status, content) in
        [("y\n", 0, "new"), ("YES\n", 0, "new"), ("n\n", 2, "old"), ("\n", 2, "old")]
    {
        for command in ["unpleat d/f.pleat", "unpleat d.pleat"] {
            let sandbox = Sandbox::new();
            sandbox.sh("mkdir d; printf new >d/f; pleat d d/f; printf old >d/f").ok();
            let outcome = on_terminal(&sandbox, command, typed);
            assert!(
                outcome.exits(status).text().contains("d/f already exists; overwrite (y or n)? ")
            );
            sandbox.holds("d/f", content);
        }
    }
}

#[test]
fn nothing_is_asked_when_the_terminal_supplies_the_data() {
    let sandbox = Sandbox::new();
    sandbox.write("out", "old");
    on_terminal(&sandbox, "pleat -o out", "y\n").exits(2);
    sandbox.holds("out", "old");
}

#[test]
fn long_work_shows_a_bar_with_an_escaped_name() {
    let sandbox = Sandbox::new();
    sandbox.sh(r"mkfifo $'slow\e[2J'").ok();
    // The work lasts until the FIFO's writer is told to go.
    let command = "read go </dev/tty >slow* & pleat -c slow* >out";
    let mut running =
        sandbox.start(&format!("SHELL=bash TERM=xterm exec script -qec '{command}' /dev/null"));
    let mut bar = Vec::new();
    BufReader::new(running.child.stdout.as_mut().unwrap()).read_until(b'J', &mut bar).unwrap();
    assert!(bar.ends_with(br"slow\x1b[2J"), "{}", bar.escape_ascii());
    running.finish(b"\n").ok();
}
