//! What the `pleat` and `unpleat` binaries share: arguments, messages, progress and exit status.
//!
//! This is not an interface for other programs. They use `pleat-archive`.

mod args;
mod commands;
mod files;
mod remote;
mod sys;
mod ui;

use std::io::Write;
use std::process::ExitCode;

use args::Args;
#[doc(hidden)]
pub use args::Tool;
use clap::error::ErrorKind;
use commands::{analyze, pack, prune, unpack};
use files::{list, secrets};
use ui::console::Console;
use ui::failure::Failure;

/// Does what the process's arguments say.
#[doc(hidden)]
pub fn run(tool: Tool) -> ExitCode {
    sys::fail_cleanly_without_memory(tool.name(), sys::has_room);
    let mut args = match Args::from_process(tool).and_then(with_pattern_files) {
        Ok(args) => args,
        Err(message) => {
            let is_shown = message.print().and_then(|()| sys::Stdout.flush()).is_ok();
            return if message.use_stderr() || !is_shown {
                ExitCode::FAILURE
            } else {
                ExitCode::SUCCESS
            };
        }
    };
    let console = Console::new(tool.name(), args.quiet, args.verbose, args.reads_stdin());
    sys::survive_file_size_limit();
    if args.analyzing.is_wanted() {
        analyze::run(&args, &console);
    } else if let failure @ Err(_) = secrets::load(&mut args) {
        console.conclude(failure);
    } else if args.is_unpacking() {
        unpack::run(&args, &console);
    } else if args.updating.prune {
        prune::run(&args, &console);
    } else {
        pack::run(&args, &console);
    }
    console.exit_code()
}

/// Adds the patterns of `--exclude-from` to those of `--exclude`.
fn with_pattern_files(mut args: Args) -> Result<Args, clap::Error> {
    for file in &args.exclude_from {
        match list::read_patterns(file) {
            Ok(patterns) => args.exclude.extend(patterns),
            Err(Failure::Error(message) | Failure::Skipped(message)) => {
                return Err(clap::Error::raw(ErrorKind::Io, message + "\n"));
            }
            Err(Failure::Quiet) => return Err(clap::Error::new(ErrorKind::Io)),
        }
    }
    Ok(args)
}
