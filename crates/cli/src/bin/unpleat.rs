//! The tool that unpacks.

fn main() -> std::process::ExitCode {
    pleat_cli::run(pleat_cli::Tool::Unpleat)
}
