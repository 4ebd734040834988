//! Records: the rows of a catalog.

use std::ops::Range;

use crate::reference::{Reference, References};
use crate::{Device, Metadata, Timestamp};

/// An entry, or one block's share of a file that spans blocks.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Record {
    /// The stored path. It is empty in a stream.
    pub path: Vec<u8>,
    /// What the record stands for.
    pub kind: RecordKind,
    /// Mode, time, owner and attributes.
    pub metadata: Metadata,
    /// Whether the entry takes the place of an earlier one with the same path.
    pub replaces: bool,
    /// What tells a later update that the entry need not be read again.
    pub stamp: Option<Stamp>,
}

/// What `stat` said of an entry, beyond its metadata.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Stamp {
    /// The number of its inode.
    pub inode: u64,
    /// When its content or its metadata last changed.
    pub changed: Timestamp,
}

/// What a record stands for.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum RecordKind {
    /// A regular file, or a piece of one.
    File(Piece),
    /// A separate regular file with the same content as the last file before it.
    Twin,
    /// Another name for the earlier entry at this path.
    HardLink(Vec<u8>),
    /// A directory.
    Directory,
    /// A symbolic link with this target.
    Symlink(Vec<u8>),
    /// A named pipe.
    Fifo,
    /// A character device.
    CharDevice(Device),
    /// A block device.
    BlockDevice(Device),
}

/// The part of a file that lies in one block.
#[derive(Debug, Clone, PartialEq, Eq, Default)]
pub struct Piece {
    /// Where the piece starts in its file, if it continues the last file of the block before.
    pub resumes_at: Option<u64>,
    /// How many bytes the piece has, holes aside.
    pub data_len: usize,
    /// Those of them that earlier blocks hold. The others are in this block's data section.
    pub references: Option<Box<References>>,
    /// The holes among the bytes, in order.
    pub holes: Vec<Hole>,
    /// Whether the file goes on in the next block.
    pub unfinished: bool,
    /// Whether the writer could not read some of the file, which is then not whole.
    pub has_unread_bytes: bool,
}

/// Zeros that take no room, in the archive or on the disk.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hole {
    /// How many of the piece's data bytes come before the hole.
    pub after: usize,
    /// The number of zeros.
    pub len: u64,
}

impl Piece {
    /// Where the piece starts in its file.
    pub fn start(&self) -> u64 {
        self.resumes_at.unwrap_or(0)
    }

    /// Where the piece ends in its file.
    pub fn end(&self) -> u64 {
        let lengths = self.holes.iter().map(|hole| hole.len).chain([self.data_len as u64]);
        lengths.fold(self.start(), u64::saturating_add)
    }

    /// Its references, in order.
    pub fn references(&self) -> &[Reference] {
        self.references.as_ref().map_or(&[], |references| &references.list)
    }

    /// How many of its bytes are in its own block.
    pub fn own_len(&self) -> usize {
        self.data_len - self.references().iter().map(|reference| reference.len).sum::<usize>()
    }

    /// Where those bytes go in its data. Some of the ranges may be empty.
    pub fn own_ranges(&self) -> impl Iterator<Item = Range<usize>> {
        let targets = self.references().iter().map(Reference::target);
        let mut start = 0;
        targets
            .chain(std::iter::once(self.data_len..self.data_len))
            .map(move |target| std::mem::replace(&mut start, target.end)..target.start)
    }

    /// Whether the piece is all of its file.
    pub fn is_whole(&self) -> bool {
        self.resumes_at.is_none() && !self.unfinished
    }

    /// Adds `len` zeros, at least one, behind all that the piece has.
    pub fn add_hole(&mut self, len: u64) {
        match self.holes.last_mut() {
            Some(last) if last.after == self.data_len => last.len += len,
            _ => self.holes.push(Hole { after: self.data_len, len }),
        }
    }

    /// Marks the piece as unfinished, and returns the empty one that goes on from it.
    pub fn split(&mut self) -> Self {
        self.unfinished = true;
        Self { resumes_at: Some(self.end()), ..Self::default() }
    }

    /// Each stretch of data: its offset in the file, and its range in the piece's data.
    pub fn extents(&self) -> impl Iterator<Item = (u64, Range<usize>)> {
        let last = Hole { after: self.data_len, len: 0 };
        let (mut offset, mut start) = (self.start(), 0);
        let stretches = self.holes.iter().copied().chain([last]).map(move |hole| {
            let extent = (offset, start..hole.after);
            offset += (hole.after - start) as u64 + hole.len;
            start = hole.after;
            extent
        });
        stretches.filter(|(_, range)| !range.is_empty())
    }

    /// As [`Self::extents`], and then an empty one at the end, so that every hole lies before one.
    pub fn closed_extents(&self) -> impl Iterator<Item = (u64, Range<usize>)> {
        self.extents().chain([(self.end(), 0..0)])
    }
}

impl Record {
    /// A record that replaces nothing.
    pub fn new(path: Vec<u8>, kind: RecordKind, metadata: Metadata) -> Self {
        Self { path, kind, metadata, replaces: false, stamp: None }
    }

    /// The piece of a file that the record holds, if any.
    pub fn piece(&self) -> Option<&Piece> {
        match &self.kind {
            RecordKind::File(piece) => Some(piece),
            _ => None,
        }
    }

    /// As [`Self::piece`], to be changed.
    pub fn piece_mut(&mut self) -> Option<&mut Piece> {
        match &mut self.kind {
            RecordKind::File(piece) => Some(piece),
            _ => None,
        }
    }

    /// Whether the record continues a file, and so is not an entry of its own.
    pub fn resumes(&self) -> bool {
        self.piece().is_some_and(|piece| piece.resumes_at.is_some())
    }
}

/// Splits `records` into groups: a record, then the twins and hard links that share its content.
///
/// A hard link is in the group if its target is the group's latest record that is no hard link.
pub fn groups(records: &[Record]) -> impl Iterator<Item = Range<usize>> {
    let mut next = 0;
    std::iter::from_fn(move || {
        let (start, head) = (next, records.get(next)?);
        let mut latest = head;
        next += 1;
        while let Some(record) = records.get(next).filter(|_| !head.resumes()) {
            match (&record.kind, &head.kind) {
                (_, RecordKind::Directory | RecordKind::HardLink(_)) => break,
                (RecordKind::Twin, RecordKind::File(_)) => latest = record,
                (RecordKind::HardLink(target), _) if *target == latest.path => {}
                _ => break,
            }
            next += 1;
        }
        Some(start..next)
    })
}
