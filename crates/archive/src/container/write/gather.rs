//! Cuts entries into blocks as they come, for input whose length is not known beforehand.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::mem;

use pleat_format::catalog::Layout;
use pleat_format::limits;
use pleat_format::record::{Hole, Piece, Record, RecordKind};

use super::{BlockWriter, Filled};
use crate::model::{
    Action, Corruption, Error, FormatError, Limit, Metadata, Observer, Summary, Timestamp,
    WriteOptions,
};
use crate::runtime::Budget;

/// A block is closed once its records cost this much. It is an eighth of the format's limit, which
/// leaves room for one more group of names as large, and for attributes.
pub(crate) const CATALOG_BUDGET: usize = 4 << 20;
/// The most that a hole adds to a catalog.
pub(crate) const HOLE_COST: usize = 16;
/// More than an attribute's length fields take, so that a full catalog is also within their limit.
const ATTRIBUTE_COST: usize = limits::CATALOG / limits::ATTRIBUTES;
/// More than a record's fixed columns take, so that the budget also bounds the number of records.
const RECORD_COST: usize = 128;

pub(crate) fn name_cost(path: &[u8]) -> usize {
    RECORD_COST + path.len()
}

/// At least as many bytes as `record` takes in a catalog, holes aside.
pub(crate) fn catalog_cost(record: &Record) -> usize {
    let target = match &record.kind {
        RecordKind::HardLink(target) | RecordKind::Symlink(target) => target.len(),
        _ => 0,
    };
    let owner =
        record.metadata.owner.as_ref().map_or(0, |owner| owner.user.len() + owner.group.len());
    let attributes = record.metadata.attributes.iter();
    let attributes: usize =
        attributes.map(|it| ATTRIBUTE_COST + it.name.len() + it.value.len()).sum();
    name_cost(&record.path) + target + owner + attributes
}

/// Refuses what a reader would, so that no archive is written that cannot be read.
pub(crate) fn check_storable(record: &Record) -> Result<(), FormatError> {
    let Metadata { mode, modified, owner, attributes, .. } = &record.metadata;
    if *mode > Metadata::MODE_BITS || modified.nanoseconds >= Timestamp::NANOSECONDS {
        return Err(Corruption::MetadataRange.into());
    }
    if let Some(owner) = owner {
        Limit::OwnerName.check(owner.user.len().max(owner.group.len()) as u64)?;
    }
    let target = match &record.kind {
        RecordKind::HardLink(target) | RecordKind::Symlink(target) => Some(target),
        _ => None,
    };
    Limit::Path.check(target.map_or(0, Vec::len) as u64)?;
    if attributes
        .iter()
        .map(|it| &it.name)
        .chain(target)
        .any(|text| text.is_empty() || text.contains(&0))
    {
        return Err(Corruption::EmptyOrNul.into());
    }
    if attributes.windows(2).any(|pair| pair[0].name == pair[1].name) {
        return Err(Corruption::CatalogEncoding.into());
    }
    Limit::Catalog.check((catalog_cost(record) + 2 * CATALOG_BUDGET) as u64).map(drop)
}

pub(crate) struct Gatherer<W> {
    blocks: BlockWriter<W>,
    block_size: usize,
    records: Vec<Record>,
    cost: usize,
    /// The block's data is the first `filled` bytes.
    buffer: Vec<u8>,
    filled: usize,
    /// The paths that a hard link can still join, each with the place of its inode's record.
    targets: HashMap<Vec<u8>, usize>,
    /// Hard links, each with the place of the record that it will stand behind.
    links: Vec<(usize, Record)>,
}

impl<W: Write> Gatherer<W> {
    pub(crate) fn new(blocks: BlockWriter<W>, block_size: usize) -> Self {
        Self {
            blocks,
            block_size,
            records: Vec::new(),
            cost: 0,
            buffer: Vec::new(),
            filled: 0,
            targets: HashMap::new(),
            links: Vec::new(),
        }
    }

    /// Starts an archive on `out`.
    pub(crate) fn start(
        out: W,
        layout: Layout,
        options: &WriteOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let block_size = options.sizes()?.target;
        Ok(Self::new(BlockWriter::new(out, layout, options, budget, block_size)?, block_size))
    }

    /// As [`Self::begin`], for entries in an order that nobody planned. A small file, of `data_len`
    /// bytes, is kept in one block. A hard link joins its target's group if that is in the open
    /// block, so that it can be extracted alone.
    pub(crate) fn begin_in_order(
        &mut self,
        mut record: Record,
        data_len: u64,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let (room, small) = (self.block_size - self.filled, self.block_size / 8);
        if self.cost >= CATALOG_BUDGET || (room as u64 + 1..=small as u64).contains(&data_len) {
            self.close_block(observer)?;
        }
        if record.replaces {
            // Nothing may move in front of an entry that changes what a path means.
            self.targets = HashMap::new();
        }
        let RecordKind::HardLink(target) = &mut record.kind else {
            self.targets.insert(record.path.clone(), self.records.len());
            self.push(record);
            return Ok(());
        };
        match self.targets.get(target).copied() {
            Some(place) => {
                target.clone_from(&self.records[place].path);
                self.targets.insert(record.path.clone(), place);
                self.cost += catalog_cost(&record);
                self.links.push((place, record));
            }
            None => self.push(record),
        }
        Ok(())
    }

    /// Starts an entry. If it is a file, its content follows.
    pub(crate) fn begin(
        &mut self,
        record: Record,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if self.cost >= CATALOG_BUDGET {
            self.close_block(observer)?;
        }
        self.push(record);
        Ok(())
    }

    /// Adds all of `content` to the file begun last.
    pub(crate) fn append(
        &mut self,
        mut content: impl Read,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        loop {
            let count = if self.filled < self.block_size {
                if self.buffer.len() < self.block_size {
                    self.buffer = self.blocks.inputs.take_at_least(self.block_size);
                }
                let count =
                    read_some(&mut content, &mut self.buffer[self.filled..self.block_size])?;
                self.filled += count;
                self.piece().data_len += count;
                count
            } else {
                // A full block is sent off only when it is known whether its file goes on.
                let mut next = [0];
                let count = read_some(&mut content, &mut next)?;
                if count > 0 {
                    self.continue_in_next_block(observer)?;
                    self.append(&next[..], observer)?;
                }
                count
            };
            if count == 0 {
                return Ok(());
            }
        }
    }

    /// Adds `len` zeros that take no room to the file begun last.
    pub(crate) fn append_hole(
        &mut self,
        len: u64,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if len == 0 {
            return Ok(());
        }
        if self.cost >= 2 * CATALOG_BUDGET {
            self.continue_in_next_block(observer)?;
        }
        self.cost += HOLE_COST;
        let piece = self.piece();
        match piece.holes.last_mut() {
            Some(last) if last.after == piece.data_len => last.len += len,
            _ => piece.holes.push(Hole { after: piece.data_len, len }),
        }
        Ok(())
    }

    /// Writes all that has been given so far, in the middle of a file.
    pub(crate) fn flush(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.filled > 0 {
            self.continue_in_next_block(observer)?;
        }
        self.blocks.flush(observer)
    }

    /// Writes all that has been given so far, of an archive that will never be finished.
    pub(crate) fn break_off(
        &mut self,
        is_in_file: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if is_in_file {
            self.piece().unfinished = true;
        }
        self.close_block(observer)?;
        self.blocks.flush(observer)
    }

    pub(crate) fn finish(mut self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.close_block(observer)?;
        self.blocks.finish(observer)
    }

    fn push(&mut self, record: Record) {
        self.cost += catalog_cost(&record);
        self.records.push(record);
    }

    fn piece(&mut self) -> &mut Piece {
        match self.records.last_mut() {
            Some(Record { kind: RecordKind::File(piece), .. }) => piece,
            _ => unreachable!("content is added only after a file is begun"),
        }
    }

    fn continue_in_next_block(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        self.piece().unfinished = true;
        let kind =
            RecordKind::File(Piece { resumes_at: Some(self.piece().end()), ..Piece::default() });
        let begun = &self.records[self.records.len() - 1];
        let mut rest = Record::new(begun.path.clone(), kind, begun.metadata.clone());
        rest.metadata.attributes.clear();
        let closed = self.close_block(observer);
        self.push(rest);
        closed
    }

    fn close_block(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.records.is_empty() {
            return Ok(());
        }
        let (mut records, buffer) = (mem::take(&mut self.records), mem::take(&mut self.buffer));
        if !self.links.is_empty() {
            let mut placed: Vec<_> =
                records.into_iter().enumerate().chain(self.links.drain(..)).collect();
            placed.sort_by_key(|(place, _)| *place);
            records = placed.into_iter().map(|(_, record)| record).collect();
        }
        self.targets.clear();
        (self.cost, self.filled) = (0, 0);
        self.blocks.submit(move || Filled { records, buffer, errors: Vec::new() }, observer)
    }
}

fn read_some(source: &mut impl Read, buffer: &mut [u8]) -> Result<usize, Error> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(Action::Read.failed()),
        }
    }
}
