//! Every entry of an input by its path, with the blocks that hold its content.

use std::collections::BTreeMap;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use pleat_format::frame::FrameHeader;
use pleat_format::reference::SourceBlock;

use super::block_store::FoundBlocks;
use crate::model::{
    BlockInfo, Cause, Chunk, Entry, EntryKind, Error, Limit, Name, Observer, Source, is_stream,
};
use crate::runtime::{Budget, Reservation, Step, Steps};

/// Where a regular file's bytes are. Its twins and hard links share one map.
#[derive(Clone, Default)]
pub(crate) struct FileMap {
    /// In order, and with offsets that count from the file's start.
    pub(crate) pieces: Vec<(SourceBlock, Chunk)>,
    /// Why the file is not whole, if the catalogs already show that.
    pub(crate) loss: Option<Cause>,
}

impl FileMap {
    /// The length of the file, as far as it has pieces.
    pub(crate) fn size(&self) -> u64 {
        self.pieces.last().map_or(0, |(_, chunk)| chunk.piece.end())
    }

    /// The pieces from the one that has the byte at `offset`.
    pub(crate) fn pieces_from(&self, offset: u64) -> &[(SourceBlock, Chunk)] {
        let begun = self.pieces.partition_point(|(_, chunk)| chunk.piece.start() <= offset);
        &self.pieces[begun.saturating_sub(1)..]
    }

    /// The stretches of the file that are no holes, from the first that ends after `offset`.
    pub(crate) fn data_from(&self, offset: u64) -> impl Iterator<Item = Range<u64>> {
        let extents = self.pieces_from(offset).iter().flat_map(|(_, chunk)| chunk.piece.extents());
        extents.map(|(at, range)| at..at + range.len() as u64).filter(move |it| it.end > offset)
    }
}

pub(crate) struct Item {
    pub(crate) entry: Entry,
    /// The content, if it is a regular file or a hard link to one.
    pub(crate) map: Option<Arc<FileMap>>,
    /// The number of the item that a hard link is another name for. Any other item has its own.
    pub(crate) original: usize,
}

pub(crate) struct NameTable {
    /// In the order of storage. One that has been replaced stays, for the hard links to it.
    items: Vec<Item>,
    /// Of several items with one path, the number of the last.
    by_path: BTreeMap<Vec<u8>, usize>,
    pub(crate) memory: Reservation,
}

impl NameTable {
    /// Reads all of `source`, which is a listing. The blocks that it meets are added to `blocks`.
    pub(crate) fn read(
        source: impl Source,
        blocks: &mut FoundBlocks,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<Self, Error> {
        let mut steps = Steps::new(source, budget);
        let (items, by_path) = Default::default();
        let mut table = Self { items, by_path, memory: budget.reserve() };
        let mut open = (Vec::new(), FileMap::default());
        let (mut current, mut has_faults) = (SourceBlock::default(), false);
        while let Some(step) = steps.next(observer)? {
            let placed = move |chunk| (current, chunk);
            match step {
                Step::Block(
                    BlockInfo { offset, data_bytes, stored_bytes, checksum, .. },
                    block_keys,
                ) => {
                    blocks.keys.extend(block_keys.map(|it| (offset, it)));
                    table.memory.add(0)?;
                    current =
                        SourceBlock { position: offset, data_len: data_bytes as usize, checksum };
                    if data_bytes > 0 {
                        let end = offset + FrameHeader::MAX_LEN as u64 + stored_bytes;
                        blocks.frames.insert(offset, (current, end));
                    }
                }
                Step::Whole(names, chunk) => {
                    let map = |chunk| FileMap { pieces: vec![placed(chunk)], loss: None };
                    table.add(names, chunk.map(map))?;
                }
                Step::Open(names) => open.0 = names,
                Step::Piece(chunk) => open.1.pieces.push(placed(chunk)),
                Step::Close(size, loss) => {
                    let (mut names, map) = mem::take(&mut open);
                    names.iter_mut().for_each(|name| name.entry.set_size(size));
                    table.add(names, Some(FileMap { loss, ..map }))?;
                }
                Step::Damage(error) | Step::Fault(error) => {
                    has_faults = true;
                    observer.error(error)?;
                }
                Step::Warning(warning) => observer.warning(warning),
            }
        }
        // One of the joined streams may be missing without a trace.
        if let Some(&number) = table.by_path.get(&b""[..]).filter(|_| has_faults)
            && let Some(stream) = &mut table.items[number].map
        {
            Arc::make_mut(stream).loss = Some(Cause::Lost);
        }
        Ok(table)
    }

    pub(crate) fn get(&self, path: &[u8]) -> Option<&Item> {
        self.by_path.get(path).map(|&number| &self.items[number])
    }

    pub(crate) fn item(&self, number: usize) -> &Item {
        &self.items[number]
    }

    /// The numbers of the items that have not been replaced, in the order of their paths.
    pub(crate) fn numbers(&self) -> impl ExactSizeIterator<Item = usize> {
        self.by_path.values().copied()
    }

    fn add(&mut self, mut names: Vec<Name>, mut map: Option<FileMap>) -> Result<(), Error> {
        for (_, chunk) in map.iter().flat_map(|map| &map.pieces) {
            self.memory
                .add(size_of_val(&chunk.piece.holes[..]) + size_of_val(chunk.piece.references()))?;
        }
        if let Some(later) = map.take_if(|_| is_stream(&names)) {
            map = Some(self.join_stream(&mut names[0].entry, later)?);
        }
        let map = map.map(Arc::new);
        for Name { entry, .. } in names {
            self.memory.add(entry.path.len()).and_then(|()| self.memory.add_entry(&entry))?;
            let number = self.items.len();
            let (map, original) = match &entry.kind {
                EntryKind::HardLink(target) => {
                    self.get(target).map_or((None, number), |it| (it.map.clone(), it.original))
                }
                _ => (map.clone(), number),
            };
            self.by_path.insert(entry.path.clone(), number);
            self.items.push(Item { entry, map, original });
        }
        Ok(())
    }

    /// Joined streams make one.
    fn join_stream(&mut self, entry: &mut Entry, later: FileMap) -> Result<FileMap, Error> {
        let Some(&number) = self.by_path.get(&b""[..]) else { return Ok(later) };
        let Item { entry: earlier, map, .. } = &mut self.items[number];
        entry.size = Limit::FileSize.check(earlier.size + entry.size)?;
        let mut map = map.take().map(Arc::unwrap_or_clone).unwrap_or_default();
        for (block, mut chunk) in later.pieces {
            chunk.piece.resumes_at = Some(earlier.size + chunk.piece.start());
            map.pieces.push((block, chunk));
        }
        Ok(FileMap { loss: map.loss.or(later.loss), ..map })
    }
}
