//! What an operation keeps from the entries until its end. Paths and attributes compress so well
//! that a small archive could fill any memory with them.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::resources::Budget;
use crate::{Entry, Error};

/// What anything takes besides its bytes: its fields, its allocations and its place in a table.
const OVERHEAD: usize = 192;

pub(crate) struct Hoard {
    budget: Budget,
    bytes: AtomicU64,
}

impl Hoard {
    pub(crate) fn new(budget: Budget) -> Self {
        Self { budget, bytes: AtomicU64::new(0) }
    }

    /// Counts one thing of `len` bytes, and fails once all are over the memory limit.
    pub(crate) fn add(&self, len: usize) -> Result<(), Error> {
        let added = (len + OVERHEAD) as u64;
        self.budget.allow(self.bytes.fetch_add(added, Ordering::Relaxed) + added)
    }

    pub(crate) fn add_entry(
        &self,
        Entry { path, kind, metadata, .. }: &Entry,
    ) -> Result<(), Error> {
        let owner = metadata.owner.as_ref().map_or(0, |it| it.user.len() + it.group.len());
        self.add(path.len() + kind.target().len() + owner)?;
        metadata.attributes.iter().try_for_each(|it| self.add(it.name.len() + it.value.len()))
    }
}
