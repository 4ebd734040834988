//! Packs paths into gzip or compress form: a lone file as it is, and anything else as a tar.

use std::collections::HashMap;
use std::fs::File;
use std::io::Write;
use std::path::Path;

use pleat_format::path;
use pleat_format::record::{Piece, RecordKind};

use crate::formats::{CAPACITY, Compression, Compressor, Origin, tar};
use crate::fs::DirCache;
use crate::fs::scan::{Describer, Item, Scan, scan};
use crate::fs::sys::{self, Bearer, FileId, FileKind, Stat};
use crate::model::{Action, Cause, Entry, Error, Observer, PackOptions, Progress, Summary};

/// As [`pack`](crate::pack), but writes a compressed pax tar.
///
/// With [`PackOptions::lone_file`], one regular file is compressed as it is, and gzip's header
/// gets its name and time. A file that fails part-way is filled up with zeros, as by tar.
pub fn pack(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    out: impl Write,
    format: Compression,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<Summary, Error> {
    let budget = options.write.budget();
    let Scan { items, is_lone_file } = scan(inputs, options, &budget, observer)?;
    let describer = Describer::new(&items, options.reproducible);
    if let Some(only) = items.first().filter(|_| is_lone_file) {
        let entry = Entry::from_record(describer.record(only, RecordKind::File(Piece::default())));
        let file = only.open(&mut DirCache::default())?;
        let name = Some(path::split(&entry.path).1.into());
        let origin = Origin { name, modified: Some(entry.metadata.modified) };
        let compressor = Compressor::new(out, format, &origin, options.write.level, &budget)?;
        let summary = compressor.lone(&file, entry, Some(only.stat.size), observer)?;
        check_unchanged(only, &file, &only.stat).or_else(|error| observer.error(error))?;
        return Ok(summary);
    }

    let files = items.iter().filter(|item| item.stat.kind == FileKind::File);
    let total = files.map(|item| item.stat.size.min(item.stat.allocated)).sum();
    let mut packer = Packer {
        tar: tar::Writer::new(Compressor::new(
            out,
            format,
            &Origin::default(),
            options.write.level,
            &budget,
        )?),
        describer,
        dirs: DirCache::default(),
        inodes: HashMap::new(),
        buffer: vec![0; CAPACITY],
        progress: Progress { done: 0, total: Some(total) },
        errors: Vec::new(),
    };
    let mut summary = Summary::default();
    for item in &items {
        let entry = packer.add(item, observer)?;
        packer.errors.drain(..).try_for_each(|error| observer.error(error))?;
        entry.iter().for_each(|entry| summary.report(entry, observer));
    }
    Ok(Summary { archive_bytes: packer.tar.finish()?.finish()?, ..summary })
}

fn check_unchanged(item: &Item, file: &File, before: &Stat) -> Result<(), Error> {
    let now = Stat::of(file).map_err(item.failed(Action::Read))?;
    if before.is_unchanged(&now) { Ok(()) } else { Err(Error::about(&item.path, Cause::Changed)) }
}

/// Opens a regular file, and finds out what it holds now.
fn survey(item: &Item, dirs: &mut DirCache) -> Result<(File, Stat, tar::Map), Error> {
    let file = item.open(dirs)?;
    let stat = Stat::of(&file).map_err(item.failed(Action::Read))?;
    if stat.kind != FileKind::File {
        return Err(Error::about(&item.path, Cause::Changed));
    }
    let extents = stat.may_have_holes().then(|| sys::data_extents(&file, stat.size).ok());
    let Some(extents) = extents.flatten() else {
        return Ok((file, stat, tar::Map::dense(stat.size)));
    };
    let mut map = tar::Map::default();
    extents.into_iter().chain(std::iter::once(stat.size..stat.size)).for_each(|it| map.add(it));
    Ok((file, stat, map))
}

struct Packer<'a, W: Write> {
    tar: tar::Writer<W>,
    describer: Describer,
    dirs: DirCache,
    /// The first name of each file that has several.
    inodes: HashMap<FileId, &'a Item>,
    buffer: Vec<u8>,
    progress: Progress,
    /// Failures of the current item, after which the tar can go on.
    errors: Vec<Error>,
}

impl<'a, W: Write> Packer<'a, W> {
    /// Returns the item's entry, if it is in the tar.
    fn add(&mut self, item: &'a Item, observer: &mut dyn Observer) -> Result<Option<Entry>, Error> {
        let record = match self.inodes.get(&item.stat.id) {
            Some(first) => Ok(self.describer.link(item, first)),
            None if item.stat.kind == FileKind::File => match survey(item, &mut self.dirs) {
                Ok((file, stat, map)) => {
                    self.remember(item);
                    return self.add_file(item, &file, &stat, &map, observer).map(Some);
                }
                Err(error) => Err(error),
            },
            None => self.describer.unread(item, &mut self.dirs, &mut self.errors),
        };
        let Ok(record) = record.map_err(|error| self.errors.push(error)) else { return Ok(None) };
        self.remember(item);
        let entry = Entry::from_record(record);
        self.tar.add(&entry).map(|()| Some(entry))
    }

    fn remember(&mut self, item: &'a Item) {
        if item.stat.has_other_names && item.stat.kind != FileKind::Directory {
            self.inodes.entry(item.stat.id).or_insert(item);
        }
    }

    fn add_file(
        &mut self,
        item: &Item,
        file: &File,
        stat: &Stat,
        map: &tar::Map,
        observer: &mut dyn Observer,
    ) -> Result<Entry, Error> {
        let kind = RecordKind::File(Piece::default());
        let record = self.describer.full_record(item, kind, Bearer::Open(file), &mut self.errors);
        let entry = Entry { size: map.size, ..Entry::from_record(record) };
        self.tar.begin(&entry, map)?;
        let changed = || Error::about(&item.path, Cause::Changed);
        let mut outcome = Ok(());
        for (offset, len) in map.steps(CAPACITY) {
            let read = sys::read_at(file, offset, &mut self.buffer[..len], len);
            let count = *read.as_ref().unwrap_or(&0);
            self.tar.data(offset, &self.buffer[..count])?;
            self.progress.done += count as u64;
            observer.progress(self.progress);
            if count < len {
                outcome = Err(read.err().map_or_else(changed, item.failed(Action::Read)));
                break;
            }
        }
        // Files such as those under /proc claim to be empty, and a header cannot be taken back.
        if map.size == 0 && !matches!(sys::read_at(file, 0, &mut [0], 1), Ok(0)) {
            outcome = Err(changed());
        }
        self.errors.extend(outcome.and_then(|()| check_unchanged(item, file, stat)).err());
        self.tar.end_file().map(|()| entry)
    }
}
