//! What differs for gzip, compress and tar files: how they are read.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;

use pleat_archive::foreign::{Decompressor, Origin};
use pleat_archive::{
    Archive, Category, Entry, EntryKind, Error, Metadata, Observer, ReadOptions, Summary,
};

use crate::args::Args;
use crate::files::naming::stream_name;
use crate::files::source::{STDIN, Source};
use crate::sys;
use crate::ui::failure::Failure;
use crate::ui::job::Job;

/// The one file that gzip or compress data stands for. As with gunzip, it takes after the file
/// that holds the data, unless `-N` asks for what is stored.
pub(crate) fn lone_entry(
    name: &Path,
    like: &std::fs::Metadata,
    origin: &Origin,
    args: &Args,
) -> Entry {
    let stored = (args.name || name == Path::new(STDIN)).then_some(origin);
    let path = stored.and_then(|origin| origin.name.clone());
    let path = path.unwrap_or_else(|| stream_name(name, args));
    let modified = stored.and_then(|origin| origin.modified);
    let mode = if like.is_file() { sys::mode_of(like) & 0o777 } else { 0o644 };
    Entry::new(path, EntryKind::File, Metadata::new(mode, modified.unwrap_or(sys::modified(like))))
}

/// The bytes of a pleat archive: those of the input, or ones made from it on the way.
pub(crate) enum Bytes<'a> {
    Own(&'a mut Source),
    Converted(&'a mut dyn Read),
}

impl Read for Bytes<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Own(source) => source.read(buffer),
            Self::Converted(bytes) => bytes.read(buffer),
        }
    }
}

impl Seek for Bytes<'_> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Own(source) => source.seek(position),
            Self::Converted(_) => Err(io::ErrorKind::NotSeekable.into()),
        }
    }
}

impl Source {
    /// Gives `work` the input as an archive, whichever of the three formats it is in.
    pub(crate) fn read_archive(
        &mut self,
        args: &Args,
        options: ReadOptions,
        observer: &mut dyn Observer,
        work: impl FnOnce(Archive<Bytes<'_>>, &mut dyn Observer) -> Result<Summary, Error>,
    ) -> Result<Summary, Error> {
        if !self.is_foreign {
            let archive = match self.can_seek() {
                true => Archive::from_seekable(Bytes::Own(self))?,
                false => Archive::from_reader(Bytes::Own(self)),
            };
            return work(archive.with_options(options), observer);
        }
        let (name, metadata) = (self.name.clone(), self.metadata.clone());
        let input = Decompressor::new(self, &options)?;
        let lone = lone_entry(&name, &metadata, input.origin(), args);
        input.read_as_archive(lone, observer, |bytes, observer| {
            work(Archive::from_reader(Bytes::Converted(bytes)).with_options(options), observer)
        })
    }
}

/// Whether what is asked for is the decompressed bytes as they are, even if they are a tar.
pub(crate) fn wants_bytes(args: &Args) -> bool {
    let wants_entries = args.directory.is_some() || args.unpacking.to_tar;
    !wants_entries && !args.selects_members() && args.exclude.is_empty()
}

pub(crate) fn decompress(
    source: impl Read,
    out: impl Write,
    args: &Args,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    Decompressor::new(source, &args.read_options())?.write_contents(out, observer)
}

/// Leaves what an operation goes on from to the reading in earnest.
struct Lenient;

impl Observer for Lenient {
    fn error(&mut self, _: Error) -> Result<(), Error> {
        Ok(())
    }
}

/// gzip has its checksum and its length at the end. So a file is read once beforehand where
/// something could not be taken back: extracted files, or output past `--max-output`.
pub(crate) fn check_ahead(
    source: &mut Source,
    args: &Args,
    job: &mut Job<'_>,
) -> Result<(), Failure> {
    let unpacking = &args.unpacking;
    let is_guarded = !wants_bytes(args) && !unpacking.keep_broken;
    if !source.is_foreign || !source.can_seek() || !(is_guarded || unpacking.max_output.is_some()) {
        return Ok(());
    }
    let start = source.stream_position().map_err(Failure::io(&source.name, "read"))?;
    let read = if unpacking.max_output.is_some() && !wants_bytes(args) {
        source
            .read_archive(args, args.read_options(), &mut Lenient, |it, observer| it.list(observer))
    } else {
        decompress(&mut *source, io::sink(), args, &mut Lenient)
    };
    source.seek(SeekFrom::Start(start)).map_err(Failure::io(&source.name, "read"))?;
    match read.as_ref().map_err(|error| error.cause().category()) {
        Err(Category::OverLimit) => job.check(read).map(drop),
        Err(Category::Corrupt) if is_guarded => job.check(read).map(drop),
        _ => Ok(()),
    }
}
