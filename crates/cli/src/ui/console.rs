//! Messages on standard error, the prompt, and the exit status that they add up to.

use std::cell::Cell;
use std::fmt::Display;
use std::io::{self, BufRead, BufReader, IsTerminal, Write};
use std::process::ExitCode;

use crate::sys::Blocking;
use crate::ui::failure::Failure;
use crate::ui::progress::Bar;

/// In rising order of gravity.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Status {
    Success,
    Warning,
    Error,
}

pub(crate) struct Console {
    tool: &'static str,
    quiet: bool,
    pub(crate) verbosity: u8,
    /// Whether someone is at a terminal whose input is not also the data.
    pub(crate) can_ask: bool,
    pub(crate) bar: Bar,
    status: Cell<Status>,
}

impl Console {
    /// `reads_stdin` says that standard input holds data, and so no answers.
    pub(crate) fn new(tool: &'static str, quiet: bool, verbosity: u8, reads_stdin: bool) -> Self {
        Self {
            tool,
            quiet,
            verbosity,
            can_ask: !reads_stdin && io::stdin().is_terminal() && io::stderr().is_terminal(),
            bar: Bar::new(!quiet),
            status: Cell::new(Status::Success),
        }
    }

    pub(crate) fn exit_code(&self) -> ExitCode {
        crate::sys::die_if_signalled();
        match self.status.get() {
            Status::Success => ExitCode::SUCCESS,
            Status::Error => ExitCode::FAILURE,
            Status::Warning => ExitCode::from(2),
        }
    }

    /// Prints a line. A standard error that cannot be written is no reason to stop the work.
    pub(crate) fn say(&self, line: impl Display) {
        self.bar.suspend(|| drop(Blocking(io::stderr()).write_all(format!("{line}\n").as_bytes())));
    }

    /// A remark that leaves the status alone.
    pub(crate) fn notice(&self, message: impl Display) {
        if !self.quiet {
            self.say(format_args!("{}: {message}", self.tool));
        }
    }

    pub(crate) fn warning(&self, message: impl Display) {
        self.status.set(self.status.get().max(Status::Warning));
        self.notice(message);
    }

    pub(crate) fn error(&self, message: impl Display) {
        self.status.set(Status::Error);
        self.say(format_args!("{}: {message}", self.tool));
    }

    /// Reports how the work on one input ended.
    pub(crate) fn conclude(&self, result: Result<(), Failure>) {
        match result {
            Ok(()) | Err(Failure::Quiet) => {}
            Err(Failure::Error(message)) => self.error(message),
            Err(Failure::Skipped(message)) => self.warning(message),
        }
    }

    pub(crate) fn confirm_overwrite(&self, name: impl Display) -> bool {
        self.can_ask
            && self.bar.suspend(|| {
                let _ = write!(
                    Blocking(io::stderr()),
                    "{}: {name} already exists; overwrite (y or n)? ",
                    self.tool
                );
                let mut answer = Vec::new();
                let is_read = BufReader::with_capacity(1, Blocking(io::stdin()))
                    .read_until(b'\n', &mut answer)
                    .is_ok();
                is_read && matches!(&answer.trim_ascii().to_ascii_lowercase()[..], b"y" | b"yes")
            })
    }
}
