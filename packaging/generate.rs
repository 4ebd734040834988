//! Writes the man pages and shell completions of both tools, from the one definition of their flags.
//!
//! `cargo run --example generate -- DIR` lays them out under DIR as they are under `/usr/share`.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use clap::Parser;
use clap_complete::Shell;
use clap_mangen::Man;
use clap_mangen::roff::{Roff, bold, roman};
use pleat_cli::Tool;

#[derive(Parser)]
struct Args {
    /// Where the files go
    directory: PathBuf,
}

fn main() -> io::Result<()> {
    let share = Args::parse().directory;
    for (tool, other) in [(Tool::Pleat, Tool::Unpleat), (Tool::Unpleat, Tool::Pleat)] {
        let mut command = tool.command();
        let name = tool.name();
        write_man_page(tool, other, &mut create(&share, format!("man/man1/{name}.1"))?)?;
        for (shell, path) in [
            (Shell::Bash, format!("bash-completion/completions/{name}")),
            (Shell::Fish, format!("fish/vendor_completions.d/{name}.fish")),
            (Shell::Zsh, format!("zsh/vendor-completions/_{name}")),
        ] {
            clap_complete::generate(shell, &mut command, name, &mut create(&share, path)?);
        }
    }
    Ok(())
}

fn create(share: &Path, relative: String) -> io::Result<File> {
    let path = share.join(relative);
    fs::create_dir_all(path.parent().unwrap_or(share))?;
    File::create(path)
}

fn write_man_page(tool: Tool, other: Tool, out: &mut File) -> io::Result<()> {
    let man = Man::new(tool.command());
    man.render_title(out)?;
    man.render_name_section(out)?;
    man.render_synopsis_section(out)?;
    man.render_options_section(out)?;

    let mut rest = Roff::new();
    // The examples stand in columns, which filling would undo.
    rest.control("SH", ["EXAMPLES"]).control("nf", []);
    for line in tool.examples().lines() {
        rest.text([roman(line)]);
    }
    rest.control("fi", []);
    rest.control("SH", ["EXIT STATUS"]).text([roman(Tool::STATUSES)]);
    rest.control("SH", ["SEE ALSO"]).text([bold(other.name()), roman("(1), and the manual in")]);
    rest.text([roman("/usr/share/doc/pleat/docs.")]);
    rest.to_writer(out)
}
