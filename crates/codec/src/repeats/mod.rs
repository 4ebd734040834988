//! Finds long repeats between blocks, however far apart. None of this is part of the format.
//!
//! 1. A block is sampled at **anchors**, which are chosen by content, so that a copy at any offset
//!    has mostly the same ones.
//! 2. A bounded table remembers where earlier anchors were. One that is met again is a **hit**.
//! 3. The hits in each earlier block show what it **promises**, before it is decoded.
//! 4. Hits in the blocks that are worth decoding are compared and extended into **matches**.
//! 5. The fewest matches that cover the most are chosen, and the gaps beside them searched closely.

mod anchors;
mod compare;
mod gaps;
mod matches;
mod table;
#[cfg(test)]
mod tests;

pub use anchors::Anchor;
pub use gaps::fill_gaps;
pub use matches::{Leads, Match, Source, choose};
pub use table::{AnchorTable, Hit};

use crate::{Kernels, Level};

/// How hard repeats are looked for.
#[derive(Debug, Clone, Copy)]
pub struct Search {
    kernels: Kernels,
    /// The bytes from one anchor to the next, on average.
    spacing: usize,
}

impl Search {
    /// The search that suits the speed of `level`.
    pub fn new(level: Level) -> Self {
        let spacing = match level.get() {
            ..4 => 256,
            4..6 => 128,
            6.. => 64,
        };
        Self { kernels: Kernels::detect(), spacing }
    }

    /// How many bytes of data there are for each anchor.
    pub fn spacing(&self) -> usize {
        self.spacing
    }
}
