//! Turns tokens and classes into plain lengths and distances, a batch at a time.

use std::hint::select_unpredictable;

use pleat_format::bits::BitReader;

use crate::Kernels;
use crate::lz::layout::{
    FIRST_DISTANCES, LITERAL_BITS, LITERAL_ESCAPE, MATCH_ESCAPE, REPEATS, extra_width,
    join_distance,
};

/// Sequences in a batch.
pub(super) const BATCH: usize = 256;
/// Room for the repeatable distances in front of a batch's own. It keeps those aligned.
pub(super) const HISTORY: usize = 16;

#[repr(C, align(64))]
pub(super) struct Batch {
    pub(super) literals: [u8; BATCH],
    /// Match lengths less the minimum.
    pub(super) lengths: [u8; BATCH],
    /// From [`HISTORY`] on, one for each sequence.
    pub(super) distances: [u32; HISTORY + BATCH],
}

/// The streams that sequences take from unevenly.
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

    /// Expands `count` sequences. No class is over the highest, and past `count` tokens and classes
    /// are zeros, which take nothing from `side`.
    pub(super) fn expand(
        &mut self,
        kernels: Kernels,
        tokens: &[u8; BATCH],
        classes: &[u8; BATCH],
        count: usize,
        side: &mut Side<'_>,
    ) {
        #[cfg(target_arch = "x86_64")]
        if super::expand_x86::expand(kernels, self, tokens, classes, side) {
            return;
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = kernels;
        self.expand_lengths(&tokens[..count], side);
        self.expand_distances(&classes[..count], side);
    }

    pub(super) fn keep_history(&mut self, count: usize) {
        self.distances.copy_within(count..count + HISTORY, 0);
    }

    fn expand_lengths(&mut self, tokens: &[u8], side: &mut Side<'_>) {
        let literal_escapes = &side.literal_escapes[side.taken[0]..][..BATCH];
        let match_escapes = &side.match_escapes[side.taken[1]..][..BATCH];
        let mut taken = [0; 2];
        for ((&token, literals), length) in
            tokens.iter().zip(&mut self.literals).zip(&mut self.lengths)
        {
            let fields = [token & LITERAL_ESCAPE, token >> LITERAL_BITS];
            let escapes = [fields[0] == LITERAL_ESCAPE, fields[1] == MATCH_ESCAPE];
            *literals =
                select_unpredictable(escapes[0], literal_escapes[taken[0] % BATCH], fields[0]);
            *length = select_unpredictable(escapes[1], match_escapes[taken[1] % BATCH], fields[1]);
            taken = [taken[0] + usize::from(escapes[0]), taken[1] + usize::from(escapes[1])];
        }
        side.taken = [side.taken[0] + taken[0], side.taken[1] + taken[1]];
    }

    fn expand_distances(&mut self, classes: &[u8], side: &mut Side<'_>) {
        let mut bits = BitReader::new(side.extra_bits);
        bits.skip(side.bit_position);
        for (index, &class) in (HISTORY..HISTORY + BATCH).zip(classes) {
            self.distances[index] = join_distance(class, bits.take(extra_width(class)));
            let back = select_unpredictable(
                usize::from(class) < REPEATS,
                usize::from(class) % REPEATS + 1,
                0,
            );
            self.distances[index] = self.distances[index - back];
        }
        side.bit_position = bits.position();
    }
}
