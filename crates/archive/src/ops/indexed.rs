//! Random access: any file by its name, from any thread.

use std::fmt;
use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom};
use std::path::Path;
use std::sync::Arc;

use super::archive::Archive;
use super::source::{AnySource, LoneName, Needs, Request};
use crate::container::read::snapshots::{SnapshotSource, Wanted};
use crate::container::read::{BlockStore, FileMap, FoundBlocks, Item, NameTable};
use crate::model::{
    Action, Cause, ChunkView, Entry, Error, Escaped, Forecast, Observer, ReadAt, ReadOptions,
    read_buffered,
};
use crate::runtime::{Budget, Cursor, Input, seek_target};

/// An archive that is opened once, and whose files are then read by name, in any order and from any
/// number of threads. Clones share one cache of decoded blocks.
///
/// Opening reads every catalog and no file data. Of several entries with one path, as in joined
/// archives, the last counts. Joined streams make one file, whose path is empty.
///
/// ```
/// use std::io::{Seek, SeekFrom, read_to_string};
/// use pleat_archive::{IndexedArchive, WriteOptions, Writer};
///
/// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
/// writer.add_file("docs/greeting", &b"hello, world"[..])?;
/// let archive = IndexedArchive::new(writer.finish()?.0)?;
///
/// let mut file = archive.by_name("docs/greeting")?;
/// file.seek(SeekFrom::End(-5))?;
/// assert_eq!(read_to_string(file)?, "world");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct IndexedArchive {
    pub(super) names: Arc<NameTable>,
    blocks: Arc<BlockStore>,
}

impl IndexedArchive {
    /// Opens the archive at `path`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(File::open(path).map_err(Action::Open.failed())?)
    }

    /// Opens the archive in `source`. A damaged catalog is an error.
    pub fn new(source: impl ReadAt + 'static) -> Result<Self, Error> {
        Self::with_options(source, &ReadOptions::default(), &mut ())
    }

    /// Opens only the entries that `options` select. If `observer` lets it go on after damage, it
    /// has all that are left. `keep_broken` and `other_formats` play no part.
    ///
    /// The memory limit holds for the names and the cache. Each [`FileReader`] may hold on to one
    /// more block.
    pub fn with_options(
        source: impl ReadAt + 'static,
        options: &ReadOptions,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let (input, budget): (Arc<dyn ReadAt>, _) = (Arc::new(source), options.budget());
        let request =
            Request::new(None, (options.clone(), LoneName::default()), Needs::Places, &budget);
        let cursor = Input::seekable(Cursor { input: &*input, position: 0 })?;
        let (listing, mut found) = (AnySource::open(cursor, request)?, FoundBlocks::default());
        let names = Arc::new(NameTable::read(listing, &mut found, &budget, observer)?);
        Ok(Self { names, blocks: store_of(input, found, options, &budget) })
    }

    /// Opens every snapshot, oldest first, as [`Self::with_options`] opens one. They share one cache.
    /// A member that only some of them have is no error.
    pub fn snapshots(
        source: impl ReadAt + 'static,
        options: &ReadOptions,
        observer: &mut dyn Observer,
    ) -> Result<Vec<(u64, Self)>, Error> {
        let (input, budget): (Arc<dyn ReadAt>, _) = (Arc::new(source), options.budget());
        let cursor = Cursor { input: &*input, position: 0 };
        let mut archive =
            Archive::from_seekable(cursor)?.with_options(options.clone().other_formats(false));
        if !archive.has_snapshots()? {
            return Ok(vec![(1, Self::with_options(Arc::clone(&input), options, observer)?)]);
        }
        let mut log = archive.into_log(&budget, observer)?;
        let (mut tables, mut found) = (Vec::new(), FoundBlocks::default());
        for stored in log.all()? {
            match stored {
                Ok(stored) => {
                    let listing =
                        SnapshotSource::of(&mut log, &stored, options, Wanted::Places, &budget)?;
                    let observer = &mut InSnapshot(stored.root.number, observer);
                    tables.push((
                        observer.0,
                        NameTable::read(listing, &mut found, &budget, observer)?,
                    ));
                }
                Err(error) => observer.error(error)?,
            }
        }
        let blocks = store_of(Arc::clone(&input), found, options, &budget);
        let open = |(number, names)| {
            (number, Self { names: Arc::new(names), blocks: Arc::clone(&blocks) })
        };
        Ok(tables.into_iter().map(open).collect())
    }

    /// All entries, in the byte order of their paths.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = &Entry> {
        self.names.numbers().map(|number| &self.names.item(number).entry)
    }

    /// The entry with exactly this path.
    pub fn entry(&self, path: impl AsRef<[u8]>) -> Option<&Entry> {
        self.names.get(path.as_ref()).map(|item| &item.entry)
    }

    /// Opens the regular file, or the hard link to one, with exactly this path. Symbolic links are
    /// not followed.
    pub fn by_name(&self, path: impl AsRef<[u8]>) -> Result<FileReader, Error> {
        let path = path.as_ref();
        self.reader(self.names.get(path).ok_or_else(|| Error::about(path, Cause::NoSuchMember))?)
    }

    pub(super) fn reader(&self, Item { entry, map, .. }: &Item) -> Result<FileReader, Error> {
        let failed = |cause| Error::about(&entry.path, cause);
        let map = map.clone().ok_or_else(|| failed(Cause::NotAFile))?;
        map.loss.clone().map_or(Ok(()), |cause| Err(failed(cause)))?;
        let (path, blocks) = (entry.path.clone(), Arc::clone(&self.blocks));
        Ok(FileReader { path, map, blocks, view: ChunkView::default(), position: 0 })
    }
}

fn store_of(
    input: Arc<dyn ReadAt>,
    found: FoundBlocks,
    options: &ReadOptions,
    budget: &Budget,
) -> Arc<BlockStore> {
    if let Some(prefetcher) = &options.prefetcher {
        prefetcher.expect(Forecast { reads: Vec::new(), blocks: found.ranges() });
    }
    Arc::new(BlockStore::new(input, found, budget))
}

/// Says which of several snapshots an error is about.
struct InSnapshot<'a>(u64, &'a mut dyn Observer);

impl Observer for InSnapshot<'_> {
    fn error(&mut self, error: Error) -> Result<(), Error> {
        match error.cause() {
            Cause::NoSuchMember => Ok(()),
            _ => self.1.error(error.in_snapshot(self.0)),
        }
    }
}

/// A file in an [`IndexedArchive`]. Only checked bytes are given out, and a damaged block fails only
/// the reads that need it.
pub struct FileReader {
    path: Vec<u8>,
    map: Arc<FileMap>,
    blocks: Arc<BlockStore>,
    view: ChunkView,
    position: u64,
}

impl FileReader {
    /// The length of the file.
    pub fn size(&self) -> u64 {
        self.map.size()
    }
}

impl BufRead for FileReader {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if !self.view.covers(self.position) && self.position < self.size() {
            let (block, chunk) = &self.map.pieces_from(self.position)[0];
            // The last block goes first, so that its buffer can serve the next.
            self.view = ChunkView::default();
            let filled = self.blocks.fill(*block, chunk);
            self.view = ChunkView::new(filled.map_err(|error| error.naming(&self.path))?);
        }
        Ok(self.view.at(self.position))
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl Read for FileReader {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl Seek for FileReader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        seek_target(target, self.position, self.size())
            .inspect(|&position| self.position = position)
    }
}

impl fmt::Debug for IndexedArchive {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("IndexedArchive")
            .field("entries", &self.entries().len())
            .finish_non_exhaustive()
    }
}

impl fmt::Debug for FileReader {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        (out.debug_struct("FileReader").field("path", &Escaped(&self.path).to_string()))
            .field("position", &self.position)
            .finish_non_exhaustive()
    }
}
