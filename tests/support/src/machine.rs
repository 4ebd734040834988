//! What this machine lets a test check, and how a test says what it had to leave out.

use std::io::{self, Write};
use std::thread;

use pleat_codec::Kernels;

/// Prints a line that starts with `NOT CHECKED`, which shows even when the test passes.
pub fn not_checked(what: &str, why: &str) {
    let line =
        format!("NOT CHECKED in {}: {what} ({why})\n", thread::current().name().unwrap_or("?"));
    // The test harness would capture `eprintln!`.
    io::stderr().write_all(line.as_bytes()).unwrap();
}

pub fn is_root() -> bool {
    rustix::process::geteuid().is_root()
}

/// Whether the tests run as root. If they do not, says that `what` is not checked.
#[must_use]
pub fn needs_root(what: &str) -> bool {
    if !is_root() {
        not_checked(what, "it needs root");
    }
    is_root()
}

/// The values of `PLEAT_KERNELS` that this CPU can run, slowest first. Says which it cannot: given
/// one of those, the tools would use another set without a word.
pub fn kernel_names() -> Vec<&'static str> {
    let names: Vec<_> = Kernels::available().into_iter().map(Kernels::name).collect();
    for missing in ["avx2", "avx512"].into_iter().filter(|name| !names.contains(name)) {
        not_checked(&format!("the {missing} kernels"), "this CPU cannot run them, in any test");
    }
    names
}

/// Debian puts setcap and nginx where an ordinary user's `PATH` does not look.
pub(crate) fn search_path() -> std::ffi::OsString {
    let mut path = std::env::var_os("PATH").unwrap_or_default();
    path.push(":/usr/sbin:/sbin");
    path
}

/// Fails the first test on a bare machine with the remedy, and not a later one with a riddle.
pub(crate) fn assert_programs_are_installed() {
    let directories: Vec<_> = std::env::split_paths(&search_path()).collect();
    let lines = include_str!("../programs").lines().filter(|line| !line.starts_with('#'));
    let missing: Vec<_> = lines
        .filter_map(|line| Some(line.split_once(':')?.0))
        .filter(|program| !directories.iter().any(|directory| directory.join(program).exists()))
        .collect();
    assert!(missing.is_empty(), "the tests need {}: run .ci/install", missing.join(", "));
}
