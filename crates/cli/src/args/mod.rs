//! The one definition of the flags, for both tools.

mod analyzing;
mod effort;
mod groups;
mod help;
mod packing;
mod secrets;
mod snapshots;
mod tool;
mod unpacking;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};

use clap::builder::{OsStringValueParser, TypedValueParser};
use clap::error::ErrorKind;
use clap::{ArgAction, FromArgMatches, Parser};
use pleat_archive::Resources;

use crate::remote::is_url;
use crate::ui::units::parse_size;
use analyzing::Analyzing;
use packing::Packing;
use secrets::Secrets;
pub(crate) use snapshots::KeepRules;
use snapshots::Updating;
pub use tool::Tool;
use unpacking::Unpacking;

/// The operand that stands for a standard stream.
pub(crate) const DASH: &str = "-";
/// The flags under one of these headings are left out of the other tool's help.
const PACKING: &str = "Packing";
const UNPACKING: &str = "Unpacking";

#[derive(Debug, Parser)]
#[command(version, args_override_self = true, max_term_width = 100)]
pub(crate) struct Args {
    /// With none, or with -, standard input
    #[arg(value_name = "PATH")]
    pub(crate) paths: Vec<PathBuf>,

    /// Write to standard output, and remove nothing
    #[arg(short = 'c', long, alias = "to-stdout", conflicts_with = "output")]
    pub(crate) stdout: bool,
    /// Unpack, as unpleat does
    #[arg(short, long, alias = "uncompress")]
    decompress: bool,
    /// Write one output, OUT, and remove nothing without --rm
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
    /// Find the inputs in DIR when packing; extract into DIR when unpacking
    #[arg(short = 'C', long, value_name = "DIR")]
    pub(crate) directory: Option<PathBuf>,
    /// Replace existing files, follow links, and use a terminal for compressed data
    #[arg(short, long)]
    pub(crate) force: bool,
    /// Keep the input file
    #[arg(short, long, overrides_with = "rm")]
    pub(crate) keep: bool,
    /// Remove the input files, even with -o or -C; never a directory, and nothing with -c
    #[arg(long)]
    pub(crate) rm: bool,
    /// Return only when the output is on the disk
    #[arg(long)]
    pub(crate) synchronous: bool,
    /// Treat each file under a directory on its own
    #[arg(short, long)]
    pub(crate) recursive: bool,
    /// Leave out paths that match, and all under them
    #[arg(long, value_name = "GLOB", value_parser = pattern_parser())]
    pub(crate) exclude: Vec<String>,
    /// Read more patterns for --exclude from FILE, one per line; - is standard input
    #[arg(short = 'X', long, value_name = "FILE")]
    pub(crate) exclude_from: Vec<PathBuf>,
    /// Store or restore owners by number only
    #[arg(long)]
    pub(crate) numeric_owner: bool,
    /// Do not store or restore a lone file's name and time
    #[arg(short = 'n', long, overrides_with = "name")]
    pub(crate) no_name: bool,
    /// Store or restore a lone file's name and time
    #[arg(short = 'N', long)]
    pub(crate) name: bool,
    /// The ending of archives' names
    #[arg(short = 'S', long, default_value = ".pleat", allow_hyphen_values = true)]
    pub(crate) suffix: OsString,
    /// Use N threads [default: one for each core]
    #[arg(short = 'T', long, value_name = "N")]
    threads: Option<usize>,
    /// Use no more memory for blocks, models and names, or fail
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<u64>,
    /// Print one JSON object per line
    #[arg(long)]
    pub(crate) json: bool,
    /// Separate names by NUL: in --files-from, and in what -l and --changes print
    #[arg(short = '0', long)]
    pub(crate) null: bool,
    /// Print no warnings and no progress bar
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    pub(crate) quiet: bool,
    /// Report on each input; twice, name each entry too
    #[arg(short, long, action = ArgAction::Count)]
    pub(crate) verbose: u8,

    #[command(flatten)]
    pub(crate) secrets: Secrets,
    #[command(flatten, next_help_heading = PACKING)]
    pub(crate) packing: Packing,
    #[command(flatten, next_help_heading = PACKING)]
    pub(crate) analyzing: Analyzing,
    #[command(flatten, next_help_heading = PACKING)]
    pub(crate) updating: Updating,
    #[command(flatten, next_help_heading = UNPACKING)]
    pub(crate) unpacking: Unpacking,
}

/// Takes a pattern in any bytes, as a name may be.
fn pattern_parser() -> impl TypedValueParser<Value = String> {
    OsStringValueParser::new().map(|pattern| pattern_from(pattern.as_encoded_bytes()))
}

/// A pattern as the library takes it, in which a NUL marks each byte that is not UTF-8.
pub(crate) fn pattern_from(bytes: &[u8]) -> String {
    let mut pattern = String::new();
    for chunk in bytes.utf8_chunks() {
        pattern.push_str(chunk.valid());
        pattern.extend(chunk.invalid().iter().flat_map(|&byte| ['\0', byte.into()]));
    }
    pattern
}

pub(crate) fn is_dash(path: &Path) -> bool {
    path.as_os_str() == DASH
}

fn is_stdin(path: &Path) -> bool {
    is_dash(path) || path == Path::new("/dev/stdin")
}

impl Args {
    pub(crate) fn from_process(tool: Tool) -> Result<Self, clap::Error> {
        let mut command = tool.parser();
        let matches = match command.try_get_matches_from_mut(std::env::args_os()) {
            // The help is laid out only when it is asked for, which spares every other start.
            Err(error) if error.kind() == ErrorKind::DisplayHelp => {
                help::with_brief_help(tool).try_get_matches()?
            }
            matches => matches?,
        };
        let mut args = Self::from_arg_matches(&matches)?;
        args.decompress |= tool == Tool::Unpleat;
        args.follow_format(&matches);
        if let Some(message) = args
            .contradiction()
            .or_else(|| args.contradiction_in_secrets())
            .or_else(|| args.contradiction_in_snapshots())
        {
            return Err(command.error(ErrorKind::ArgumentConflict, message));
        }
        Ok(args)
    }

    /// Whether the data, or the list of paths, comes from standard input.
    pub(crate) fn reads_stdin(&self) -> bool {
        let list = self.packing.files_from.as_ref().filter(|_| !self.is_unpacking());
        self.paths.iter().chain(list).any(|path| is_stdin(path))
            || (self.paths.is_empty() && list.is_none())
    }

    fn contradiction(&self) -> Option<&'static str> {
        let is_packing = !self.is_unpacking();
        let packing = &self.packing;
        let prunes_trees = packing.gitignore || packing.exclude_caches || packing.no_recursion;
        let shapes_archive = packing.max
            || packing.method.is_some()
            || packing.block_size.is_some()
            || packing.long
            || packing.independent
            || packing.parity.is_some();
        let scans = prunes_trees || packing.dereference || packing.one_file_system;
        let walks = self.recursive || scans || packing.files_from.is_some();
        let has_several = self.paths.len() > 1 || self.recursive || packing.files_from.is_some();
        let pruned = self.paths.iter().filter(|_| self.updating.prune);
        let writes_to_url = self.output.iter().chain(pruned).any(|path| is_url(path));
        let checks = [
            (writes_to_url, "an archive at a URL can only be read"),
            (
                is_packing && self.null && self.packing.files_from.is_none(),
                "the levels are -1 to -9; -0 says that --files-from is separated by NUL",
            ),
            (
                is_packing && packing.target().is_some() && (shapes_archive || packing.from_tar),
                "--max, --method, --block-size, --long, --independent, --parity and --from-tar \
                 are for pleat's own format",
            ),
            (
                is_packing && packing.from_tar && walks,
                "--from-tar takes its members from the tar; only --exclude chooses among them",
            ),
            (
                is_packing && packing.from_tar && self.output.is_some() && self.paths.len() > 1,
                "-o takes one tar; join several with -c",
            ),
            (
                is_packing && packing.convert && scans,
                "--convert takes its entries from the archive; choose among them with --member, \
                 --include or --exclude",
            ),
            (
                is_packing && packing.convert && self.output.is_some() && has_several,
                "-o takes one archive; join several with -c",
            ),
            (
                is_packing && packing.needs_names() && self.stdout && has_several,
                "files of this format cannot be joined; to put several paths in one, use -o -",
            ),
            (
                self.suffix.is_empty() || self.suffix.as_encoded_bytes().contains(&b'/'),
                "the suffix must not be empty or hold a slash",
            ),
            (
                is_packing && !packing.convert && self.selects_members(),
                "--member, --include and --strip-components are for unpacking; add -d",
            ),
            (
                is_packing && self.recursive && self.output.is_none() && prunes_trees,
                "-r takes every file; to leave some out, use --exclude",
            ),
            (
                self.exclude_from.iter().any(|file| is_stdin(file)) && self.reads_stdin(),
                "standard input cannot hold both the patterns of --exclude-from and the input",
            ),
            (
                !is_packing && self.directory.is_some() && (self.stdout || self.output.is_some()),
                "-C extracts into a directory, and so excludes -c and -o",
            ),
            (
                !is_packing && self.output.is_some() && self.paths.len() > 1,
                "-o takes one archive; join several with -c",
            ),
            (
                !is_packing && self.rm && self.recursive && self.output.is_some(),
                "-o takes one archive, so --rm cannot go with -r",
            ),
            (
                self.unpacking.mount.is_some() && self.paths.len() > 1,
                "--mount takes one archive; join several with cat",
            ),
            (
                self.unpacking.mount.is_some() && !cfg!(feature = "mount"),
                "this pleat was built without the `mount` feature",
            ),
        ];
        checks.into_iter().find_map(|(is_wrong, message)| is_wrong.then_some(message))
    }

    pub(crate) fn resources(&self) -> Resources {
        let mut resources = Resources::default();
        resources.threads = self.threads.and_then(NonZeroUsize::new);
        resources.memory_limit = self.memory_limit;
        resources
    }

    pub(crate) fn is_unpacking(&self) -> bool {
        self.decompress || self.is_inspecting() || self.unpacking.to_tar || self.unpacking.repair
    }

    /// Whether archives are only looked at.
    pub(crate) fn is_inspecting(&self) -> bool {
        let Unpacking { test, list, compare, mount, snapshots, changes, .. } = &self.unpacking;
        *test || *list || *snapshots || *changes || compare.is_some() || mount.is_some()
    }

    pub(crate) fn selects_members(&self) -> bool {
        let Unpacking { member, include, strip_components, .. } = &self.unpacking;
        !member.is_empty() || !include.is_empty() || *strip_components > 0
    }

    pub(crate) fn selects_entries(&self) -> bool {
        self.selects_members() || !self.exclude.is_empty()
    }
}
