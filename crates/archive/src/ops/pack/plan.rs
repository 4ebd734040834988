//! The order of the items, and which of them share one copy of their content.

use std::collections::hash_map::Entry as Slot;
use std::collections::{BTreeSet, HashMap};
use std::sync::Mutex;

use super::duplicates::{self, Twins};
use super::similar;
use crate::container::write::{CATALOG_BUDGET, name_cost};
use crate::fs::scan::{Describer, Item};
use crate::fs::sys::FileKind;
use crate::model::{Cause, Error, PackOptions};
use crate::runtime::lock;

/// An entry costs the file system about as much time as this many bytes cost the codec.
pub(super) const ENTRY_WEIGHT: usize = 1024;

/// An item's place in [`Plan::items`].
pub(super) type ItemId = usize;

/// An item that has its own record, in the order of packing.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub(super) item: ItemId,
    /// Whether it stands here to be next to a likely twin, the item before it.
    pub(super) is_near_twin: bool,
}

pub(super) struct Plan {
    pub(super) items: Vec<Item>,
    pub(super) steps: Vec<Step>,
    /// The later names of an inode, by its first.
    links: HashMap<ItemId, Vec<ItemId>>,
    /// Files known to be equal, by the one that is stored.
    pub(super) twins: HashMap<ItemId, Twins>,
    /// The size of the pieces that twins have digests of.
    pub(super) capacity: usize,
    pub(super) describer: Describer,
    /// Items that did not turn out as scanned, to be added after all others.
    pub(super) late: Mutex<Vec<ItemId>>,
    /// Items that could not be stored.
    pub(super) absent: Mutex<BTreeSet<ItemId>>,
    /// Items that have been reported as changed.
    changed: Mutex<BTreeSet<ItemId>>,
    /// Pairs of a name and its target, for inodes with more names than fit in one catalog.
    pub(super) late_links: Vec<(ItemId, ItemId)>,
}

impl Plan {
    pub(super) fn new(
        items: Vec<Item>,
        options: &PackOptions,
        capacity: usize,
        threads: usize,
    ) -> Self {
        let mut plan = Self {
            describer: Describer::new(&items, options.reproducible),
            items,
            steps: Vec::new(),
            links: HashMap::new(),
            twins: HashMap::new(),
            capacity,
            late: Mutex::default(),
            absent: Mutex::default(),
            changed: Mutex::default(),
            late_links: Vec::new(),
        };
        let inodes = plan.gather_links();
        plan.steps = similar::arrange(&plan.items, &inodes);
        plan.twins = duplicates::find(&plan, threads);
        let mut absorbed = vec![false; plan.items.len()];
        plan.twins.values().flat_map(|twins| &twins.others).for_each(|&twin| absorbed[twin] = true);
        plan.steps.retain(|step| !absorbed[step.item]);
        plan
    }

    /// Returns the first name of each inode, and notes the others as its links.
    fn gather_links(&mut self) -> Vec<ItemId> {
        let mut first_names = HashMap::new();
        let mut inodes = Vec::with_capacity(self.items.len());
        for (id, item) in self.items.iter().enumerate() {
            if item.stat.has_other_names && item.stat.kind != FileKind::Directory {
                match first_names.entry(item.stat.id) {
                    Slot::Vacant(slot) => drop(slot.insert((id, 0))),
                    Slot::Occupied(slot) => {
                        let (first, cost) = slot.into_mut();
                        *cost += name_cost(item.name()) + self.items[*first].name().len();
                        if *cost < CATALOG_BUDGET {
                            self.links.entry(*first).or_default().push(id);
                        } else {
                            self.late_links.push((id, *first));
                        }
                        continue;
                    }
                }
            }
            inodes.push(id);
        }
        inodes
    }

    pub(super) fn links_of(&self, item: ItemId) -> &[ItemId] {
        self.links.get(&item).map_or(&[], Vec::as_slice)
    }

    pub(super) fn twins_of(&self, item: ItemId) -> &[ItemId] {
        self.twins.get(&item).map_or(&[], |twins| &twins.others)
    }

    /// What the records of `item` and its links take in a catalog, attributes aside.
    pub(super) fn cost_of(&self, item: ItemId) -> usize {
        let name = self.items[item].name();
        let links =
            self.links_of(item).iter().map(|&link| name_cost(self.items[link].name()) + name.len());
        name_cost(name) + links.sum::<usize>()
    }

    /// Leaves `item` and its twins to be read afresh at the end, each on its own.
    pub(super) fn postpone(&self, item: ItemId) {
        lock(&self.late).extend([item].iter().chain(self.twins_of(item)));
    }

    /// Notes that `item` is not stored. Its twins and its other names get their own chance later.
    pub(super) fn give_up(&self, item: ItemId) {
        lock(&self.absent).insert(item);
        lock(&self.late).extend(self.twins_of(item));
    }

    /// The error for an item that has changed, but only once, however many blocks notice it.
    pub(super) fn report_change(&self, item: ItemId) -> Option<Error> {
        let is_news = lock(&self.changed).insert(item);
        is_news.then(|| Error::about(&self.items[item].path, Cause::Changed))
    }

    /// About how many bytes of data the blocks will hold.
    pub(super) fn data_len(&self) -> u64 {
        let stats = self.steps.iter().map(|step| &self.items[step.item].stat);
        stats
            .filter(|stat| stat.kind == FileKind::File)
            .map(|stat| stat.allocated)
            .fold(0, u64::saturating_add)
    }

    /// The work that the blocks share out, in bytes.
    pub(super) fn weight(&self) -> u64 {
        self.data_len().saturating_add((self.steps.len() * ENTRY_WEIGHT) as u64)
    }
}
