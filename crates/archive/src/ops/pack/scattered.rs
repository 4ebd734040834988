//! Moves the groups of files that lie far apart in path order to the end of a large archive.
//!
//! The index has one range of paths for each block. A single far name widens that range, and then
//! every search for a member within it must read the block. At the end, such names share a few blocks.

use super::step::{ItemId, Step};
use crate::container::write::ENTRY_WEIGHT;
use crate::fs::scan::Item;

/// With no more blocks than this, all their catalogs are quickly read, and path order compresses best.
const FEW_BLOCKS: u64 = 64;

pub(super) struct Distances {
    /// The weight of all items before each one.
    places: Vec<u64>,
    /// The longest distance that is not far.
    near: u64,
}

impl Distances {
    pub(super) fn new(items: &[Item], capacity: usize) -> Self {
        let (mut total, block) = (0_u64, capacity as u64);
        let place = |item: &Item| {
            let next =
                total.saturating_add(item.stat.allocated).saturating_add(ENTRY_WEIGHT as u64);
            std::mem::replace(&mut total, next)
        };
        let places = items.iter().map(place).collect();
        Self { places, near: if total > FEW_BLOCKS * block { block } else { u64::MAX } }
    }

    /// Whether more than a block lies between the two.
    pub(super) fn is_far(&self, a: ItemId, b: ItemId) -> bool {
        let (first, last) = (a.min(b), a.max(b));
        first < last && self.places[last] - self.places[first + 1] > self.near
    }

    /// `steps` with the scattered groups last. `others_of` gives the other names of an item's content.
    pub(super) fn defer<I: Iterator<Item = ItemId>>(
        &self,
        steps: &[Step],
        others_of: impl Fn(ItemId) -> I,
    ) -> Vec<Step> {
        let is_scattered = |group: &&[Step]| {
            let mut names = group.iter().flat_map(|step| others_of(step.item).chain([step.item]));
            names.any(|name| self.is_far(group[0].item, name))
        };
        let groups = steps.chunk_by(|_, next| next.is_similar);
        let (scattered, together): (Vec<_>, Vec<_>) = groups.partition(is_scattered);
        together.into_iter().chain(scattered).flatten().copied().collect()
    }
}
