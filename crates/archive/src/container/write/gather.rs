//! Fills blocks with entries as they come, for input whose length is not known beforehand.

use std::collections::HashMap;
use std::io::{Read, Write};
use std::mem;

use pleat_format::catalog::Layout;
use pleat_format::record::{Piece, Record, RecordKind};

use super::blocks::BlockWriter;
use super::coding::Filled;
use super::cut::{Gauge, catalog_cost};
use super::segment::SegmentEnd;
use crate::container::read::snapshots::Tree;
use crate::model::{BlockSize, Error, Observer, Summary, WriteOptions};
use crate::runtime::{Budget, read_some};

pub(crate) struct Gatherer<W> {
    pub(crate) blocks: BlockWriter<W>,
    gauge: Gauge,
    records: Vec<Record>,
    /// Starts with the block's data.
    buffer: Vec<u8>,
    /// The paths that a hard link can still join, each with the place of its inode's record.
    targets: HashMap<Vec<u8>, usize>,
    /// Twins and hard links, each with the place of the record that it will stand behind.
    followers: Vec<(usize, Record)>,
}

/// The piece of the file that was begun last.
fn open_piece(records: &mut [Record]) -> &mut Piece {
    match records.last_mut() {
        Some(Record { kind: RecordKind::File(piece), .. }) => piece,
        _ => unreachable!("content is added only after a file is begun"),
    }
}

impl<W: Write> Gatherer<W> {
    pub(crate) fn new(blocks: BlockWriter<W>, block_size: usize) -> Self {
        Self {
            blocks,
            gauge: Gauge::new(BlockSize { target: block_size, capacity: block_size }),
            records: Vec::new(),
            buffer: Vec::new(),
            targets: HashMap::new(),
            followers: Vec::new(),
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
        Ok(Self::new(
            BlockWriter::new(out, layout, options, budget, (block_size, None))?,
            block_size,
        ))
    }

    /// The size of the largest file that [`Self::begin_in_order`] keeps in one block.
    pub(crate) fn small(&self) -> usize {
        self.gauge.small()
    }

    /// Starts an entry. If it is a file, its content follows.
    pub(crate) fn begin(
        &mut self,
        record: Record,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if self.gauge.must_close_before(0) {
            self.close_block(false, observer)?;
        }
        self.push(record);
        Ok(())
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
        if self.gauge.must_close_before(data_len) {
            self.close_block(false, observer)?;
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
                self.follow(place, record);
            }
            None => self.push(record),
        }
        Ok(())
    }

    /// Adds a twin or a hard link to the group of the entry begun last, before any of its content.
    pub(crate) fn add_to_group(&mut self, record: Record) {
        // A later link could not tell which of the group's files it must stand behind.
        self.targets.remove(&self.records[self.records.len() - 1].path);
        if record.replaces {
            self.targets = HashMap::new();
        }
        self.follow(self.records.len() - 1, record);
    }

    /// Adds all of `content` to the file begun last.
    pub(crate) fn append(
        &mut self,
        mut content: impl Read,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        loop {
            let (filled, capacity) = (self.gauge.data_len(), self.gauge.capacity());
            let count = if filled < capacity {
                if self.buffer.len() < capacity {
                    self.buffer = self.blocks.inputs().take_at_least(capacity);
                }
                let count = read_some(&mut content, &mut self.buffer[filled..capacity])?;
                self.gauge.add_data(open_piece(&mut self.records), count);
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

    /// Adds zeros that take no room to the file begun last.
    pub(crate) fn append_hole(
        &mut self,
        len: u64,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        if len > 0 && self.gauge.must_split() {
            self.continue_in_next_block(observer)?;
        }
        self.gauge.add_hole(open_piece(&mut self.records), len);
        Ok(())
    }

    /// Records that the file begun last is not whole.
    pub(crate) fn mark_unread(&mut self) {
        open_piece(&mut self.records).has_unread_bytes = true;
    }

    /// Writes all that has been given so far. With `is_in_file`, the last file goes on.
    pub(crate) fn flush(
        &mut self,
        is_in_file: bool,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        match is_in_file {
            true if self.gauge.data_len() == 0 => {}
            true => self.continue_in_next_block(observer)?,
            false => self.close_block(false, observer)?,
        }
        self.blocks.flush(observer)
    }

    pub(crate) fn finish(mut self, observer: &mut dyn Observer) -> Result<(W, Summary), Error> {
        self.close_block(true, observer)?;
        self.blocks.finish(observer)
    }

    /// As [`Self::finish`], for a segment of snapshots.
    pub(crate) fn end_blocks(
        mut self,
        observer: &mut dyn Observer,
    ) -> Result<(SegmentEnd<W>, Tree), Error> {
        self.close_block(true, observer)?;
        self.blocks.end_blocks(observer)
    }

    fn push(&mut self, record: Record) {
        self.gauge.add_cost(catalog_cost(&record));
        self.records.push(record);
    }

    fn follow(&mut self, place: usize, record: Record) {
        self.gauge.add_cost(catalog_cost(&record));
        self.followers.push((place, record));
    }

    fn continue_in_next_block(&mut self, observer: &mut dyn Observer) -> Result<(), Error> {
        let kind = RecordKind::File(open_piece(&mut self.records).split());
        let begun = &self.records[self.records.len() - 1];
        let mut rest = Record::new(begun.path.clone(), kind, begun.metadata.clone());
        rest.metadata.attributes.clear();
        let closed = self.close_block(false, observer);
        self.push(rest);
        closed
    }

    fn close_block(&mut self, is_last: bool, observer: &mut dyn Observer) -> Result<(), Error> {
        if self.records.is_empty() {
            return Ok(());
        }
        let (mut records, buffer) = (mem::take(&mut self.records), mem::take(&mut self.buffer));
        if !self.followers.is_empty() {
            let mut placed: Vec<_> =
                records.into_iter().enumerate().chain(self.followers.drain(..)).collect();
            placed.sort_by_key(|(place, _)| *place);
            records = placed.into_iter().map(|(_, record)| record).collect();
        }
        self.targets.clear();
        self.gauge.reset();
        self.blocks.submit(
            move || Filled { records, buffer, errors: Vec::new() },
            is_last,
            observer,
        )
    }
}
