//! Turns tokens and classes into plain lengths and distances, a batch at a time.

mod portable;
#[cfg(target_arch = "x86_64")]
mod x86;

use super::batch::{BATCH, Batch, Side};
use crate::Kernels;

/// Expands `count` sequences into `batch`. No class is over the highest, and past `count` tokens
/// and classes are zeros, which take nothing from `side`.
pub(super) fn expand(
    kernels: Kernels,
    batch: &mut Batch,
    tokens: &[u8; BATCH],
    classes: &[u8; BATCH],
    count: usize,
    side: &mut Side<'_>,
) {
    #[cfg(target_arch = "x86_64")]
    if x86::expand(kernels, batch, tokens, classes, side) {
        return;
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = kernels;
    portable::expand_lengths(batch, &tokens[..count], side);
    portable::expand_distances(batch, &classes[..count], side);
}
