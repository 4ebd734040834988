//! A real mount at `mnt` in a sandbox.

use std::fs::{self, File};

use pleat_testing::{Outcome, Running, Sandbox, not_checked};
use rustix::process::Signal;

use crate::wait_until;

/// Whether this user can mount. If not, says so.
#[must_use]
pub(crate) fn has_fuse() -> bool {
    let opened = File::options().read(true).write(true).open("/dev/fuse");
    opened.inspect_err(|error| not_checked("a mount", &format!("/dev/fuse: {error}"))).is_ok()
}

/// The line that the kernel has for the mount, if there is one.
pub(crate) fn mount_line(sandbox: &Sandbox) -> Option<String> {
    let point = format!(" {} ", sandbox.path("").canonicalize().unwrap().join("mnt").display());
    let mounts = fs::read_to_string("/proc/self/mounts").unwrap();
    mounts.lines().find(|line| line.contains(&point)).map(String::from)
}

pub(crate) struct Mounted<'a> {
    sandbox: &'a Sandbox,
    running: Option<Running>,
}

impl<'a> Mounted<'a> {
    pub(crate) fn new(sandbox: &'a Sandbox, arguments: &str) -> Self {
        Self::by(sandbox, &format!("unpleat --mount mnt {arguments}"))
    }

    pub(crate) fn by(sandbox: &'a Sandbox, command: &str) -> Self {
        sandbox.mkdir("mnt");
        // A test runner in the background may have SIGINT or SIGHUP ignored.
        let mut running = sandbox.start(&format!("exec env --default-signal {command}"));
        wait_until(|| mount_line(sandbox).is_some() || running.child.try_wait().unwrap().is_some());
        assert!(mount_line(sandbox).is_some(), "not mounted: {}", running.finish(b"").stderr);
        Self { sandbox, running: Some(running) }
    }

    pub(crate) fn process(&self) -> u32 {
        self.running.as_ref().unwrap().child.id()
    }

    pub(crate) fn unmount(self) -> Outcome {
        self.sandbox.sh("fusermount3 -u mnt").ok();
        self.finish()
    }

    pub(crate) fn signal(self, signal: Signal) -> Outcome {
        self.running.as_ref().unwrap().signal(signal);
        self.finish()
    }

    fn finish(mut self) -> Outcome {
        let outcome = self.running.take().unwrap().finish(b"");
        assert_eq!(mount_line(self.sandbox), None);
        outcome
    }
}

impl Drop for Mounted<'_> {
    /// A test that fails leaves no mount behind.
    fn drop(&mut self) {
        if mount_line(self.sandbox).is_some() {
            drop(self.sandbox.sh("fusermount3 -uz mnt"));
        }
    }
}
