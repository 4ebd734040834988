//! The questions that lead to a byte, and what the contexts learn from it.
//!
//! A context has every byte of the longer contexts that end in it. So after an escape the
//! excluded bytes are exactly those of the context just left, and a shorter context with no more
//! entries than that has nothing to offer.

use super::Parameters;
use super::chance::{Chances, Stage};
use super::side::{Candidates, Exclusions, Side};
use super::tree::{Context, ContextId, Entry, Successor, Tree};
use crate::DecodeError;

/// What an entry's count gains when its byte occurs.
const GAIN: u8 = 8;

pub(super) struct Model {
    parameters: Parameters,
    tree: Tree,
    chances: Box<Chances>,
    /// The longest context that the data so far ends in.
    current: ContextId,
}

/// Where a byte was found.
struct Found {
    context: ContextId,
    /// Its index among the followers, unless it is the leader.
    follower: Option<usize>,
}

impl Model {
    /// The bytes that [`Self::new`] allocates.
    pub(super) fn memory(parameters: Parameters, len: usize) -> usize {
        size_of::<Chances>() + Tree::memory(parameters.largest_tree(len))
    }

    /// A model for `len` bytes.
    pub(super) fn new(parameters: Parameters, len: usize) -> Self {
        let tree = Tree::new(parameters.largest_tree(len));
        Self { parameters, tree, chances: Box::new(Chances::new()), current: Tree::ROOT }
    }

    /// Codes the byte that follows `past`, and learns from it.
    #[inline(always)]
    pub(super) fn code(&mut self, side: &mut impl Side, past: &[u8]) -> Result<u8, DecodeError> {
        let mut holder = self.current;
        let context = &self.tree[holder];
        self.tree.prefetch_around(context);
        let estimate = self.chances.miss(Stage::First, context, context.follower_total.into());
        let missed = side.misses(estimate.chance, context.leader.symbol)?;
        estimate.learn(missed);

        let entry = if missed {
            let found = self.search(side)?;
            holder = found.context;
            self.learn_from_miss(found, past.len())
        } else {
            self.reward_leader(holder, false)
        };
        self.chances.advance(entry.symbol, missed);
        self.current = self.follow(holder, entry, past);
        if self.tree.size() > self.parameters.size_limit() {
            self.tree.clear();
            self.current = Tree::ROOT;
        }
        Ok(entry.symbol)
    }

    /// Codes a byte that is not the leader of the current context.
    #[inline(always)]
    fn search(&mut self, side: &mut impl Side) -> Result<Found, DecodeError> {
        let Self { tree, chances, .. } = self;
        let (mut id, mut stage) = (self.current, Stage::First);
        let mut context = &tree[id];
        let mut exclusions = Exclusions::none();
        exclusions.add(&context.leader);
        let (mut count, mut total) = (context.followers.into(), context.follower_total.into());
        loop {
            if count > 0 {
                let entries = tree.followers(context);
                let estimate = chances.escape(stage, context.order, count, total);
                let candidates = Candidates { entries, exclusions: &exclusions, total };
                let follower = side.choose(estimate.chance, candidates)?;
                estimate.learn(follower.is_none());
                if let Some(index) = follower {
                    tree.prefetch_successor(entries[index]);
                    return Ok(Found { context: id, follower });
                }
                entries.iter().for_each(|entry| exclusions.add(entry));
            }

            let left_behind = context.followers;
            while context.followers == left_behind {
                if id == Tree::ROOT {
                    return Err(DecodeError::Code);
                }
                id = context.suffix;
                context = &tree[id];
                tree.prefetch_around(context);
            }
            stage = Stage::Later;
            count = (context.followers - left_behind).into();
            total = tree.followers(context).iter().map(|entry| exclusions.weight(entry)).sum();

            if exclusions.weight(&context.leader) > 0 {
                let estimate = chances.miss(stage, context, total);
                let missed = side.misses(estimate.chance, context.leader.symbol)?;
                estimate.learn(missed);
                if !missed {
                    return Ok(Found { context: id, follower: None });
                }
                exclusions.add(&context.leader);
                count -= 1;
            }
        }
    }

    /// Makes the byte at `position` the leader of every context from the current one down to the
    /// one that had it. Returns its entry there.
    #[inline(always)]
    fn learn_from_miss(&mut self, found: Found, position: usize) -> Entry {
        let holder_total = self.tree[found.context].total();
        if let Some(index) = found.follower {
            self.tree.promote(found.context, index);
        }
        let entry = self.tree[found.context].leader;
        let (seen, mut id) = (u32::from(entry.count), self.current);
        while id != found.context {
            let context = &mut self.tree[id];
            context.record(true);
            // A byte that is likely in the shorter context starts with more weight in this one.
            let (total, suffix) = (context.total(), context.suffix);
            let count = (4 + seen * (total + 16) / (holder_total - seen + total)).min(16);
            let successor = Successor::Position(position + 1);
            self.tree.add_leader(id, Entry::new(entry.symbol, count as u8, successor));
            id = suffix;
        }
        self.reward_leader(id, found.follower.is_some())
    }

    #[inline(always)]
    fn reward_leader(&mut self, id: ContextId, is_new: bool) -> Entry {
        if self.tree[id].leader.count > u8::MAX - GAIN && self.tree[id].followers > 0 {
            self.tree.halve_counts(id);
        }
        let context = &mut self.tree[id];
        context.record(is_new);
        context.leader.count = context.leader.count.saturating_add(GAIN);
        context.leader
    }

    /// The context that `entry`, which is in context `id` and holds the byte after `past`, leads to.
    #[inline(always)]
    fn follow(&mut self, id: ContextId, entry: Entry, past: &[u8]) -> ContextId {
        match entry.successor() {
            Successor::Context(context) => context,
            Successor::Position(position) => self.grow(id, entry.symbol, position, past),
            Successor::Unseen => {
                let successor = Successor::Position(past.len() + 1);
                self.tree.entry_mut(id, entry.symbol).set_successor(successor);
                Tree::ROOT
            }
        }
    }

    /// Makes the context that `symbol` leads to from `id`, now that it has occurred there twice.
    /// Its one entry is the byte that came next the first time, which is at `position`.
    fn grow(&mut self, id: ContextId, symbol: u8, position: usize, past: &[u8]) -> ContextId {
        let Context { suffix, order, .. } = self.tree[id];
        let mut successor = Tree::ROOT;
        if id != Tree::ROOT {
            let shorter = *self.tree.entry_mut(suffix, symbol);
            successor = self.follow(suffix, shorter, past);
        }
        if order < self.parameters.order {
            let next = past.get(position).copied().unwrap_or(symbol);
            let seen = u32::from(self.tree.entry_mut(successor, next).count);
            let count = match u32::from(self.tree[successor].follower_total) {
                0 => seen,
                _ => (3 + 12 * seen / (self.tree[successor].total() - seen + 8)).min(32),
            };
            let leader = Entry::new(next, count as u8, Successor::Position(position + 1));
            successor = self.tree.add_context(successor, leader);
        }
        self.tree.entry_mut(id, symbol).set_successor(Successor::Context(successor));
        successor
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::ppm::side::Sender;
    use crate::range::coder::Encoder;
    use crate::samples;

    #[test]
    fn the_tree_stays_within_the_memory_that_was_promised() {
        for data in [0, 1, 30, 20_000].into_iter().flat_map(samples::assortment) {
            for (order, size_bits) in [(1, 10), (2, 12), (16, 10), (16, 24)] {
                let parameters = Parameters { order, size_bits };
                let (mut model, mut out) = (Model::new(parameters, data.len()), Vec::new());
                let mut sender = Sender { encoder: Encoder::new(&mut out), byte: 0 };
                for (position, &byte) in data.iter().enumerate() {
                    sender.byte = byte;
                    assert_eq!(model.code(&mut sender, &data[..position]), Ok(byte));
                }
                let used = model.tree.allocated() + size_of_val(&*model.chances);
                assert_eq!(used, Model::memory(parameters, data.len()));
            }
        }
    }
}
