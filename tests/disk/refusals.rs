//! Each optional system call of docs/system-calls.md, refused in each way that systems have.

use pleat_testing::{Sandbox, assert_same_tree, noise};

const REFUSALS: [&str; 6] = ["ENOSYS", "EPERM", "EACCES", "EINVAL", "EOPNOTSUPP", "ENOTTY"];

/// Packs and extracts the tree `t`, and replaces its file with holes in both directions.
const WORK: &str = "set -e
    pleat -T2 --block-size 8K --synchronous t
    cat t.pleat | unpleat -T2 --synchronous -C out
    unpleat --compare out t.pleat
    unpleat -c t.pleat >printed
    pleat lone
    unpleat lone.pleat";

fn with_tree() -> Sandbox {
    let sandbox = Sandbox::unprivileged();
    sandbox.write("t/a/b/small", "little");
    for name in ["t/large", "t/a/twin", "t/holes"] {
        sandbox.write(name, noise(20_000, 1));
    }
    sandbox.write("../work.sh", WORK);
    sandbox.sh("truncate -s 300K t/holes && cp t/holes lone && chmod g+s . t t/a t/a/b").ok();
    sandbox
}

/// Does the work with `calls` refused. The first of them must be among those made.
fn survives(calls: &str, errors: &[&str]) {
    let first = calls.split(',').next().unwrap();
    let only_linux = ["renameat2", "openat2", "copy_file_range", "sysinfo", "madvise"];
    if cfg!(plain_unix) && only_linux.contains(&first) {
        return pleat_testing::not_checked(first, "the plain twin does not call it");
    }
    for error in errors {
        let sandbox = with_tree();
        let strace =
            format!("strace -f -o ../trace -e trace={calls} -e inject={calls}:error={error}");
        // Only the tools are traced, and not the shell.
        let wrap = |tool| format!("{tool}() {{ {strace} -A {tool} \"$@\"; }}");
        sandbox.sh(&format!("{}; {}; . ../work.sh", wrap("pleat"), wrap("unpleat"))).ok();
        let trace = String::from_utf8(sandbox.read("../trace")).unwrap();
        assert!(trace.contains(&format!("{first}(")), "{first} was never called");
        assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
        sandbox.holds("lone", sandbox.read("t/holes"));
        assert!(!sandbox.names("").iter().any(|name| name.contains(".pleat-")));
    }
}

#[test]
fn names_are_given_and_found_without_the_newer_calls() {
    for calls in ["renameat2", "linkat,renameat2", "openat2"] {
        survives(calls, &REFUSALS);
    }
    survives("statx", &REFUSALS);
}

#[test]
fn nothing_is_replaced_without_renameat2() {
    for calls in ["renameat2", "renameat2,linkat"] {
        let sandbox = Sandbox::new();
        // The name is taken once the output has been started.
        let late = "{ until ls .pleat-* >/dev/null 2>&1; do sleep 0.02; done; echo late >out; }";
        let script =
            format!("{late} | strace -o ../trace -e inject={calls}:error=EINVAL pleat -o out");
        sandbox.sh(&script).fails("File exists");
        sandbox.holds("out", "late\n");
    }
}

#[test]
fn files_are_copied_and_extended_without_the_kernel() {
    survives("copy_file_range", &[&REFUSALS[..], &["EXDEV", "EIO"]].concat());
    survives("ftruncate", &REFUSALS);
}

#[test]
fn holes_are_read_as_data_where_they_cannot_be_found() {
    for error in [&REFUSALS[..], &["ESPIPE"]].concat() {
        let sandbox = with_tree();
        sandbox.sh("pleat --block-size 8K t").ok();
        // Refusing every `lseek` would take the archive's too.
        for (path, command) in [
            ("t/holes", "pleat -o dense.pleat t"),
            ("out/t/a/twin -P $(pwd -P)/out/t/large", "unpleat -C out t.pleat"),
            ("out/t/holes", "unpleat --compare out t.pleat"),
        ] {
            if cfg!(plain_unix) && path.contains("twin") {
                pleat_testing::not_checked(command, "strace loses a file that a link has renamed");
                sandbox.sh(command).ok();
                continue;
            }
            let strace =
                format!("strace -f -o ../trace -P $(pwd -P)/{path} -e inject=lseek:error={error}");
            sandbox
                .sh(&format!("{strace} {command} && grep -q 'SEEK_DATA.*INJECTED' ../trace"))
                .ok();
        }
        sandbox.sh("unpleat --compare . dense.pleat").ok();
        assert_same_tree(sandbox.path("t"), sandbox.path("out/t"));
    }
}

#[test]
fn syncing_falls_back_to_wider_calls() {
    // The last resort syncs the whole machine, so it is refused too.
    survives("sync,syncfs,fsync", &REFUSALS);
}

#[test]
fn a_system_without_attributes_has_none_to_store() {
    survives("flistxattr,listxattr,llistxattr,getxattr,lgetxattr,fgetxattr", &REFUSALS);
}

#[test]
fn what_the_system_does_not_tell_is_done_without() {
    for calls in ["sysinfo", "prlimit64", "sched_getaffinity", "getgroups", "madvise"] {
        survives(calls, &REFUSALS);
    }
    survives("getrandom", &["ENOSYS", "EPERM"]);
}

#[test]
fn one_thread_does_the_work_if_no_other_can_start() {
    survives("clone3,clone", &["EAGAIN", "ENOMEM", "ENOSYS", "EPERM"]);
    survives("socketpair", &REFUSALS);
}

#[test]
fn refused_metadata_is_a_warning() {
    let sandbox = with_tree();
    sandbox.sh("pleat t").ok();
    for (calls, message) in [("utimensat", "set the time"), ("fchmod,fchmodat", "set the mode")] {
        for error in REFUSALS {
            let strace = format!("strace -f -o ../trace -e inject={calls}:error={error}");
            for command in ["unpleat -fp -C out t.pleat", "pleat lone"] {
                sandbox.sh(&format!("umask 077; {strace} {command}")).warns(message);
            }
            let outcome = sandbox.sh(&format!("chmod 644 lone.pleat; {strace} unpleat lone.pleat"));
            outcome.warns(message);
            sandbox.holds("out/t/large", sandbox.read("t/large"));
            sandbox.holds("lone", sandbox.read("t/holes"));
            sandbox.sh("chmod 644 lone && test ! -e lone.pleat").ok();
        }
    }
}
