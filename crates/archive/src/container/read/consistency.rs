//! Checks the blocks of one archive against each other, and its index and totals against them.

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::index::{Index, Row};
use pleat_format::ledger::{Ledger, Totals};

use crate::model::{Corruption, FormatError};

#[derive(Default)]
pub(super) struct Consistency {
    ledger: Ledger,
    layout: Option<Layout>,
    /// Whether any block was lost or skipped, so that the index and totals cannot be checked.
    has_gaps: bool,
    /// Whether one was since the last block.
    follows_gap: bool,
}

impl Consistency {
    pub(super) fn has_blocks(&self) -> bool {
        self.layout.is_some()
    }

    /// Whether the archive is known to have had no block so far.
    pub(super) fn is_empty(&self) -> bool {
        !self.has_blocks() && !self.has_gaps
    }

    pub(super) fn follows_gap(&self) -> bool {
        self.follows_gap
    }

    pub(super) fn note_gap(&mut self) {
        (self.has_gaps, self.follows_gap) = (true, true);
    }

    /// Whether a block with `catalog` can follow those before it.
    pub(super) fn check_layout(&self, catalog: &Catalog) -> Result<(), Corruption> {
        let goes_on =
            catalog.layout == Layout::Tree || catalog.records.iter().all(|record| record.resumes());
        let fits = self.layout.is_none_or(|layout| layout == catalog.layout && goes_on);
        if fits || self.has_gaps { Ok(()) } else { Err(Corruption::Layout) }
    }

    /// Counts the block at `position`, even if an index frame should have come first.
    pub(super) fn add_block(&mut self, position: u64, catalog: &Catalog) -> Result<(), Corruption> {
        let lacks_index = self.ledger.index_is_full() && !self.has_gaps;
        if self.ledger.index_is_full() {
            self.pass_index(position);
            self.has_gaps = true;
        }
        self.ledger.add_block(position, catalog);
        (self.layout, self.follows_gap) = (Some(catalog.layout), false);
        if lacks_index { Err(Corruption::Index) } else { Ok(()) }
    }

    /// Goes past an index frame at `position` that cannot be read.
    pub(super) fn pass_index(&mut self, position: u64) {
        self.ledger.take_index(position);
    }

    /// Checks the index frame at `position`. Returns its rows for blocks with entries that lay in gaps.
    pub(super) fn check_index(
        &mut self,
        position: u64,
        body: &[u8],
    ) -> Result<Vec<Row>, FormatError> {
        let seen = self.ledger.take_index(position);
        let index = Index::parse(body)?;
        if self.has_gaps {
            let is_unseen = |row: &Row| !row.highest.is_empty() && !seen.rows.contains(row);
            Ok(index.rows.into_iter().filter(is_unseen).collect())
        } else if index == seen && !seen.rows.is_empty() {
            Ok(Vec::new())
        } else {
            Err(Corruption::Index.into())
        }
    }

    /// Checks the end-of-message frame. `is_in_file` says that the last block left a file unfinished.
    pub(super) fn check_end(&self, body: &[u8], is_in_file: bool) -> Result<(), Corruption> {
        if is_in_file && !self.follows_gap {
            return Err(Corruption::Continuation);
        }
        match Totals::parse(body)? {
            _ if self.has_gaps => Ok(()),
            _ if self.ledger.index_is_owed() => Err(Corruption::Index),
            totals if totals != self.ledger.totals() => Err(Corruption::Totals),
            _ => Ok(()),
        }
    }
}
