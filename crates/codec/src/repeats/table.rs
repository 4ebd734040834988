//! Remembers where anchors were, in a fixed amount of memory.
//!
//! Of the anchors that fall into one slot, the one with the highest tag stays. That depends on
//! content alone, so as the input grows, the table thins out evenly and forgets no part of it.

use super::Anchor;
use crate::cpu::prefetch;

/// A slot is a tag above an address. Addresses wrap, which at worst makes a hit false.
const ADDRESS_BITS: u32 = 40;
const ADDRESS_MASK: u64 = (1 << ADDRESS_BITS) - 1;
/// How many anchors ahead their slots are fetched.
const LOOK_AHEAD: usize = 16;

/// An anchor whose key has been seen before.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Hit {
    /// Where it is in the block.
    pub at: usize,
    /// Where it was, counted through the data of all earlier blocks.
    pub address: u64,
}

/// The anchors of earlier blocks.
pub struct AnchorTable {
    slots: Vec<u64>,
    /// An anchor that is older than this many bytes gives way to any other.
    horizon: u64,
    /// The address of the next block.
    end: u64,
    /// How many anchors have been added.
    added: u64,
}

impl AnchorTable {
    /// A table of `memory` bytes.
    pub fn new(memory: usize, horizon: u64) -> Self {
        Self { slots: vec![0; (memory / size_of::<u64>()).max(1)], horizon, end: 0, added: 0 }
    }

    /// The address that the next block will have.
    pub fn end(&self) -> u64 {
        self.end
    }

    /// About how many anchors have been added within the horizon for each that the table still has.
    pub fn thinning(&self) -> usize {
        let within = self.added / (self.end / self.horizon).max(1);
        1 + within as usize / self.slots.len()
    }

    /// The hits among `anchors`, in order.
    pub fn look_up(&self, anchors: &[Anchor]) -> Vec<Hit> {
        let mut hits = Vec::new();
        for (index, anchor) in anchors.iter().enumerate() {
            self.look_ahead(anchors, index);
            let slot = self.slots[self.place(anchor)];
            if slot & !ADDRESS_MASK == tag(anchor) {
                let address = self.end.checked_sub(age(slot, self.end));
                hits.extend(address.map(|address| Hit { at: anchor.at, address }));
            }
        }
        hits
    }

    /// Adds a block of `len` bytes.
    pub fn add(&mut self, anchors: &[Anchor], len: usize) {
        let start = self.end;
        self.end += len as u64;
        self.added += anchors.len() as u64;
        for (index, anchor) in anchors.iter().enumerate() {
            self.look_ahead(anchors, index);
            let place = self.place(anchor);
            let (old, new) =
                (self.slots[place], tag(anchor) | (start + anchor.at as u64) & ADDRESS_MASK);
            let gives_way = (new > old) | (age(old, self.end) > self.horizon);
            self.slots[place] = std::hint::select_unpredictable(gives_way, new, old);
        }
    }

    #[inline(always)]
    fn place(&self, anchor: &Anchor) -> usize {
        ((u64::from(anchor.key as u32) * self.slots.len() as u64) >> u32::BITS) as usize
    }

    #[inline(always)]
    fn look_ahead(&self, anchors: &[Anchor], index: usize) {
        anchors.get(index + LOOK_AHEAD).inspect(|later| prefetch(&self.slots, self.place(later)));
    }
}

/// Never zero, so that an empty slot matches nothing.
fn tag(anchor: &Anchor) -> u64 {
    anchor.key & !ADDRESS_MASK | 1 << ADDRESS_BITS
}

fn age(slot: u64, end: u64) -> u64 {
    end.wrapping_sub(slot) & ADDRESS_MASK
}
