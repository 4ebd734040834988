//! What differs between the two tools: their names, and what their help shows.

use clap::{Command, CommandFactory};

use super::{Args, PACKING, UNPACKING, groups};

/// Which of the two binaries is running.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Tool {
    /// Packs, unless it is told otherwise.
    Pleat,
    /// Unpacks.
    Unpleat,
}

const PLEAT_EXAMPLES: &str = "\
pleat notes.txt                    Replace the file by notes.txt.pleat
pleat photos                       Pack the directory into photos.pleat
pleat -9 -o backup.pleat src docs  Pack several paths, with more effort
pg_dump shop | pleat >shop.pleat   Compress a pipe
pleat -d photos.pleat              Unpack; see unpleat --help";

const UNPLEAT_EXAMPLES: &str = "\
unpleat notes.txt.pleat            Replace the archive by notes.txt
unpleat -C /tmp/out backup.pleat   Extract into a directory
unpleat -l backup.pleat            List the entries
unpleat -t backup.pleat            Check every byte
unpleat -c --member src/main.rs backup.pleat
                                   Print one file";

impl Tool {
    /// What the exit statuses mean.
    pub const STATUSES: &str =
        "0 success, 1 error, 2 warning (something was skipped, nothing was lost).";

    /// The binary's name.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Pleat => "pleat",
            Self::Unpleat => "unpleat",
        }
    }

    /// Common commands, and what each does.
    pub const fn examples(self) -> &'static str {
        match self {
            Self::Pleat => PLEAT_EXAMPLES,
            Self::Unpleat => UNPLEAT_EXAMPLES,
        }
    }

    /// The tool's flags. Each takes the other's too, but leaves them out of its help.
    pub fn command(self) -> Command {
        self.parser().mut_args(|arg| if arg.is_hide_set() { arg } else { groups::grouped(arg) })
    }

    /// As [`Self::command`], without the groups, which only the help needs.
    pub(super) fn parser(self) -> Command {
        let (about, others) = match self {
            Self::Pleat => ("Compress files, and pack directories into archives", UNPACKING),
            Self::Unpleat => ("Extract, list and check pleat archives", PACKING),
        };
        Args::command().name(self.name()).about(about).mut_args(|arg| {
            let is_foreign = arg.get_help_heading() == Some(others)
                || (self == Self::Unpleat && arg.get_id() == "decompress");
            if is_foreign { arg.hide(true) } else { arg }
        })
    }
}
