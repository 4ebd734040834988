//! Section 11.7: bit histories, and the table that holds them.

use std::sync::LazyLock;

/// By the smaller count.
const CEILINGS: [usize; 6] = [40, 22, 12, 8, 6, 5];
const SLOTS_IN_LINE: usize = 4;
/// A slot has no `node[0]`, so its check takes that place.
const CHECK: usize = 0;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct History {
    /// The counts of zeros and of ones.
    pub(super) counts: [usize; 2],
    y: usize,
}

fn fit([n0, n1]: [usize; 2]) -> bool {
    CEILINGS.get(n0.min(n1)).is_some_and(|&ceiling| n0.max(n1) <= ceiling)
}

/// Indexed by history number.
pub(super) static HISTORIES: LazyLock<Vec<History>> = LazyLock::new(|| {
    let mut histories = vec![History { counts: [0, 0], y: 0 }];
    for sum in 1..=CEILINGS[0] {
        for counts in (0..=sum).map(|n1| [sum - n1, n1]).filter(|&counts| fit(counts)) {
            histories.extend((0..2).filter(|&y| counts[y] > 0).map(|y| History { counts, y }));
        }
    }
    histories
});

/// The number of the history after history number `before` and `bit`.
pub(super) fn after(before: usize, bit: usize) -> u8 {
    static AFTER: LazyLock<Vec<[u8; 2]>> = LazyLock::new(|| {
        HISTORIES.iter().map(|history| [0, 1].map(|bit| step(history.counts, bit))).collect()
    });
    AFTER[before][bit]
}

fn step(mut counts: [usize; 2], bit: usize) -> u8 {
    if counts[1 - bit] > 2 {
        counts[1 - bit] = (counts[1 - bit] / 2 + 1).min(8);
    }
    counts[bit] += 1;
    if !fit(counts) {
        counts[bit] -= 1;
    }
    let number = HISTORIES.iter().position(|&history| history == History { counts, y: bit });
    number.and_then(|number| number.try_into().ok()).expect("each history has a one-byte number")
}

pub(super) struct Table {
    b: u32,
    slots: Vec<[u8; 16]>,
}

impl Table {
    pub(super) fn new(b: u32) -> Self {
        Self { b, slots: vec![[0; 16]; SLOTS_IN_LINE << b] }
    }

    pub(super) fn slot(&mut self, key: usize, x: usize) -> usize {
        let first = SLOTS_IN_LINE * ((key >> (32 - self.b)) ^ (x >> 1));
        let line = first..first + SLOTS_IN_LINE;
        let check = (key ^ x) as u8;
        if let Some(slot) = line.clone().find(|&slot| self.slots[slot][CHECK] == check) {
            return slot;
        }
        let slot = line.min_by_key(|&slot| self.node(slot, 1)).unwrap_or(first);
        self.slots[slot] = [0; 16];
        self.slots[slot][CHECK] = check;
        slot
    }

    pub(super) fn node(&self, slot: usize, u: usize) -> usize {
        self.slots[slot][u].into()
    }

    pub(super) fn set_node(&mut self, slot: usize, u: usize, history: u8) {
        self.slots[slot][u] = history;
    }
}
