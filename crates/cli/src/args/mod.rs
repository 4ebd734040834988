//! The one definition of the flags, for both tools.

mod analyzing;
mod effort;
mod options;
mod tool;

use std::ffi::OsString;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{ArgAction, ArgMatches, FromArgMatches, Parser, ValueEnum};
use pleat_archive::foreign::Compression;
use pleat_archive::{Level, Method, Parity};

use crate::units::parse_size;
use analyzing::Analyzing;
use effort::{Effort, LEVEL_FLAGS};
pub use tool::Tool;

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
    /// Write one output, OUT, and remove nothing
    #[arg(short, long, value_name = "OUT")]
    pub(crate) output: Option<PathBuf>,
    /// Find the inputs in DIR when packing; extract into DIR when unpacking
    #[arg(short = 'C', long, value_name = "DIR")]
    pub(crate) directory: Option<PathBuf>,
    /// Replace existing files, follow links, and use a terminal for compressed data
    #[arg(short, long)]
    pub(crate) force: bool,
    /// Keep the input file
    #[arg(short, long)]
    pub(crate) keep: bool,
    /// Treat each file under a directory on its own
    #[arg(short, long)]
    pub(crate) recursive: bool,
    /// Leave out paths that match, and all under them
    #[arg(long, value_name = "GLOB")]
    pub(crate) exclude: Vec<String>,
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
    /// Separate names by NUL: in --files-from, and in what -l prints
    #[arg(short = '0', long)]
    pub(crate) null: bool,
    /// Print no warnings and no progress bar
    #[arg(short, long, alias = "silent", overrides_with = "verbose")]
    pub(crate) quiet: bool,
    /// Report on each input; twice, name each entry too
    #[arg(short, long, action = ArgAction::Count)]
    pub(crate) verbose: u8,

    #[command(flatten, next_help_heading = PACKING)]
    pub(crate) packing: Packing,
    #[command(flatten, next_help_heading = PACKING)]
    pub(crate) analyzing: Analyzing,
    #[command(flatten, next_help_heading = UNPACKING)]
    pub(crate) unpacking: Unpacking,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Packing {
    #[command(flatten)]
    pub(crate) effort: Effort,
    /// Context mixing: the smallest archive, slow in both directions
    #[arg(long, overrides_with = "method")]
    max: bool,
    /// Use one method for all data [default: lz]
    #[arg(long, value_name = "NAME", value_parser = method_parser())]
    method: Option<Method>,
    /// Put at most SIZE bytes in a block, from 1K to 256M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) block_size: Option<u64>,
    /// Add PERCENT of repair data, from 1 to 100, for unpleat --repair
    #[arg(long, value_name = "PERCENT", value_parser = parse_parity)]
    pub(crate) parity: Option<Parity>,
    /// Leave out what .gitignore files name
    #[arg(long)]
    pub(crate) gitignore: bool,
    /// Read more paths from FILE, one per line; - is standard input
    #[arg(long, value_name = "FILE")]
    pub(crate) files_from: Option<PathBuf>,
    /// Store what symbolic links point to
    #[arg(long)]
    pub(crate) dereference: bool,
    /// Store nothing under a mount point
    #[arg(long)]
    pub(crate) one_file_system: bool,
    /// Store no owners or extended attributes, and SOURCE_DATE_EPOCH or 0 as every time
    #[arg(long)]
    pub(crate) reproducible: bool,
    /// Write another format; anything but a lone file goes into a tar first
    #[arg(long, value_name = "NAME", value_enum, default_value_t = Format::Pleat)]
    format: Format,
    /// Pack the members of a tar file, which may be in gzip or compress form
    #[arg(long)]
    pub(crate) from_tar: bool,
}

#[derive(Debug, clap::Args)]
pub(crate) struct Unpacking {
    /// Decode and check everything, and write nothing
    #[arg(short, long, group = "inspection")]
    pub(crate) test: bool,
    /// List the entries; with -v, the blocks and totals too
    #[arg(short, long, group = "inspection")]
    pub(crate) list: bool,
    /// Write the entries as a pax tar, to standard output or OUT
    #[arg(long, group = "inspection", conflicts_with = "directory")]
    pub(crate) to_tar: bool,
    /// Report what differs between the archive and what -C DIR would hold
    #[arg(long, value_name = "DIR", group = "inspection", conflicts_with = "directory")]
    pub(crate) compare: Option<PathBuf>,
    /// Restore a damaged archive from its parity, in place or into -o OUT
    #[arg(long, group = "inspection", conflicts_with = "directory")]
    pub(crate) repair: bool,
    /// Take only this path and what lies under it; repeatable
    #[arg(long, value_name = "PATH", allow_hyphen_values = true)]
    pub(crate) member: Vec<OsString>,
    /// Take only paths that match; repeatable
    #[arg(long, value_name = "GLOB")]
    pub(crate) include: Vec<String>,
    /// Drop the first N components of each path
    #[arg(long, value_name = "N", default_value_t = 0, hide_default_value = true)]
    pub(crate) strip_components: usize,
    /// Keep a damaged file as NAME.broken, with zeros in the lost ranges
    #[arg(long)]
    pub(crate) keep_broken: bool,
    /// Refuse an archive whose files hold more than SIZE bytes
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) max_output: Option<u64>,
    /// Ignore the umask, and restore set-id bits, devices and all extended attributes
    #[arg(short, long, alias = "same-permissions")]
    pub(crate) preserve_permissions: bool,
    /// Do not restore owners, even as root
    #[arg(long)]
    pub(crate) no_same_owner: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Pleat,
    Gzip,
    Compress,
}

/// gzip's own default, which people expect of a `.gz`.
const GZIP_LEVEL: Level = Level::new(6).unwrap();

fn parse_parity(text: &str) -> Result<Parity, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().ok();
    percent.and_then(Parity::from_percent).ok_or("expected a whole percentage from 1 to 100")
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    let names = PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()));
    names.try_map(|name| Method::from_name(&name).ok_or("no such method"))
}

impl Args {
    pub(crate) fn from_process(tool: Tool) -> Result<Self, clap::Error> {
        let mut command = tool.command();
        let matches = command.try_get_matches_from_mut(std::env::args_os())?;
        let mut args = Self::from_arg_matches(&matches)?;
        args.decompress |= tool == Tool::Unpleat;
        args.follow_format(&matches);
        match args.contradiction() {
            Some(message) => Err(command.error(clap::error::ErrorKind::ArgumentConflict, message)),
            None => Ok(args),
        }
    }

    /// Gives the suffix and the level the defaults of the format that is written.
    fn follow_format(&mut self, matches: &ArgMatches) {
        let suffix = match self.packing.format {
            _ if self.is_unpacking() => return,
            Format::Pleat => return,
            Format::Gzip => ".gz",
            Format::Compress => ".Z",
        };
        if matches.value_source("suffix") == Some(ValueSource::DefaultValue) {
            self.suffix = suffix.into();
        }
        if !LEVEL_FLAGS.iter().any(|id| matches.get_flag(id)) {
            self.packing.effort.0 = GZIP_LEVEL;
        }
    }

    fn contradiction(&self) -> Option<&'static str> {
        let is_packing = !self.is_unpacking();
        let chooses_inputs = !self.exclude.is_empty() || self.packing.gitignore;
        let packing = &self.packing;
        let shapes_archive = packing.max
            || packing.method.is_some()
            || packing.block_size.is_some()
            || packing.parity.is_some();
        let walks = self.recursive
            || packing.gitignore
            || packing.dereference
            || packing.one_file_system
            || packing.files_from.is_some();
        let checks = [
            (
                is_packing && self.null && self.packing.files_from.is_none(),
                "the levels are -1 to -9; -0 says that --files-from is separated by NUL",
            ),
            (
                is_packing
                    && packing.compression().is_some()
                    && (shapes_archive || packing.from_tar),
                "--max, --method, --block-size, --parity and --from-tar are for pleat's own format",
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
                self.suffix.is_empty() || self.suffix.as_encoded_bytes().contains(&b'/'),
                "the suffix must not be empty or hold a slash",
            ),
            (
                is_packing && self.selects_members(),
                "--member, --include and --strip-components are for unpacking; add -d",
            ),
            (
                is_packing && self.recursive && self.output.is_none() && chooses_inputs,
                "-r takes every file; to leave some out, list the others with --files-from",
            ),
            (
                !is_packing && self.directory.is_some() && (self.stdout || self.output.is_some()),
                "-C extracts into a directory, and so excludes -c and -o",
            ),
            (
                !is_packing && self.output.is_some() && self.paths.len() > 1,
                "-o takes one archive; join several with -c",
            ),
        ];
        checks.into_iter().find_map(|(is_wrong, message)| is_wrong.then_some(message))
    }

    pub(crate) fn is_unpacking(&self) -> bool {
        self.decompress
            || self.unpacking.test
            || self.unpacking.list
            || self.unpacking.to_tar
            || self.unpacking.repair
            || self.unpacking.compare.is_some()
    }

    pub(crate) fn selects_members(&self) -> bool {
        let Unpacking { member, include, strip_components, .. } = &self.unpacking;
        !member.is_empty() || !include.is_empty() || *strip_components > 0
    }
}

impl Packing {
    /// The format to write, unless that is pleat's own.
    pub(crate) fn compression(&self) -> Option<Compression> {
        match self.format {
            Format::Pleat => None,
            Format::Gzip => Some(Compression::Gzip),
            Format::Compress => Some(Compression::Compress),
        }
    }

    pub(crate) fn method(&self) -> Method {
        if self.max { Method::Cm } else { self.method.unwrap_or_default() }
    }
}
