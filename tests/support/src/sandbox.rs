//! A fresh directory, and commands that run in it with the binaries under test on their `PATH`.

use std::env;
use std::ffi::{OsStr, OsString};
use std::fs::{self, Metadata, Permissions};
use std::os::unix::fs::{PermissionsExt, lchown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::machine::{assert_programs_are_installed, search_path};
use crate::{Outcome, Running, is_root};

const NOBODY: u32 = 65_534;

/// The directory of the `pleat` and `unpleat` that cargo built for the running test.
fn built_binaries() -> PathBuf {
    // A cargo that does not name them at run time puts them beside `deps`, which holds the test.
    let beside_deps = || env::current_exe().unwrap().parent().unwrap().with_file_name("pleat");
    let pleat = env::var_os("CARGO_BIN_EXE_pleat").map_or_else(beside_deps, PathBuf::from);
    assert!(pleat.is_file(), "{} is not built", pleat.display());
    pleat.parent().unwrap().into()
}

pub struct Sandbox {
    /// Holds `work`, and beside it whatever the tests must not see there.
    home: TempDir,
    binaries: PathBuf,
    /// Whom commands run as, if not as the user who runs the tests.
    user: Option<u32>,
}

impl Sandbox {
    pub fn new() -> Self {
        assert_programs_are_installed();
        // What a test makes must have the modes that its scripts would give it.
        rustix::process::umask(rustix::fs::Mode::from(0o022));
        let binaries = built_binaries();
        let sandbox = Self { home: TempDir::new().unwrap(), binaries, user: None };
        sandbox.mkdir("");
        sandbox
    }

    /// A sandbox whose commands run as an ordinary user, even if the tests run as root.
    pub fn unprivileged() -> Self {
        let mut sandbox = Self::new();
        if is_root() {
            let home = sandbox.home.path();
            // Copied by another process: a fork of this one could hold them open for writing.
            let mut install = Command::new("install");
            install.args(["pleat", "unpleat"].map(|name| sandbox.binaries.join(name)));
            assert!(install.arg(home).status().unwrap().success());
            (sandbox.binaries, sandbox.user) = (home.into(), Some(NOBODY));
            sandbox.hand_over(&sandbox.path(""));
        }
        sandbox
    }

    fn hand_over(&self, path: &Path) {
        for step in path.ancestors().take_while(|step| step.starts_with(self.home.path())) {
            self.user.inspect(|&user| lchown(step, Some(user), Some(user)).unwrap());
        }
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.home.path().join("work").join(name)
    }

    pub fn mkdir(&self, name: impl AsRef<Path>) {
        let path = self.path(name);
        fs::create_dir_all(&path).unwrap();
        self.hand_over(&path);
    }

    /// Writes a file of mode 0644, making its directories.
    pub fn write(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, bytes).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o644)).unwrap();
        self.hand_over(&path);
    }

    #[track_caller]
    pub fn read(&self, name: impl AsRef<Path>) -> Vec<u8> {
        let path = self.path(name);
        fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
    }

    /// Asserts a file's contents.
    #[track_caller]
    pub fn holds(&self, name: impl AsRef<Path>, bytes: impl AsRef<[u8]>) {
        let name = name.as_ref();
        assert!(self.read(name) == bytes.as_ref(), "{} holds other bytes", name.display());
    }

    pub fn exists(&self, name: impl AsRef<Path>) -> bool {
        fs::symlink_metadata(self.path(name)).is_ok()
    }

    /// Describes a link itself, not its target.
    #[track_caller]
    pub fn stat(&self, name: impl AsRef<Path>) -> Metadata {
        fs::symlink_metadata(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn mode(&self, name: impl AsRef<Path>) -> u32 {
        self.stat(name).permissions().mode() & 0o7777
    }

    /// The sorted paths of everything under a directory, hidden files included.
    pub fn names(&self, directory: impl AsRef<Path>) -> Vec<String> {
        let root = self.path(directory);
        let walk = walkdir::WalkDir::new(&root).min_depth(1).sort_by_file_name().into_iter();
        walk.map(|found| found.unwrap().path().strip_prefix(&root).unwrap().display().to_string())
            .collect()
    }

    /// A command that runs in the sandbox, in a plain environment.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut search = OsString::from(&self.binaries);
        search.push(":");
        search.push(search_path());
        let mut command = Command::new(program);
        command.current_dir(self.path("")).env_clear().env("PATH", search).env("TZ", "UTC");
        command.env("HOME", self.home.path()).env("TMPDIR", self.home.path());
        if let Some(user) = self.user {
            command.uid(user).gid(user);
        }
        command
    }

    /// Starts a bash script under `umask 022` and `pipefail`. To signal a tool, `exec` it.
    pub fn start(&self, script: &str) -> Running {
        let mut bash = self.command("bash");
        bash.args(["-o", "pipefail", "-c", &format!("umask 022; {script}")]);
        Running::start(bash)
    }

    /// Runs a bash script with an empty standard input.
    pub fn sh(&self, script: &str) -> Outcome {
        self.feed(script, b"")
    }

    /// Runs a bash script with `input` piped to it.
    pub fn feed(&self, script: &str, input: impl AsRef<[u8]>) -> Outcome {
        self.start(script).finish(input.as_ref())
    }
}

impl Drop for Sandbox {
    /// Locked directories would outlast an ordinary user's removal.
    fn drop(&mut self) {
        if !is_root() {
            let _ = Command::new("chmod").args(["-R", "u+rwX"]).arg(self.home.path()).output();
        }
    }
}
