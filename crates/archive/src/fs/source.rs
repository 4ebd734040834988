//! The disk as a source: reads the items of a scan. Every file that is packed is read through here.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::ops::Range;

use pleat_format::record::{Piece, RecordKind};

use super::dir_cache::DirCache;
use super::scan::{Describer, Item};
use super::sys::{Bearer, FileId, FileKind, Stat};
use crate::fs::sys;
use crate::model::{Action, Cause, Entry, Error, PackOptions};

/// Zeros count as a hole by their content only if they fill aligned stretches of this length.
const ZERO_RUN: usize = 64 << 10;
/// Nearly all stretches that are not zeros show it this early.
const ZERO_PROBE: usize = 64;

/// What counts as a hole.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holes {
    OnDisk,
    /// Long runs of zeros, so that it makes no difference where the disk has holes.
    ByContent,
}

impl Holes {
    pub(crate) fn of(options: &PackOptions) -> Self {
        if options.reproducible.is_some() { Self::ByContent } else { Self::OnDisk }
    }

    /// Whether a file must be opened to know that it has none.
    pub(crate) fn may_be_in(self, stat: &Stat) -> bool {
        stat.kind == FileKind::File
            && match self {
                Self::OnDisk => stat.may_have_holes(),
                Self::ByContent => stat.size >= ZERO_RUN as u64,
            }
    }
}

/// A regular file that is open for packing.
pub(crate) struct OpenFile {
    pub(crate) file: File,
    /// What the file is taken to be.
    pub(crate) stat: Stat,
}

impl OpenFile {
    /// Takes the file to be as it was scanned, which spares a call.
    pub(crate) fn as_scanned(item: &Item, dirs: &mut DirCache) -> Result<Self, Error> {
        Ok(Self { file: item.open(dirs)?, stat: item.stat })
    }

    /// Takes the file as it is now.
    pub(crate) fn afresh(item: &Item, dirs: &mut DirCache) -> Result<Self, Error> {
        let file = item.open(dirs)?;
        match Stat::of(&file).map_err(item.failed(Action::Read))? {
            stat if stat.kind == FileKind::File => Ok(Self { file, stat }),
            _ => Err(Error::about(&item.path, Cause::Changed)),
        }
    }

    pub(crate) fn has_changed(&self) -> bool {
        !Stat::of(&self.file).is_ok_and(|now| self.stat.is_unchanged(&now))
    }

    /// The ranges that are not holes. Where that cannot be found out, all of the file is data.
    pub(crate) fn extents(&self, holes: Holes) -> Vec<Range<u64>> {
        let size = self.stat.size;
        let on_disk = self.stat.may_have_holes().then(|| sys::data_extents(&self.file, size).ok());
        let on_disk = on_disk.flatten().unwrap_or_else(|| std::iter::once(0..size).collect());
        match holes {
            Holes::OnDisk => on_disk,
            Holes::ByContent => self.without_zeros(&on_disk),
        }
    }

    fn without_zeros(&self, on_disk: &[Range<u64>]) -> Vec<Range<u64>> {
        const RUN: u64 = ZERO_RUN as u64;
        let (size, mut buffer) = (self.stat.size, vec![0; ZERO_RUN]);
        let mut is_zeros = |offset: u64, len: usize| {
            let bytes = &mut buffer[..len];
            sys::read_at(&self.file, offset, bytes, len).is_ok_and(|read| read == len)
                && bytes.iter().fold(0, |any, byte| any | byte) == 0
        };
        let mut extents: Vec<Range<u64>> = Vec::new();
        let mut looked_at = 0;
        // A last stretch that is short is data, even if it lies in a hole.
        for extent in on_disk.iter().chain([&(size / RUN * RUN..size)]) {
            for start in (looked_at.max(extent.start / RUN * RUN)..extent.end).step_by(ZERO_RUN) {
                looked_at = start + RUN;
                if is_zeros(start, ZERO_PROBE) && is_zeros(start, ZERO_RUN) {
                    continue;
                }
                match extents.last_mut() {
                    Some(last) if last.end == start => last.end = size.min(looked_at),
                    _ => extents.push(start..size.min(looked_at)),
                }
            }
        }
        extents
    }

    /// Reads the data of `piece` until the file ends, and returns how much there was.
    pub(crate) fn read_piece(&self, piece: &Piece, buffer: &mut [u8]) -> io::Result<usize> {
        for (offset, range) in piece.extents() {
            let read = sys::read_at(&self.file, offset, &mut buffer[range.clone()], range.len())?;
            if read < range.len() {
                return Ok(range.start + read);
            }
        }
        Ok(piece.data_len)
    }

    /// Gives `take` the bytes of `extents` in order, with their offsets, until the file ends. The
    /// outer error is from `take`, and the inner one from reading. Returns where the reading stopped.
    pub(crate) fn copy(
        &self,
        extents: impl IntoIterator<Item = Range<u64>>,
        buffer: &mut [u8],
        mut take: impl FnMut(u64, &[u8]) -> Result<(), Error>,
    ) -> Result<io::Result<u64>, Error> {
        let mut offset = 0;
        for extent in extents {
            offset = extent.start;
            while offset < extent.end {
                let len = (extent.end - offset).min(buffer.len() as u64) as usize;
                match sys::read_at(&self.file, offset, &mut buffer[..len], 1) {
                    Ok(0) => return Ok(Ok(offset)),
                    Ok(read) => take(offset, &buffer[..read]).map(|()| offset += read as u64)?,
                    Err(error) => return Ok(Err(error)),
                }
            }
        }
        Ok(Ok(offset))
    }
}

/// The content of an entry that [`DiskSource::open`] has described.
pub(crate) struct FileContent<'a> {
    pub(crate) item: &'a Item,
    pub(crate) file: OpenFile,
    pub(crate) extents: Vec<Range<u64>>,
}

/// Describes and opens items one after another.
pub(crate) struct DiskSource<'a> {
    describer: Describer,
    holes: Holes,
    dirs: DirCache,
    /// The first name of each file that has several.
    inodes: HashMap<FileId, &'a Item>,
}

impl<'a> DiskSource<'a> {
    pub(crate) fn new(options: &PackOptions) -> Self {
        let (describer, holes) = (Describer::new(options.reproducible), Holes::of(options));
        Self { describer, holes, dirs: DirCache::default(), inodes: HashMap::new() }
    }

    /// The item's entry, which is a hard link if another of its names has been opened. Failures that
    /// leave it fit to be stored are added to `errors`.
    pub(crate) fn open(
        &mut self,
        item: &'a Item,
        errors: &mut Vec<Error>,
    ) -> Result<(Entry, Option<FileContent<'a>>), Error> {
        let (record, content) = match self.inodes.get(&item.stat.id) {
            Some(first) => (self.describer.link(item, first), None),
            None if item.stat.kind == FileKind::File => {
                let file = OpenFile::afresh(item, &mut self.dirs)?;
                let (kind, bearer) = (RecordKind::File(Piece::default()), Bearer::Open(&file.file));
                let record = self.describer.full_record(item, kind, bearer, errors);
                (record, Some(FileContent { item, extents: file.extents(self.holes), file }))
            }
            None => (self.describer.record_without_content(item, &mut self.dirs, errors)?, None),
        };
        if item.stat.has_other_names && item.stat.kind != FileKind::Directory {
            self.inodes.entry(item.stat.id).or_insert(item);
        }
        let mut entry = Entry::from_record(record);
        entry.set_size(content.as_ref().map_or(0, |content| content.file.stat.size));
        Ok((entry, content))
    }

    /// Notes that `item` has not been stored after all, so that no other name links to it.
    pub(crate) fn forget(&mut self, item: &Item) {
        self.inodes.remove(&item.stat.id);
    }
}
