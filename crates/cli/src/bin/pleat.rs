//! The tool that packs.

fn main() -> std::process::ExitCode {
    pleat_cli::run(pleat_cli::Tool::Pleat)
}
