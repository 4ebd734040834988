//! How much time each level spends on looking for models.

use pleat_format::Method;

use super::PROBE;
use super::packing::Matching;
use crate::Level;

/// Whether a model has to earn its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Trials {
    /// It must win on a sample of a region that is large enough to be worth the time.
    Held,
    /// It takes every region that it can, however small. That lets small tests reach all its parts.
    Waived,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// The bytes from one probe to the next.
    pub(super) spacing: usize,
    /// The longest sample in a trial.
    pub(super) sample: usize,
    /// Records are tried only if, without a model, they would code to this many bytes times their width.
    pub(super) least_coded: usize,
    /// Splitting a table takes longer than `lz` does up to level 3.
    pub(super) finds_tables: bool,
    pub(super) matching: Matching,
}

impl Effort {
    pub(super) fn new(method: Method, level: Level, trials: Trials) -> Self {
        use Matching::{IfSampled, UnlessNoise};
        let level = if method.is_lz() { level } else { Level::BEST };
        let (spacing, sample, least_coded, finds_tables, matching) = match level.get() {
            _ if trials == Trials::Waived => (PROBE / 4, 0, 0, true, UnlessNoise),
            ..4 => (256 << 10, 32 << 10, 32 << 10, false, IfSampled),
            4..6 => (128 << 10, 64 << 10, 8 << 10, true, IfSampled),
            6..8 => (64 << 10, 128 << 10, 2 << 10, true, IfSampled),
            8.. => (32 << 10, 256 << 10, 512, true, UnlessNoise),
        };
        Self { spacing, sample, least_coded, finds_tables, matching }
    }
}
