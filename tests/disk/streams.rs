//! Standard streams that another process has made non-blocking.

use pleat_testing::{Sandbox, noise};

fn non_blocking(stream: &str, command: &str) -> String {
    format!("perl -MFcntl -e 'fcntl({stream}, F_SETFL, O_NONBLOCK) or die; exec @ARGV' {command}")
}

#[test]
fn an_empty_input_is_waited_for() {
    let sandbox = Sandbox::new();
    let data = noise(100_000, 1);
    sandbox.write("f", &data);
    sandbox.sh("pleat -k f && echo f >list").ok();
    for (input, command, rest) in [
        ("f", "pleat", "| unpleat"),
        ("f.pleat", "unpleat", ""),
        ("f.pleat", "unpleat -q --repair", "| unpleat"),
        ("list", "pleat --files-from - -c", "| unpleat"),
        ("f.pleat", "strace -o ../trace -e inject=ppoll:error=ENOSYS unpleat", ""),
    ] {
        let slowly = format!("{{ head -c 1 {input}; sleep 0.3; tail -c +2 {input}; }}");
        let script = format!("{slowly} | {} {rest}", non_blocking("STDIN", command));
        sandbox.sh(&script).ok().prints(&data);
    }
}

#[test]
fn a_full_output_is_waited_for() {
    let sandbox = Sandbox::new();
    // More than a pipe holds, of data and of names.
    sandbox.write("t/f", noise(1_500_000, 1));
    (0..400).for_each(|number| sandbox.write(format!("t/{number:0200}"), ""));
    sandbox.sh("pleat t").ok();
    for (stream, command) in [
        ("STDOUT", "pleat -c t"),
        ("STDOUT", "unpleat -c t.pleat"),
        ("STDOUT", "unpleat -cf t/f"),
        ("STDOUT", "unpleat -l t.pleat"),
        ("STDOUT", "unpleat --to-tar t.pleat"),
        ("STDOUT", "unpleat -q --repair -c t.pleat"),
        ("STDERR", "unpleat -tvv t.pleat 2>&1"),
    ] {
        let expected = sandbox.sh(command);
        let script = format!("{} | {{ sleep 0.3; cat; }}", non_blocking(stream, command));
        sandbox.sh(&script).ok().prints(&expected.ok().stdout);
    }
}
