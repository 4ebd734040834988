//! The contexts, and the bytes that each has seen.
//!
//! A context's leader is the entry of the byte that it saw last. The context holds that itself, so
//! that a right first guess needs no second load. The other entries, the followers, are a list
//! with room for a power of two. A list of n has passed through the rooms 1, 2, 4 …, which come to
//! fewer than 4n cells even if no outgrown list is used again.

use std::ops::{Index, IndexMut};

use crate::cpu::prefetch;

pub(super) const SYMBOLS: usize = 256;
const CELLS_PER_FOLLOWER: usize = 4;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct ContextId(u32);

/// Where an entry leads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Successor {
    /// Nowhere: the byte has not occurred. Only the root has such entries.
    Unseen,
    /// The byte has occurred once in this context, just before this position of the data.
    Position(usize),
    /// The context to predict the next byte from.
    Context(ContextId),
}

/// A byte that a context has seen.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, packed(2))]
pub(super) struct Entry {
    link: u32,
    pub(super) symbol: u8,
    pub(super) count: u8,
}

impl Entry {
    const IS_POSITION: u32 = 1 << 31;
    const UNSEEN: u32 = u32::MAX;

    #[inline(always)]
    pub(super) fn new(symbol: u8, count: u8, successor: Successor) -> Self {
        let link = match successor {
            Successor::Unseen => Self::UNSEEN,
            Successor::Position(position) => Self::IS_POSITION | position as u32,
            Successor::Context(context) => context.0,
        };
        Self { link, symbol, count }
    }

    #[inline(always)]
    pub(super) fn successor(self) -> Successor {
        match self.link {
            link @ ..Self::IS_POSITION => Successor::Context(ContextId(link)),
            Self::UNSEEN => Successor::Unseen,
            link => Successor::Position((link - Self::IS_POSITION) as usize),
        }
    }

    pub(super) fn set_successor(&mut self, successor: Successor) {
        *self = Self::new(self.symbol, self.count, successor);
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Context {
    /// The context that is shorter by its oldest byte. The root is its own.
    pub(super) suffix: ContextId,
    list: u32,
    pub(super) leader: Entry,
    /// The sum of the followers' counts.
    pub(super) follower_total: u16,
    /// How many followers there are.
    pub(super) followers: u8,
    /// The context's length in bytes.
    pub(super) order: u8,
    /// A bit for each of the last updates, set if it changed the leader.
    pub(super) history: u8,
}

impl Context {
    pub(super) fn total(&self) -> u32 {
        u32::from(self.leader.count) + u32::from(self.follower_total)
    }

    pub(super) fn record(&mut self, leader_changed: bool) {
        self.history = self.history << 1 | u8::from(leader_changed);
    }
}

pub(super) struct Tree {
    contexts: Vec<Context>,
    cells: Vec<Entry>,
    /// For each power of two, the first outgrown list with that room, which links to the next.
    /// Zero, where the root's list is, ends the chain.
    outgrown: [u32; SYMBOLS.ilog2() as usize + 1],
    followers: usize,
}

impl Tree {
    pub(super) const ROOT: ContextId = ContextId(0);

    /// The bytes that [`Self::new`] allocates.
    pub(super) fn memory(size: usize) -> usize {
        size * (size_of::<Context>() + CELLS_PER_FOLLOWER * size_of::<Entry>())
    }

    #[cfg(test)]
    pub(super) fn allocated(&self) -> usize {
        self.contexts.capacity() * size_of::<Context>() + self.cells.capacity() * size_of::<Entry>()
    }

    /// A tree of the root alone, which can grow to this [size](Self::size) in place.
    pub(super) fn new(size: usize) -> Self {
        let mut tree = Self {
            contexts: Vec::with_capacity(size),
            cells: Vec::with_capacity(size * CELLS_PER_FOLLOWER),
            outgrown: Default::default(),
            followers: 0,
        };
        tree.clear();
        tree
    }

    /// Leaves the root alone, with a count of one for every byte.
    pub(super) fn clear(&mut self) {
        let unseen = |symbol| Entry::new(symbol, 1, Successor::Unseen);
        self.contexts.clear();
        self.contexts.push(Context {
            suffix: Self::ROOT,
            list: 0,
            leader: unseen(0),
            follower_total: u8::MAX.into(),
            followers: u8::MAX,
            order: 0,
            history: 0,
        });
        self.cells.clear();
        self.cells.extend((1..=u8::MAX).map(unseen));
        self.outgrown.fill(0);
        self.followers = self.cells.len();
    }

    /// The number of contexts or of followers, whichever is greater.
    pub(super) fn size(&self) -> usize {
        self.contexts.len().max(self.followers)
    }

    #[inline(always)]
    pub(super) fn followers(&self, context: &Context) -> &[Entry] {
        &self.cells[context.list as usize..][..context.followers.into()]
    }

    #[inline(always)]
    fn parts_mut(&mut self, id: ContextId) -> (&mut Context, &mut [Entry]) {
        let context = &mut self.contexts[id.0 as usize];
        let followers = &mut self.cells[context.list as usize..][..context.followers.into()];
        (context, followers)
    }

    /// The entry for `symbol`, which a longer context has seen.
    #[inline(always)]
    pub(super) fn entry_mut(&mut self, id: ContextId, symbol: u8) -> &mut Entry {
        let (context, followers) = self.parts_mut(id);
        if context.leader.symbol == symbol {
            return &mut context.leader;
        }
        let entry = followers.iter_mut().find(|entry| entry.symbol == symbol);
        entry.expect("a context has every byte of the longer ones")
    }

    /// Prefetches the cache lines that a hit and a miss in `context` need next.
    #[inline(always)]
    pub(super) fn prefetch_around(&self, context: &Context) {
        self.prefetch_successor(context.leader);
        prefetch(&self.cells, context.list as usize);
        prefetch(&self.contexts, context.suffix.0 as usize);
    }

    #[inline(always)]
    pub(super) fn prefetch_successor(&self, entry: Entry) {
        // A link that holds a position has its top bit set. `max` turns it into the root, which is
        // in the cache already, and so saves a branch.
        prefetch(&self.contexts, (entry.link as i32).max(0) as usize);
    }

    /// Makes a context one byte longer than `suffix`.
    #[inline]
    pub(super) fn add_context(&mut self, suffix: ContextId, leader: Entry) -> ContextId {
        let order = self[suffix].order + 1;
        let history = self[suffix].history;
        self.contexts.push(Context {
            suffix,
            list: 0,
            leader,
            follower_total: 0,
            followers: 0,
            order,
            history,
        });
        ContextId(self.contexts.len() as u32 - 1)
    }

    /// Makes a follower the leader. The old leader takes its place, or the one before it if it
    /// outweighs the entry there, so that heavy entries drift to where a search starts.
    #[inline(always)]
    pub(super) fn promote(&mut self, id: ContextId, index: usize) {
        let (context, followers) = self.parts_mut(id);
        let demoted = std::mem::replace(&mut context.leader, followers[index]);
        context.follower_total -= u16::from(context.leader.count);
        context.follower_total += u16::from(demoted.count);
        let before = index.saturating_sub(1);
        let place = if demoted.count > followers[before].count { before } else { index };
        followers[index] = followers[place];
        followers[place] = demoted;
    }

    #[cold]
    pub(super) fn halve_counts(&mut self, id: ContextId) {
        let (context, followers) = self.parts_mut(id);
        for entry in followers.iter_mut().chain([&mut context.leader]) {
            entry.count = entry.count.div_ceil(2);
        }
        context.follower_total = followers.iter().map(|entry| u16::from(entry.count)).sum();
    }

    /// Gives a context a new entry as its leader. The old leader becomes the last follower.
    #[inline]
    pub(super) fn add_leader(&mut self, id: ContextId, leader: Entry) {
        let entry = std::mem::replace(&mut self[id].leader, leader);
        let (mut list, len) = (self[id].list as usize, usize::from(self[id].followers));
        if len == 0 {
            list = self.allocate(1);
        } else if len.is_power_of_two() {
            let old = std::mem::replace(&mut list, self.allocate(2 * len));
            self.cells.copy_within(old..old + len, list);
            let chain = &mut self.outgrown[len.ilog2() as usize];
            self.cells[old].link = std::mem::replace(chain, old as u32);
        }
        self.cells[list + len] = entry;
        self.followers += 1;
        let context = &mut self[id];
        context.list = list as u32;
        context.followers += 1;
        context.follower_total += u16::from(entry.count);
    }

    #[inline]
    fn allocate(&mut self, room: usize) -> usize {
        let (chain, end) = (&mut self.outgrown[room.ilog2() as usize], self.cells.len());
        if *chain == 0 {
            self.cells.resize(end + room, Entry::default());
            return end;
        }
        std::mem::replace(chain, self.cells[*chain as usize].link) as usize
    }
}

impl Index<ContextId> for Tree {
    type Output = Context;

    #[inline(always)]
    fn index(&self, id: ContextId) -> &Context {
        &self.contexts[id.0 as usize]
    }
}

impl IndexMut<ContextId> for Tree {
    #[inline(always)]
    fn index_mut(&mut self, id: ContextId) -> &mut Context {
        &mut self.contexts[id.0 as usize]
    }
}
