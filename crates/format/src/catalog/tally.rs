//! What a catalog has asked for so far. Parsed, it can take far more memory than its bytes.

use crate::{Corruption, Error, Limit};

// Each is the thing itself, its allocations, and what a reader makes of it.
const RECORD_MEMORY: u64 = 512;
const HOLE_MEMORY: u64 = 48;
const REFERENCE_MEMORY: u64 = 64;
const ATTRIBUTE_MEMORY: u64 = 160;

/// Why a catalog was not parsed.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// It breaks a rule of the format.
    #[error(transparent)]
    Invalid(#[from] Error),
    /// It needs at least this much memory, which is more than was allowed.
    #[error("needs {0} bytes of memory")]
    Memory(u64),
}

impl From<Corruption> for Refusal {
    fn from(corruption: Corruption) -> Self {
        Self::Invalid(corruption.into())
    }
}

/// Everything is counted before it is allocated.
pub(super) struct Tally {
    pub(super) memory: u64,
    most_memory: u64,
    path_bytes: u64,
    holes: u64,
    references: u64,
    attributes: u64,
}

impl Tally {
    /// Counts the records, and all the text that can be copied from `len` bytes. A name that
    /// stands for a user and a group is copied twice.
    pub(super) fn new(records: usize, len: usize, most_memory: u64) -> Result<Self, Refusal> {
        let mut tally =
            Self { memory: 0, most_memory, path_bytes: 0, holes: 0, references: 0, attributes: 0 };
        tally.add_memory(records as u64 * RECORD_MEMORY + 2 * len as u64).map(|()| tally)
    }

    pub(super) fn add_path(&mut self, shared: usize, suffix: usize) -> Result<(), Refusal> {
        self.path_bytes += Limit::Path.check((shared + suffix) as u64)?;
        Limit::Catalog.check(self.path_bytes)?;
        self.add_memory(shared as u64)
    }

    pub(super) fn add_hole(&mut self) -> Result<(), Refusal> {
        self.holes = Limit::Holes.check(self.holes + 1)?;
        self.add_memory(HOLE_MEMORY)
    }

    pub(super) fn add_reference(&mut self) -> Result<(), Refusal> {
        self.references = Limit::References.check(self.references + 1)?;
        self.add_memory(REFERENCE_MEMORY)
    }

    pub(super) fn add_attribute(&mut self) -> Result<(), Refusal> {
        self.attributes = Limit::Attributes.check(self.attributes + 1)?;
        self.add_memory(ATTRIBUTE_MEMORY)
    }

    fn add_memory(&mut self, bytes: u64) -> Result<(), Refusal> {
        self.memory += bytes;
        if self.memory > self.most_memory { Err(Refusal::Memory(self.memory)) } else { Ok(()) }
    }
}
