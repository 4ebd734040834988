//! The flags of packing, and the library's options for them.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::parser::ValueSource;
use clap::{ArgMatches, ValueEnum};
use pleat_archive::foreign::{Compression, Target};
use pleat_archive::{Account, Level, Method, PackOptions, Parity, Reach, Timestamp};

use super::Args;
use super::effort::{Effort, LEVEL_FLAGS};
use crate::ui::failure::Failure;
use crate::ui::units::parse_size;

#[derive(Debug, clap::Args)]
pub(crate) struct Packing {
    #[command(flatten)]
    pub(crate) effort: Effort,
    /// Context mixing: the smallest archive, slow in both directions
    #[arg(long, overrides_with = "method")]
    pub(super) max: bool,
    /// Use one method for all data [default: lz]
    #[arg(long, value_name = "NAME", value_parser = method_parser())]
    pub(super) method: Option<Method>,
    /// Put at most SIZE bytes in a block, from 1K to 256M
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    pub(crate) block_size: Option<u64>,
    /// Find repeats anywhere in the archive; a reader on a pipe may need TMPDIR
    #[arg(long, conflicts_with_all = ["independent", "compatible"])]
    pub(super) long: bool,
    /// Let no block need another, so that damage costs the least
    #[arg(long)]
    pub(super) independent: bool,
    /// Write only what the first release of pleat can read
    #[arg(long)]
    pub(super) compatible: bool,
    /// Add PERCENT of repair data, from 1 to 100, for unpleat --repair
    #[arg(long, value_name = "PERCENT", value_parser = parse_parity)]
    pub(crate) parity: Option<Parity>,
    /// Of a directory that CACHEDIR.TAG marks as a cache, store only that file
    #[arg(long)]
    pub(crate) exclude_caches: bool,
    /// Leave out what git ignores
    #[arg(long)]
    pub(crate) gitignore: bool,
    /// Read more paths from FILE, one per line; - is standard input
    #[arg(long, value_name = "FILE")]
    pub(crate) files_from: Option<PathBuf>,
    /// Store the directories that are named, but nothing under them
    #[arg(long)]
    pub(crate) no_recursion: bool,
    /// Only warn of files that cannot be read or that change, and still replace an old archive
    #[arg(long)]
    ignore_failed_read: bool,
    /// Store this user for every entry: NAME, ID or NAME:ID
    #[arg(long, value_name = "USER", value_parser = Account::user)]
    owner: Option<Account>,
    /// Store this group for every entry: NAME, ID or NAME:ID
    #[arg(long, value_name = "GROUP", value_parser = Account::group)]
    group: Option<Account>,
    /// Store what symbolic links point to
    #[arg(long)]
    pub(crate) dereference: bool,
    /// Store nothing under a mount point
    #[arg(long)]
    pub(crate) one_file_system: bool,
    /// Store no owners or extended attributes, and SOURCE_DATE_EPOCH or 0 as every time
    #[arg(long)]
    pub(crate) reproducible: bool,
    /// Write another format; for gzip and compress, a tree goes into a tar first
    #[arg(long, value_name = "NAME", value_enum, default_value_t = Format::Pleat)]
    format: Format,
    /// Pack the members of a tar file, which may be compressed
    #[arg(long)]
    pub(crate) from_tar: bool,
    /// Repack archives of any format that can be read, and keep them
    #[arg(long, conflicts_with_all = ["from_tar", "rm", "analyze"])]
    pub(crate) convert: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    Pleat,
    Gzip,
    Compress,
    Tar,
    #[cfg(feature = "zip")]
    Zip,
}

/// The default of gzip and of zip, which people expect of their files.
const GZIP_LEVEL: Level = Level::new(6).unwrap();

fn parse_parity(text: &str) -> Result<Parity, &'static str> {
    let percent = text.strip_suffix('%').unwrap_or(text).parse().ok();
    percent.and_then(Parity::from_percent).ok_or("expected a whole percentage from 1 to 100")
}

fn method_parser() -> impl TypedValueParser<Value = Method> {
    let names = PossibleValuesParser::new(Method::ALL.iter().map(|method| method.name()));
    names.try_map(|name| Method::from_name(&name).ok_or("no such method"))
}

impl Packing {
    /// The format to write, unless that is pleat's own.
    pub(crate) fn target(&self) -> Option<Target> {
        match self.format {
            Format::Pleat => None,
            Format::Gzip => Some(Compression::Gzip.into()),
            Format::Compress => Some(Compression::Compress.into()),
            Format::Tar => Some(Target::Tar),
            #[cfg(feature = "zip")]
            Format::Zip => Some(Target::Zip),
        }
    }

    /// That format, if it holds nothing but bytes.
    pub(crate) fn compression(&self) -> Option<Compression> {
        if let Some(Target::Compressed(format)) = self.target() { Some(format) } else { None }
    }

    /// Whether that format holds only named entries, and so no stream and no lone file.
    pub(crate) fn needs_names(&self) -> bool {
        self.target().is_some() && self.compression().is_none()
    }

    pub(crate) fn method(&self) -> Method {
        if self.max { Method::Cm } else { self.method.unwrap_or_default() }
    }
}

impl Args {
    /// Gives the suffix and the level the defaults of the format that is written.
    pub(super) fn follow_format(&mut self, matches: &ArgMatches) {
        let suffix = match self.packing.format {
            _ if self.is_unpacking() => return,
            Format::Pleat => return,
            Format::Gzip => ".gz",
            Format::Compress => ".Z",
            Format::Tar => ".tar",
            #[cfg(feature = "zip")]
            Format::Zip => ".zip",
        };
        if matches.value_source("suffix") == Some(ValueSource::DefaultValue) {
            self.suffix = suffix.into();
        }
        if !LEVEL_FLAGS.iter().any(|id| matches.get_flag(id)) {
            self.packing.effort.0 = GZIP_LEVEL;
        }
    }

    pub(crate) fn pack_options(&self) -> Result<PackOptions, Failure> {
        let packing = &self.packing;
        let mut options = PackOptions::default();
        options.write.method = packing.method();
        options.write.level = packing.effort.0;
        options.write.block_size =
            packing.block_size.map(|size| size.try_into().unwrap_or(usize::MAX));
        options.write.reach = match (packing.long, packing.independent) {
            (true, _) => Reach::Anywhere,
            (_, true) => Reach::None,
            _ => Reach::Near,
        };
        options.write.compatible = packing.compatible;
        options.write.encryption.clone_from(&self.secrets.encryption);
        options.write.parity = packing.parity;
        options.write.resources = self.resources();
        options.directory = self.directory.clone().unwrap_or_default();
        options.exclude.clone_from(&self.exclude);
        options.exclude_caches = packing.exclude_caches;
        options.no_recursion = packing.no_recursion;
        options.ignore_failed_read = packing.ignore_failed_read;
        options.owner.clone_from(&packing.owner);
        options.group.clone_from(&packing.group);
        options.numeric_owner = self.numeric_owner;
        options.gitignore = packing.gitignore;
        options.dereference = packing.dereference;
        options.one_file_system = packing.one_file_system;
        options.reproducible = packing.reproducible.then(source_date).transpose()?;
        options.lone_file =
            !packing.needs_names() && (packing.files_from.is_none() || self.output.is_none());
        Ok(options)
    }
}

fn source_date() -> Result<Timestamp, Failure> {
    const VARIABLE: &str = "SOURCE_DATE_EPOCH";
    let Some(text) = std::env::var_os(VARIABLE).filter(|text| !text.is_empty()) else {
        return Ok(Timestamp::default());
    };
    let seconds = text.to_str().and_then(|text| text.trim().parse().ok());
    let seconds =
        seconds.ok_or(Failure::error(VARIABLE.as_ref(), "is not a whole number of seconds"))?;
    Ok(Timestamp { seconds, nanoseconds: 0 })
}
