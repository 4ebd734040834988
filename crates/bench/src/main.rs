//! pleat's benchmarks: the tools against other archivers, and the codec against zstd.

mod codec;
mod contender;
mod error;
mod plot;
mod race;
mod results;
mod table;
mod tree;

use std::process::ExitCode;

use clap::Parser;

/// Benchmarks for pleat. crates/bench/make-corpus fetches trees to run them on
#[derive(Parser)]
#[command(max_term_width = 100)]
enum Command {
    Race(race::Args),
    Codec(codec::Args),
    Table(table::Args),
    Plot(plot::Args),
}

fn main() -> ExitCode {
    let command = Command::parse();
    if cfg!(debug_assertions) && matches!(command, Command::Race(_) | Command::Codec(_)) {
        eprintln!("pleat-bench: this is a debug build, whose times mean nothing; use --release");
    }
    let outcome = match command {
        Command::Race(args) => race::run(&args),
        Command::Codec(args) => codec::run(&args),
        Command::Table(args) => table::run(&args),
        Command::Plot(args) => plot::run(&args),
    };
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    eprintln!("pleat-bench: {error}");
    ExitCode::FAILURE
}
