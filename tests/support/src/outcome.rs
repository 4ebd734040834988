//! A command that is running, and how it ended.

use std::io::Write;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::thread;
use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process, kill_process_group};

/// Turns a hang into a failure. No test comes near it.
const PATIENCE: Duration = Duration::from_secs(180);

/// A command whose three standard streams are pipes.
pub struct Running {
    pub child: Child,
    description: String,
    _calls_off_the_watchdog: Sender<()>,
}

impl Running {
    pub fn start(mut command: Command) -> Self {
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let words: Vec<_> = command.get_args().map(|word| word.to_string_lossy()).collect();
        let description = format!("{} {}", command.get_program().display(), words.join(" "));
        let child = command.process_group(0).spawn().expect(&description);
        let (call_off, called_off) = mpsc::channel();
        let group = Pid::from_child(&child);
        thread::spawn(move || {
            if called_off.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                kill_process_group(group, Signal::KILL).unwrap();
            }
        });
        Self { child, description, _calls_off_the_watchdog: call_off }
    }

    pub fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// Sends the rest of standard input, closes it, and waits for the end.
    pub fn finish(mut self, input: &[u8]) -> Outcome {
        let stdin = self.child.stdin.take();
        let output = thread::scope(|scope| {
            // A command may rightly end before it has read everything.
            scope.spawn(|| stdin.map(|mut stdin| stdin.write_all(input)));
            self.child.wait_with_output().unwrap()
        });
        Outcome {
            description: self.description,
            status: output.status,
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).expect("messages are UTF-8"),
        }
    }
}

#[must_use = "assert how the command ended"]
pub struct Outcome {
    description: String,
    pub status: ExitStatus,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl Outcome {
    #[track_caller]
    fn require(&self, holds: bool, expectation: impl std::fmt::Display) -> &Self {
        let start = String::from_utf8_lossy(&self.stdout[..self.stdout.len().min(2000)]);
        assert!(
            holds,
            "expected {expectation}\n$ {}\n{}\nstderr: {}\nstdout: {start:?}",
            self.description, self.status, self.stderr
        );
        self
    }

    #[track_caller]
    pub fn exits(&self, code: i32) -> &Self {
        self.require(self.status.code() == Some(code), format_args!("status {code}"))
    }

    /// Status 0, and nothing on standard error.
    #[track_caller]
    pub fn ok(&self) -> &Self {
        self.exits(0).require(self.stderr.is_empty(), "no message")
    }

    /// Status 1, with `message` on standard error.
    #[track_caller]
    pub fn fails(&self, message: &str) -> &Self {
        self.exits(1).says(message)
    }

    /// Status 2, with `message` on standard error.
    #[track_caller]
    pub fn warns(&self, message: &str) -> &Self {
        self.exits(2).says(message)
    }

    /// Death by `signal`, without a word.
    #[track_caller]
    pub fn dies_of(&self, signal: Signal) -> &Self {
        let is_quiet_death =
            self.status.signal() == Some(signal.as_raw()) && self.stderr.is_empty();
        self.require(is_quiet_death, format_args!("a quiet death by {signal:?}"))
    }

    #[track_caller]
    pub fn says(&self, message: &str) -> &Self {
        self.require(self.stderr.contains(message), format_args!("the message {message:?}"))
    }

    /// Standard output is exactly `bytes`.
    #[track_caller]
    pub fn prints(&self, bytes: impl AsRef<[u8]>) -> &Self {
        let bytes = bytes.as_ref();
        let start = String::from_utf8_lossy(&bytes[..bytes.len().min(2000)]);
        self.require(self.stdout == bytes, format_args!("{} bytes: {start:?}", bytes.len()))
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).expect("standard output is UTF-8")
    }

    /// Standard output as one JSON value per line.
    pub fn json(&self) -> Vec<serde_json::Value> {
        self.text().lines().map(|line| serde_json::from_str(line).expect(line)).collect()
    }
}
