//! What the `pleat` and `unpleat` binaries share: arguments, messages, progress and exit status.
//!
//! This is not an interface for other programs. They use `pleat-archive`.

mod args;
mod commands;
mod files;
mod sys;
mod ui;

use std::io::Write;
use std::process::ExitCode;

use args::Args;
#[doc(hidden)]
pub use args::Tool;
use commands::{analyze, pack, unpack};
use ui::console::Console;

/// Does what the process's arguments say.
#[doc(hidden)]
pub fn run(tool: Tool) -> ExitCode {
    sys::fail_cleanly_without_memory(tool.name());
    let args = match Args::from_process(tool) {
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
    let console = Console::new(tool, &args);
    sys::survive_file_size_limit();
    if args.analyzing.is_wanted() {
        analyze::run(&args, &console);
    } else if args.is_unpacking() {
        unpack::run(&args, &console);
    } else {
        pack::run(&args, &console);
    }
    console.exit_code()
}
