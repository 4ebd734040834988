//! Tells the observer of each entry once its last block is written, and of how far the work has come.

use std::collections::VecDeque;

use pleat_codec::Meter;
use pleat_format::catalog::Catalog;

use crate::model::{Entry, Observer, Progress, Summary};

pub(super) struct Report {
    /// The names of the file being written, and its length so far.
    open: Vec<Entry>,
    pub(super) open_len: u64,
    written: Progress,
    pub(super) summary: Summary,
}

impl Report {
    pub(super) fn new(total: Option<u64>) -> Self {
        let written = Progress { done: 0, total };
        Self { open: Vec::new(), open_len: 0, written, summary: Summary::default() }
    }

    /// `meters` are those of the blocks in flight.
    pub(super) fn progress(&self, meters: &VecDeque<Meter>) -> Progress {
        let coded = meters.iter().map(|meter| meter.done() as u64).sum::<u64>();
        Progress { done: self.written.done + coded, ..self.written }
    }

    /// Counts a block that has been written.
    pub(super) fn add(&mut self, catalog: Catalog, observer: &mut dyn Observer) {
        self.written.done += catalog.expanded_len();
        let mut unfinished = false;
        for record in catalog.records {
            if let Some(piece) = record.piece() {
                (self.open_len, unfinished) = (piece.end(), piece.unfinished);
            }
            if !record.resumes() {
                self.open.push(Entry::from_record(record));
            }
            if !unfinished {
                for mut entry in self.open.drain(..) {
                    entry.set_size(self.open_len);
                    self.summary.report(&entry, observer);
                }
            }
        }
    }
}
