//! Every entry of an input by its path, with the blocks that hold its content.

use std::collections::BTreeMap;
use std::mem;
use std::sync::Arc;

use pleat_format::reference::SourceBlock;

use super::block_store::BlockStore;
use crate::model::{
    BlockInfo, Cause, Chunk, Entry, EntryKind, Error, Limit, Name, Observer, ReadAt, Source,
    is_stream,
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

pub(crate) struct NameTable {
    /// Of several entries with one path, the last.
    entries: BTreeMap<Vec<u8>, (Entry, Option<Arc<FileMap>>)>,
    memory: Reservation,
}

impl NameTable {
    /// Reads all of `source`, which lists `input`, and returns their names and a store of their blocks.
    pub(crate) fn read(
        source: impl Source,
        input: Arc<dyn ReadAt>,
        budget: &Budget,
        observer: &mut dyn Observer,
    ) -> Result<(Self, BlockStore), Error> {
        let mut steps = Steps::new(source, budget);
        let mut table = Self { entries: BTreeMap::new(), memory: budget.reserve() };
        let (mut blocks, mut open) = (Vec::new(), (Vec::new(), FileMap::default()));
        let (mut current, mut has_faults) = (SourceBlock::default(), false);
        while let Some(step) = steps.next(observer)? {
            let placed = move |chunk| (current, chunk);
            match step {
                Step::Block(BlockInfo { offset, data_bytes, checksum, .. }) => {
                    table.memory.add(0)?;
                    current =
                        SourceBlock { position: offset, data_len: data_bytes as usize, checksum };
                    blocks.extend((data_bytes > 0).then_some(current));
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
        if let Some((_, Some(stream))) = table.entries.get_mut(&b""[..]).filter(|_| has_faults) {
            Arc::make_mut(stream).loss = Some(Cause::Lost);
        }
        drop(steps);
        // The targets of hard links may have been read in a pass of their own.
        blocks.sort_by_key(|block: &SourceBlock| block.position);
        blocks.dedup();
        Ok((table, BlockStore::new(input, blocks, budget)))
    }

    /// The entry at `path`, and its content if it is a regular file or a hard link to one.
    pub(crate) fn get(&self, path: &[u8]) -> Option<(&Entry, Option<&Arc<FileMap>>)> {
        self.entries.get(path).map(|(entry, map)| (entry, map.as_ref()))
    }

    pub(crate) fn entries(&self) -> impl ExactSizeIterator<Item = &Entry> {
        self.entries.values().map(|(entry, _)| entry)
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
            let map = match &entry.kind {
                EntryKind::HardLink(target) => self.get(target).and_then(|(_, map)| map.cloned()),
                _ => map.clone(),
            };
            self.entries.insert(entry.path.clone(), (entry, map));
        }
        Ok(())
    }

    /// Joined streams make one.
    fn join_stream(&mut self, entry: &mut Entry, later: FileMap) -> Result<FileMap, Error> {
        let Some((earlier, Some(map))) = self.entries.remove(&b""[..]) else { return Ok(later) };
        entry.size = Limit::FileSize.check(earlier.size + entry.size)?;
        let mut map = Arc::unwrap_or_clone(map);
        for (block, mut chunk) in later.pieces {
            chunk.piece.resumes_at = Some(earlier.size + chunk.piece.start());
            map.pieces.push((block, chunk));
        }
        Ok(FileMap { loss: map.loss.or(later.loss), ..map })
    }
}
