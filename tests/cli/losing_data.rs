//! Whatever fails, the only copy survives.

use std::os::unix::fs::{FileTypeExt, MetadataExt};

use pleat_testing::{Sandbox, noise, text};

const DIRECTIONS: [(&str, &str); 2] = [("pleat f", "f"), ("unpleat f.pleat", "f.pleat")];

/// A sandbox with only `source` in it, which is `f` or its archive.
fn holding(source: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("f", noise(100_000, 1));
    if source != "f" {
        sandbox.sh("pleat f").ok();
    }
    sandbox
}

#[test]
fn the_source_goes_only_after_the_output_is_checked_synced_and_named() {
    for (command, source) in DIRECTIONS {
        let sandbox = holding(source);
        sandbox.sh(&format!("strace -y -o ../trace {command}")).ok();
        let trace = String::from_utf8(sandbox.read("../trace")).unwrap();
        let step = |line: &str| {
            let is_hidden = line.contains(".pleat-");
            let is_source = line.contains(&format!("\"{source}\""));
            match line.split_once('(')?.0 {
                "write" | "pwrite64" | "writev" if is_hidden => Some("write"),
                "read" | "pread64" if is_hidden => Some("read back"),
                "fsync" => Some(if is_hidden { "sync file" } else { "sync directory" }),
                call if call.starts_with("rename") => Some("rename"),
                "linkat" if cfg!(plain_unix) => Some("rename"),
                call if call.contains("stat") && is_source => Some("look at source"),
                call if call.starts_with("unlink") && is_source => Some("remove source"),
                _ => None,
            }
        };
        let mut steps: Vec<_> =
            trace.lines().filter_map(step).skip_while(|step| *step != "write").collect();
        steps.dedup();
        let written: &[&str] = if source == "f" { &["write", "read back"] } else { &["write"] };
        let rest = ["sync file", "rename", "sync directory", "look at source", "remove source"];
        assert_eq!(steps, [written, &rest].concat());
    }
}

#[test]
fn a_failure_at_any_step_keeps_the_source() {
    for (command, source) in DIRECTIONS {
        for (fault, message, files) in [
            ("write:error=ENOSPC:when=1", "cannot write: No space left on device", 1),
            ("fsync:error=EIO:when=1", "cannot write: Input/output error", 1),
            (
                if cfg!(plain_unix) { "linkat,renameat:error=EIO" } else { "renameat2:error=EIO" },
                "cannot write: Input/output error",
                1,
            ),
            ("fsync:error=EIO:when=2", "cannot write: Input/output error", 2),
        ] {
            let sandbox = holding(source);
            let before = sandbox.read(source);
            sandbox.sh(&format!("strace -o ../trace -e inject={fault} {command}")).fails(message);
            sandbox.holds(source, before);
            assert_eq!(sandbox.names("").len(), files, "{command} with {fault}");
        }
    }
}

#[test]
fn an_archive_that_does_not_read_back_replaces_nothing() {
    let sandbox = holding("f");
    // The first write claims one byte, and writes none.
    let lying = "strace -o ../trace -e inject=write:retval=1:when=1 pleat f";
    sandbox.sh(lying).fails("f.pleat: does not read back");
    assert_eq!(sandbox.names(""), ["f"]);
}

#[test]
fn a_full_device_is_an_error_in_every_mode() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("d/f", "little");
    sandbox.sh("pleat -k d/f d").ok();
    for command in ["pleat -c d", "pleat <d/f", "unpleat -c d.pleat", "unpleat -l d.pleat"] {
        let outcome = sandbox.sh(&format!("{command} >/dev/full"));
        outcome.fails("stdout: cannot write: No space left on device");
    }
    for command in ["pleat -o /dev/full d", "unpleat -o /dev/full d/f.pleat"] {
        sandbox.sh(command).fails("/dev/full: cannot write: No space left on device");
    }
    assert_eq!(sandbox.names(""), ["d", "d/f", "d/f.pleat", "d.pleat"]);
}

#[test]
fn a_size_limit_on_the_last_byte_leaves_no_partial_output() {
    for (command, source) in DIRECTIONS.into_iter().chain([
        ("pleat -o out f", "f"),
        ("unpleat -o out f.pleat", "f.pleat"),
        ("unpleat -C . f.pleat", "f.pleat"),
    ]) {
        let sandbox = holding(source);
        let measure = if source == "f" { "pleat -c f" } else { "unpleat -c f.pleat" };
        let limit = sandbox.sh(measure).ok().stdout.len() - 1;
        let outcome = sandbox.sh(&format!("prlimit --fsize={limit} {command}"));
        outcome.fails("cannot write: File too large");
        assert_eq!(sandbox.names(""), [source]);
    }
}

#[test]
fn a_file_that_cannot_be_written_costs_only_itself() {
    let sandbox = Sandbox::new();
    sandbox.write("d/large", noise(100_000, 1));
    sandbox.write("d/small", "small");
    for (out, options) in [("whole", ""), ("pieces", "--block-size 8K")] {
        let script = format!("pleat -c {options} d | (ulimit -f 50; unpleat -C {out})");
        sandbox.sh(&script).fails("d/large: cannot write: File too large");
        assert_eq!(sandbox.names(out), ["d", "d/small"]);
    }
}

#[test]
fn what_cannot_be_read_is_named_and_the_rest_is_stored() {
    let sandbox = Sandbox::unprivileged();
    for name in ["d/good", "d/locked/inner", "d/secret"] {
        sandbox.write(name, name);
    }
    sandbox.sh("ln d/secret d/secret2 && chmod 0 d/locked d/secret").ok();
    (sandbox.sh("pleat d").fails("d/locked: cannot open: Permission denied"))
        .says("d/secret: cannot open: Permission denied")
        .says("d/secret2: cannot open: Permission denied");
    sandbox.sh("unpleat -t d.pleat && unpleat -l0 d.pleat").ok().prints("d\0d/good\0d/locked\0");

    sandbox.sh("pleat -f d/secret").fails("d/secret: cannot open: Permission denied");
    assert!(sandbox.exists("d/secret") && !sandbox.exists("d/secret.pleat"));
}

#[test]
fn an_incomplete_archive_never_replaces_an_older_one() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "new");
    sandbox.write("out", "older");
    sandbox.sh("pleat -f -o out f missing").fails("out: not replaced");
    sandbox.holds("out", "older");
    sandbox.sh("pleat -o nothing missing").fails("missing: cannot open");
    assert_eq!(sandbox.names(""), ["f", "out"]);
}

#[test]
fn a_file_of_size_zero_that_has_content_is_stored() {
    let sandbox = Sandbox::new();
    let script = "pleat -c /proc/self/cmdline | unpleat";
    sandbox.sh(script).ok().prints("pleat\0-c\0/proc/self/cmdline\0");
    let script = "pleat -o - -C /proc/self comm cmdline | unpleat -c --member comm";
    sandbox.sh(script).ok().prints("pleat\n");
}

#[test]
fn a_good_file_is_replaced_only_on_success() {
    let sandbox = holding("f.pleat");
    let mut archive = sandbox.read("f.pleat");
    sandbox.write("f", "good");
    sandbox.write("cut.pleat", &archive[..50_000]);
    archive[50_000] ^= 1;
    sandbox.write("f.pleat", archive);
    for (command, message) in [
        ("unpleat -f f.pleat", "corrupt"),
        ("unpleat -f -C . f.pleat", "corrupt"),
        ("unpleat -f -o f cut.pleat", "truncated"),
        ("unpleat -f -o f missing.pleat", "missing.pleat: cannot open"),
        ("rm f.pleat; unpleat -f f.pleat", "f.pleat: cannot open"),
    ] {
        sandbox.sh(command).fails(message);
        sandbox.holds("f", "good");
    }
    assert_eq!(sandbox.names(""), ["cut.pleat", "f"]);
}

#[test]
fn an_input_is_never_its_own_output() {
    let sandbox = holding("f");
    sandbox.sh("pleat -k f && ln f hard && ln -s f soft").ok();
    let archive = sandbox.read("f.pleat");
    for command in [
        "pleat -f -o f f",
        "pleat -f -o ./f f.pleat f",
        "pleat -f -o hard f",
        "pleat -f -o soft f",
        "pleat -f -o f <f",
        "pleat -c f >>f",
        "pleat <f >>f",
        "unpleat -f -o f.pleat f.pleat",
        "unpleat -c f.pleat >>f.pleat",
    ] {
        sandbox.sh(command).fails("is both input and output");
        sandbox.holds("f", noise(100_000, 1));
        sandbox.holds("f.pleat", &archive);
    }
}

#[test]
fn extracting_again_spares_what_the_archive_does_not_hold() {
    let sandbox = Sandbox::new();
    sandbox.write("d/sub/f", "packed");
    sandbox.write("d/was-a-file", "packed");
    sandbox.sh("pleat d && rm d/was-a-file && echo edited >d/sub/f && ln d/sub/f elsewhere").ok();
    sandbox.write("d/sub/unrelated", "mine");
    sandbox.write("d/was-a-file/unrelated", "mine");
    for _ in 0..2 {
        let outcome = sandbox.sh("unpleat -f d.pleat");
        outcome.fails("d/was-a-file: cannot replace: Directory not empty");
        sandbox.holds("d/sub/f", "packed");
        sandbox.holds("d/sub/unrelated", "mine");
        sandbox.holds("d/was-a-file/unrelated", "mine");
        sandbox.holds("elsewhere", "edited\n");
    }
}

#[test]
fn no_answer_is_read_from_a_pipe() {
    let sandbox = holding("f");
    sandbox.write("f.pleat", "older");
    for command in ["pleat -o f.pleat", "pleat f", "pleat -o f.pleat --files-from - f"] {
        sandbox.feed(command, "y\ny\n").warns("f.pleat: already exists; not overwritten");
        sandbox.holds("f.pleat", "older");
    }
}

#[test]
fn a_fifo_or_a_device_is_written_in_place() {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("f", "through");
    sandbox.sh("mkfifo -m 640 pipe && pleat -k f").ok();
    let inode = sandbox.stat("pipe").ino();
    sandbox.sh("unpleat <pipe & pleat -o pipe f && wait $!").ok().prints("through");
    sandbox.sh("cat pipe & unpleat -f -o pipe f.pleat && wait $!").ok().prints("through");
    let after = sandbox.stat("pipe");
    assert!(after.file_type().is_fifo() && after.ino() == inode);
    assert_eq!(sandbox.mode("pipe"), 0o640);
    sandbox.sh("pleat -f -o /dev/null f && unpleat -o /dev/null f.pleat && test -c /dev/null").ok();
}

#[test]
fn a_named_output_gets_the_mode_that_the_umask_gives() {
    let sandbox = Sandbox::new();
    sandbox.feed("umask 027; pleat -o a && umask 002 && unpleat -o b <a", "data").ok();
    assert_eq!([sandbox.mode("a"), sandbox.mode("b")], [0o640, 0o664]);
}

#[test]
fn a_failed_read_is_never_the_end_of_the_input() {
    let sandbox = holding("f");
    for command in ["pleat <.", "pleat -o out <.", "unpleat <.", "unpleat -t <."] {
        sandbox.sh(command).fails("stdin: cannot read: Is a directory").prints("");
    }
    let failing = |file: &str| {
        let path = sandbox.path(file);
        format!("strace -o ../trace -P {path:?} -e inject=read,pread64:error=EIO:when=3+")
    };
    for command in ["pleat -T1 --block-size 8K -o out <f", "pleat -T1 --block-size 8K -n f"] {
        sandbox.sh(&format!("{} {command}", failing("f"))).fails("cannot read: Input/output error");
        assert_eq!(sandbox.names(""), ["f"]);
    }
    let script = format!("{} pleat -T1 --block-size 8K f", failing("f"));
    sandbox.sh(&script).fails("f: cannot read: Input/output error");
    sandbox.holds("f", noise(100_000, 1));

    sandbox.sh("pleat -f --block-size 8K f").ok();
    let script = format!("{} unpleat -o out f.pleat", failing("f.pleat"));
    sandbox.sh(&script).fails("f.pleat: cannot read: Input/output error");
    assert_eq!(sandbox.names(""), ["f.pleat"]);
}

#[test]
fn looking_at_an_archive_never_removes_it() {
    let sandbox = holding("f.pleat");
    for look in ["t", "l", "c"] {
        for flags in [format!("-d -{look}"), format!("-{look} -d"), format!("-f{look}d")] {
            sandbox.sh(&format!("pleat {flags} f.pleat && unpleat f.pleat {flags}")).ok();
            assert_eq!(sandbox.names(""), ["f.pleat"]);
        }
    }
}

#[test]
fn a_directory_that_cannot_be_listed_can_still_be_worked_in() {
    if cfg!(plain_unix) {
        return pleat_testing::not_checked(
            "a directory that cannot be listed",
            "the plain twin must read it",
        );
    }
    let sandbox = Sandbox::unprivileged();
    sandbox.write("drop/f", text(1000, 1));
    let script = "chmod 300 drop && pleat drop/f && unpleat drop/f.pleat && pleat -o drop/a drop/f \
        && unpleat -C drop drop/a && chmod 700 drop";
    sandbox.sh(script).ok();
    assert_eq!(sandbox.names("drop"), ["a", "drop", "drop/f", "f"]);
    sandbox.holds("drop/drop/f", text(1000, 1));
}

#[test]
fn an_archive_is_left_out_of_itself() {
    let sandbox = Sandbox::new();
    sandbox.write("f", "data");
    for command in ["pleat -o out .", "pleat -f -o ./out .", "pleat -o - . >out"] {
        let outcome = sandbox.sh(command);
        outcome.exits(0);
        assert!(
            !outcome.stderr.contains(".pleat-"),
            "the hidden name is no news: {}",
            outcome.stderr
        );
        sandbox.sh("unpleat -l0 out").ok().prints(".\0f\0");
    }
}

#[test]
fn archives_are_not_removed_for_one_output_that_each_replaces() {
    let sandbox = Sandbox::new();
    sandbox.sh("mkdir d; echo 1 >d/a; echo 2 >d/b; pleat -r d").ok();
    sandbox.sh("unpleat -r -f --rm -o out d").fails("--rm cannot go with -r");
    assert_eq!(sandbox.names("d"), ["a.pleat", "b.pleat"]);
}
