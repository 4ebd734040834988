//! Failures that show only when a file is closed, and `--synchronous`.

use pleat_testing::{Sandbox, noise};

fn with_archives() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("t/small", "little");
    for name in ["t/large", "t/twin", "f"] {
        sandbox.write(name, noise(20_000, 1));
    }
    sandbox.sh("pleat --block-size 8K t && pleat -o lone.pleat f").ok();
    sandbox
}

/// The calls that the calling thread of `command` makes, with the paths of their files.
fn trace(sandbox: &Sandbox, calls: &str, command: &str) -> Vec<String> {
    sandbox.sh(&format!("strace -y -o ../trace -e trace={calls} {command}")).exits(0);
    let trace = String::from_utf8(sandbox.read("../trace")).unwrap();
    trace.lines().filter(|line| line.contains('(')).map(String::from).collect()
}

#[test]
fn a_file_that_fails_to_close_gets_no_name_and_costs_no_input() {
    for (command, files) in [
        ("pleat f", 1),
        ("pleat t -o new", 1),
        ("unpleat lone.pleat", 1),
        ("unpleat -o new lone.pleat", 1),
        ("unpleat --to-tar -o new t.pleat", 1),
        ("unpleat --repair -o new t.pleat", 1),
        // The large file is closed once more before its twin is copied from it.
        ("unpleat -C out t.pleat", 3),
    ] {
        let command = format!("{command} -T1");
        let sound = with_archives();
        let closes = trace(&sound, "close", &command);
        // Where a link gives a file its name, a handle for reading it still shows the hidden one.
        let is_pending = |line: &str| line.contains("/.pleat-") && !line.contains("(deleted)");
        let written: Vec<_> = (1..).zip(&closes).filter(|(_, line)| is_pending(line)).collect();
        assert_eq!(written.len(), files, "{command}: {closes:#?}");
        for (nth, _) in written {
            let sandbox = with_archives();
            let before = sandbox.names("");
            let script = format!("strace -o ../trace -e inject=close:error=EDQUOT:when={nth}");
            sandbox.sh(&format!("{script} {command}")).fails("cannot write: Disk quota exceeded");
            let mut after = sandbox.names("");
            assert!(!after.iter().any(|name| name.contains(".pleat-")), "{command}: {after:?}");
            assert!(after.iter().filter(|name| name.starts_with("out/t/")).count() < 3);
            after.retain(|name| !name.starts_with("out"));
            assert_eq!(after, before, "{command}");
        }
    }
}

#[test]
fn a_small_file_that_fails_to_close_is_removed() {
    let sandbox = with_archives();
    let failing = "strace -f -o ../trace -P $(pwd -P)/out/t/small -e inject=close:error=EDQUOT";
    sandbox.sh(&format!("{failing} unpleat -C out t.pleat")).fails("t/small: cannot write: Disk");
    assert_eq!(sandbox.names("out/t"), ["large", "twin"]);
}

#[test]
fn standard_output_that_fails_to_close_is_an_error() {
    let sandbox = with_archives();
    let failing = "strace -f -o ../trace -P $(pwd -P)/printed -e inject=close:error=EDQUOT";
    for command in [
        "pleat -c t",
        "pleat <f",
        "pleat --analyze t/small",
        "unpleat -c t.pleat",
        "unpleat -cf f",
        "unpleat -l t.pleat",
        "unpleat -t --json t.pleat",
        "unpleat --to-tar t.pleat",
        "unpleat --repair -c t.pleat",
        "unpleat --compare . --json t.pleat",
    ] {
        sandbox.sh(&format!("{command} >printed")).exits(0);
        let outcome = sandbox.sh(&format!("{failing} {command} >printed"));
        outcome.fails("stdout: cannot write: Disk quota exceeded");
    }
}

const TREE_SYNC: &str = if cfg!(plain_unix) { "sync" } else { "syncfs" };

#[test]
fn only_synchronous_syncs_new_outputs_and_reports_a_failure_to() {
    for (command, expected) in [
        ("pleat -o new t", &["fsync", "fsync"][..]),
        ("pleat -k f", &["fsync", "fsync"]),
        ("pleat -c t >new", &["fsync"]),
        ("unpleat -k lone.pleat", &["fsync", "fsync"]),
        ("unpleat -o new lone.pleat", &["fsync", "fsync"]),
        ("unpleat -c t.pleat >new", &["fsync"]),
        ("unpleat -C out t.pleat", &[TREE_SYNC]),
    ] {
        assert_eq!(trace(&with_archives(), "/sync", command), [""; 0], "{command}");
        let command = format!("{command} --synchronous");
        let syncs = trace(&with_archives(), "/sync", &command);
        let calls: Vec<_> = syncs.iter().map(|line| line.split_once('(').unwrap().0).collect();
        assert_eq!(calls, expected, "{command}");
        // That call has no way to report a failure.
        if expected != ["sync"] {
            let script = format!("strace -o ../trace -e inject=fsync,syncfs:error=EIO {command}");
            with_archives().sh(&script).fails("cannot write: Input/output error");
        }
    }
    assert_eq!(trace(&with_archives(), "/sync", "pleat --synchronous -c t | wc"), [""; 0]);
}

#[test]
fn a_tree_is_synced_after_its_last_change() {
    let calls = "sync,syncfs,utimensat,fchmod,pwrite64,renameat2";
    let calls = trace(&with_archives(), calls, "unpleat -T1 --synchronous -C out t.pleat");
    assert!(calls.last().unwrap().starts_with(TREE_SYNC), "{calls:#?}");
}
