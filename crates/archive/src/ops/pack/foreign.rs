//! Packs paths into a format other than pleat's own.

use std::io::{Seek, Write};
use std::mem;
use std::path::Path;

use super::failed_reads::FailedReads;
#[cfg(feature = "zip")]
use crate::formats::zip;
use crate::formats::{Compressor, Origin, Target, tar};
use crate::fs::scan::{Scan, scan};
use crate::fs::source::{DiskSource, FileContent};
use crate::fs::sys::{self, FileKind};
use crate::model::{Action, Cause, Entry, Error, Observer, PackOptions, Progress, Summary};
use crate::ops::source::foreign::ACCOUNTS;
use crate::runtime::CAPACITY;

/// As [`pack`](crate::pack), but writes another format.
///
/// With a [`Compression`](crate::foreign::Compression) and [`PackOptions::lone_file`],
/// one regular file is compressed as it is, and gzip's header
/// gets its name and time. A file that shrinks is filled up with zeros, as by tar, and one that
/// fails part-way ends the work. Of `options.write`, the level, the resources and `cancel` count.
pub fn pack(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    out: impl Write,
    format: impl Into<Target>,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    options.write.refuse_encryption("another format")?;
    let observer = &mut FailedReads::new(options, observer);
    let (format, budget) = (format.into(), options.write.budget());
    let Scan { items, is_lone_file } = scan(inputs, options, &budget, observer)?;
    let (mut disk, level) = (DiskSource::new(options), options.write.level);
    if is_lone_file
        && matches!(format, Target::Compressed(_))
        && let (entry, Some(content)) = disk.open(&items[0], &mut Vec::new())?
    {
        let (FileContent { item, mut file, .. }, total) = (content, Some(entry.size));
        file.file.rewind().map_err(item.failed(Action::Read))?;
        let compressor = Compressor::new(out, format, &Origin::of(&entry), level, &budget)?;
        let summary = compressor.lone(&file.file, Entry { size: 0, ..entry }, total, observer)?;
        if file.has_changed() {
            observer.error(Error::about(&item.path, Cause::Changed))?;
        }
        return Ok(summary);
    }

    let writer = match format {
        #[cfg(feature = "zip")]
        Target::Zip => Writer::Zip(Box::new(zip::Writer::new(out, options, &budget)?)),
        _ => {
            let out = Compressor::new(out, format, &Origin::default(), level, &budget)?;
            Writer::Tar(Box::new(tar::Writer::new(out, ACCOUNTS)))
        }
    };
    let files = items.iter().filter(|item| item.stat.kind == FileKind::File);
    let mut packer = Packer {
        writer,
        buffer: vec![0; CAPACITY],
        progress: Progress { done: 0, total: Some(files.map(|item| item.stat.allocated).sum()) },
        errors: Vec::new(),
    };
    let mut summary = Summary::default();
    for item in &items {
        budget.check_cancelled()?;
        let stored = match disk.open(item, &mut packer.errors) {
            Ok((entry, None)) => packer.writer.add(&entry)?.then_some(entry),
            Ok((entry, Some(content))) => {
                packer.add_file(&entry, content, observer)?.then_some(entry)
            }
            Err(error) => observer.error(error).map(|()| None)?,
        };
        packer.errors.drain(..).try_for_each(|error| observer.error(error))?;
        stored.iter().for_each(|entry| summary.report(entry, observer));
        // Only a tar has hard links. Elsewhere, a file's next name is read like its first.
        if stored.is_none() || !matches!(packer.writer, Writer::Tar(_)) {
            disk.forget(item);
        }
    }
    let archive_bytes = match packer.writer {
        Writer::Tar(tar) => tar.finish()?.finish()?,
        #[cfg(feature = "zip")]
        Writer::Zip(zip) => zip.finish(observer)?,
    };
    Ok(Summary { archive_bytes, ..summary })
}

enum Writer<W: Write> {
    Tar(Box<tar::Writer<Compressor<W>>>),
    #[cfg(feature = "zip")]
    Zip(Box<zip::Writer<W>>),
}

impl<W: Write> Writer<W> {
    /// Adds anything but a regular file, and says whether the format has a place for it.
    fn add(&mut self, entry: &Entry) -> Result<bool, Error> {
        match self {
            Self::Tar(tar) => tar.add(entry).map(|()| true),
            #[cfg(feature = "zip")]
            Self::Zip(zip) => zip.add(entry),
        }
    }

    fn begin(&mut self, entry: &Entry, map: &tar::Map) -> Result<(), Error> {
        match self {
            Self::Tar(tar) => tar.begin(entry, map),
            #[cfg(feature = "zip")]
            Self::Zip(zip) => zip.begin(entry, entry.size),
        }
    }

    fn data(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        match self {
            Self::Tar(tar) => tar.data(offset, bytes),
            #[cfg(feature = "zip")]
            Self::Zip(zip) => zip.data(offset, bytes),
        }
    }

    fn end_file(&mut self) -> Result<(), Error> {
        match self {
            Self::Tar(tar) => tar.end_file(),
            #[cfg(feature = "zip")]
            Self::Zip(zip) => zip.end_file(),
        }
    }
}

struct Packer<W: Write> {
    writer: Writer<W>,
    buffer: Vec<u8>,
    progress: Progress,
    /// Failures of the current item, after which the work can go on.
    errors: Vec<Error>,
}

impl<W: Write> Packer<W> {
    /// Returns whether the file is in the output. That cannot record a loss and a header cannot be
    /// taken back, so a failure to read ends the work unless it is the file's first read.
    fn add_file(
        &mut self,
        entry: &Entry,
        FileContent { item, file, extents }: FileContent<'_>,
        observer: &mut dyn Observer,
    ) -> Result<bool, Error> {
        let (size, mut map) = (entry.size, tar::Map::default());
        extents.into_iter().chain(std::iter::once(size..size)).for_each(|it| map.add(it));
        let (mut is_begun, mut missing) = (false, map.stored());
        let steps = map.steps(CAPACITY).map(|(offset, len)| offset..offset + len as u64);
        let copied = file.copy(steps, &mut self.buffer, |offset, bytes| {
            if !mem::replace(&mut is_begun, true) {
                self.writer.begin(entry, &map)?;
            }
            missing -= bytes.len() as u64;
            self.progress.done += bytes.len() as u64;
            observer.progress(self.progress);
            self.writer.data(offset, bytes)
        })?;
        match (copied.map_err(item.failed(Action::Read)), is_begun) {
            (Err(error), true) => return Err(error),
            (Err(error), false) => return observer.error(error).map(|()| false),
            (Ok(_), true) => {}
            (Ok(_), false) => self.writer.begin(entry, &map)?,
        }
        // Files such as those under /proc claim to be empty.
        let has_more = size == 0 && !matches!(sys::read_at(&file.file, 0, &mut [0], 1), Ok(0));
        if missing > 0 || has_more || file.has_changed() {
            self.errors.push(Error::about(&item.path, Cause::Changed));
        }
        self.writer.end_file().map(|()| true)
    }
}
