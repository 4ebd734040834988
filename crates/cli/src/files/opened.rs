//! A source that is read as an archive, of whichever format.

use std::fs;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use pleat_archive::{
    Archive, Entry, EntryKind, ForeignFormat, Format, Metadata, ReadOptions, Template,
};

use super::naming::stream_name;
use super::source::{STDIN, Source};
use crate::args::Args;
use crate::ui::failure::Failure;

pub(crate) struct Opened<'a> {
    pub(crate) name: PathBuf,
    /// A URL has neither of these.
    pub(crate) metadata: Option<fs::Metadata>,
    pub(crate) template: Option<Template>,
    pub(crate) archive: Archive<&'a mut Source>,
    pub(crate) options: ReadOptions,
    /// Whether it is damaged, and a repaired copy is read in its place.
    pub(crate) is_repaired: bool,
    /// Whether it holds more than is unpacked, and so is never removed. Known once it is identified.
    pub(crate) has_snapshots: bool,
}

impl<'a> Opened<'a> {
    /// Reads nothing yet.
    pub(crate) fn new(source: &'a mut Source, args: &Args) -> Result<Self, Failure> {
        let (name, metadata) = (source.name.clone(), source.metadata.clone());
        let (template, mut options) = (source.template(), source.read_options(args));
        let archive = match source.can_seek() {
            true => Archive::from_seekable(source).map_err(|error| Failure::error(&name, error))?,
            false => Archive::from_reader(source),
        };
        let lone = Entry::new(
            stream_name(&name, args),
            EntryKind::File,
            lone_metadata(&metadata, &template),
        );
        let archive = archive.with_lone_name(lone, args.name || name == Path::new(STDIN));
        options.other_formats = true;
        let archive = archive.with_options(options.clone());
        Ok(Self {
            name,
            metadata,
            template,
            archive,
            options,
            is_repaired: false,
            has_snapshots: false,
        })
    }

    /// Takes the name away from compressed data, and with `keeps_stored` leaves it its own.
    pub(crate) fn without_lone_name(self, keeps_stored: bool) -> Self {
        let lone = Entry::new("", EntryKind::File, lone_metadata(&self.metadata, &self.template));
        Self { archive: self.archive.with_lone_name(lone, keeps_stored), ..self }
    }

    /// Looks at the first bytes.
    pub(crate) fn identify(mut self, args: &Args) -> Result<(Self, Format), Failure> {
        let format = self.archive.format().map_err(|error| Failure::error(&self.name, error))?;
        self.has_snapshots =
            self.archive.has_snapshots().map_err(|error| Failure::error(&self.name, error))?;
        self.options.other_formats = !args.recursive || is_for_gunzip(format);
        Ok((Self { archive: self.archive.with_options(self.options.clone()), ..self }, format))
    }
}

/// As with gunzip, compressed data takes after the file that holds it, unless `-N` asks for what is
/// stored.
fn lone_metadata(file: &Option<fs::Metadata>, template: &Option<Template>) -> Metadata {
    let (Some(file), Some(template)) = (file, template) else {
        return Metadata::new(0o644, SystemTime::now().into());
    };
    let mode = if file.is_file() { template.mode() } else { 0o644 };
    Metadata::new(mode, file.modified().map(Into::into).unwrap_or_default())
}

pub(crate) fn is_compressed(format: Format) -> bool {
    use ForeignFormat::{Bzip2, Xz, Zstd};
    is_for_gunzip(format) || matches!(format, Format::Foreign(Xz | Zstd | Bzip2))
}

/// `-r` and `-c -f` take no other foreign formats than these, as scripts written for gunzip expect.
pub(crate) fn is_for_gunzip(format: Format) -> bool {
    matches!(format, Format::Foreign(ForeignFormat::Gzip | ForeignFormat::Compress))
}
