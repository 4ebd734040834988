//! The rules for where one block ends and the next begins, whether or not the input is planned.

use pleat_format::limits;
use pleat_format::record::{Piece, Record, RecordKind};

use crate::model::BlockSize;

/// An entry costs the file system about as much time as this many bytes cost the codec.
pub(crate) const ENTRY_WEIGHT: usize = 1024;
/// A block is closed once its records cost this much. It is an eighth of the format's limit, which
/// leaves room for one more group of names as large, and for attributes.
pub(crate) const CATALOG_BUDGET: usize = 4 << 20;
/// The most that a hole adds to a catalog.
const HOLE_COST: usize = 16;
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

/// How full the open block is.
pub(crate) struct Gauge {
    sizes: BlockSize,
    entries: usize,
    data_len: usize,
    /// Of the catalog.
    cost: usize,
}

impl Gauge {
    pub(crate) fn new(sizes: BlockSize) -> Self {
        Self { sizes, entries: 0, data_len: 0, cost: 0 }
    }

    pub(crate) fn capacity(&self) -> usize {
        self.sizes.capacity
    }

    pub(crate) fn data_len(&self) -> usize {
        self.data_len
    }

    /// How much more data the block should take.
    pub(crate) fn room(&self) -> usize {
        let entries = if self.sizes.is_exact() { 0 } else { self.entries * ENTRY_WEIGHT };
        self.sizes.target.saturating_sub(self.data_len + entries)
    }

    /// How much more data it can take.
    pub(crate) fn spare(&self) -> usize {
        self.sizes.capacity - self.data_len
    }

    /// The size of the largest file that is not worth splitting.
    pub(crate) fn small(&self) -> usize {
        self.sizes.capacity / 8
    }

    /// Whether an entry with `data_len` bytes of data must go into another block.
    pub(crate) fn must_close_before(&self, data_len: u64) -> bool {
        let would_split = (self.spare() as u64 + 1..=self.small() as u64).contains(&data_len);
        would_split || self.cost >= CATALOG_BUDGET
    }

    /// Whether the current file has so many holes that it must go on in another block.
    pub(crate) fn must_split(&self) -> bool {
        self.cost >= 2 * CATALOG_BUDGET
    }

    pub(crate) fn add_entry(&mut self) {
        self.entries += 1;
    }

    pub(crate) fn add_cost(&mut self, cost: usize) {
        self.cost += cost;
    }

    pub(crate) fn add_data(&mut self, piece: &mut Piece, len: usize) {
        piece.data_len += len;
        self.data_len += len;
    }

    pub(crate) fn add_hole(&mut self, piece: &mut Piece, len: u64) {
        if len > 0 {
            piece.add_hole(len);
            self.cost += HOLE_COST;
        }
    }

    /// Starts the next block.
    pub(crate) fn reset(&mut self) {
        *self = Self::new(self.sizes);
    }
}
