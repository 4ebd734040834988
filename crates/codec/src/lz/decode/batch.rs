//! A batch of expanded sequences, and the streams that expansion reads besides tokens and classes.

use crate::lz::layout::{FIRST_DISTANCES, REPEATS};

/// Sequences in a batch.
pub(super) const BATCH: usize = 256;
/// Room for the repeatable distances in front of a batch's own. Twice what is needed keeps
/// the batch's own aligned for vector code.
pub(super) const HISTORY: usize = 16;

#[repr(C, align(64))]
pub(super) struct Batch {
    pub(super) literals: [u8; BATCH],
    /// Match lengths less the minimum.
    pub(super) lengths: [u8; BATCH],
    /// From [`HISTORY`] on, one for each sequence.
    pub(super) distances: [u32; HISTORY + BATCH],
}

/// The streams of which a sequence takes a varying amount, and how far each has been read.
pub(super) struct Side<'a> {
    /// Both run on for more than a batch past what has been taken.
    pub(super) literal_escapes: &'a [u8],
    pub(super) match_escapes: &'a [u8],
    /// How many of each have been taken.
    pub(super) taken: [usize; 2],
    pub(super) extra_bits: &'a [u8],
    pub(super) bit_position: usize,
}

impl Batch {
    pub(super) fn new() -> Self {
        let mut batch =
            Self { literals: [0; BATCH], lengths: [0; BATCH], distances: [0; HISTORY + BATCH] };
        batch.distances[HISTORY - REPEATS..HISTORY].copy_from_slice(&FIRST_DISTANCES);
        batch
    }

    /// Moves the last distances of `count` sequences to the front, for the next batch to repeat.
    pub(super) fn keep_history(&mut self, count: usize) {
        self.distances.copy_within(count..count + HISTORY, 0);
    }
}
