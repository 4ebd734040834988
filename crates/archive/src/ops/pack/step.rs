//! The units of a plan.

/// An item's place in the scan.
pub(super) type ItemId = usize;

/// An item that has its own record, in the order of packing.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) item: ItemId,
    /// Whether it stands here to be next to a similar file, the item before it.
    pub(super) is_similar: bool,
}
