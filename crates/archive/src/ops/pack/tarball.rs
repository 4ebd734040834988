//! Packs paths into a format other than pleat's own.

use std::io::{Seek, Write};
use std::mem;
use std::path::Path;

use super::failed_reads::FailedReads;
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

    let files = items.iter().filter(|item| item.stat.kind == FileKind::File);
    let total = files.map(|item| item.stat.allocated).sum();
    let out = Compressor::new(out, format, &Origin::default(), level, &budget)?;
    let mut packer = Packer {
        tar: tar::Writer::new(out, ACCOUNTS),
        buffer: vec![0; CAPACITY],
        progress: Progress { done: 0, total: Some(total) },
        errors: Vec::new(),
    };
    let mut summary = Summary::default();
    for item in &items {
        budget.check_cancelled()?;
        let stored = match disk.open(item, &mut packer.errors) {
            Ok((entry, None)) => packer.tar.add(&entry).map(|()| Some(entry))?,
            Ok((entry, Some(content))) => {
                packer.add_file(&entry, content, observer)?.then_some(entry)
            }
            Err(error) => observer.error(error).map(|()| None)?,
        };
        packer.errors.drain(..).try_for_each(|error| observer.error(error))?;
        match stored {
            Some(entry) => summary.report(&entry, observer),
            None => disk.forget(item),
        }
    }
    Ok(Summary { archive_bytes: packer.tar.finish()?.finish()?, ..summary })
}

struct Packer<W: Write> {
    tar: tar::Writer<W>,
    buffer: Vec<u8>,
    progress: Progress,
    /// Failures of the current item, after which the tar can go on.
    errors: Vec<Error>,
}

impl<W: Write> Packer<W> {
    /// Returns whether the file is in the tar. A tar cannot record a loss and a header cannot be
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
                self.tar.begin(entry, &map)?;
            }
            missing -= bytes.len() as u64;
            self.progress.done += bytes.len() as u64;
            observer.progress(self.progress);
            self.tar.data(offset, bytes)
        })?;
        match (copied.map_err(item.failed(Action::Read)), is_begun) {
            (Err(error), true) => return Err(error),
            (Err(error), false) => return observer.error(error).map(|()| false),
            (Ok(_), true) => {}
            (Ok(_), false) => self.tar.begin(entry, &map)?,
        }
        // Files such as those under /proc claim to be empty.
        let has_more = size == 0 && !matches!(sys::read_at(&file.file, 0, &mut [0], 1), Ok(0));
        if missing > 0 || has_more || file.has_changed() {
            self.errors.push(Error::about(&item.path, Cause::Changed));
        }
        self.tar.end_file().map(|()| true)
    }
}
