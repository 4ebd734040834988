//! The order of the items, and which of them share one copy of their content.

use std::collections::hash_map::Entry as Slot;
use std::collections::{BTreeSet, HashMap};
use std::ops::Range;
use std::sync::Mutex;

use super::duplicates::{self, Duplicates};
use super::scattered::Distances;
use super::similar;
use super::step::{ItemId, Step};
use crate::container::write::{CATALOG_BUDGET, ENTRY_WEIGHT, name_cost};
use crate::fs::DirCache;
use crate::fs::scan::{Describer, Item};
use crate::fs::source::{Holes, OpenFile};
use crate::fs::sys::FileKind;
use crate::model::{Cause, Error, PackOptions};
use crate::runtime::{Budget, Reservation, for_each_run, lock};

pub(super) struct Plan {
    pub(super) items: Vec<Item>,
    pub(super) steps: Vec<Step>,
    /// The later names of an inode, by its first.
    links: HashMap<ItemId, Vec<ItemId>>,
    /// Files known to be equal, by the one that is stored.
    pub(super) duplicates: HashMap<ItemId, Duplicates>,
    /// The size of the pieces that duplicates have digests of.
    pub(super) capacity: usize,
    pub(super) holes: Holes,
    _memory: Reservation,
    pub(super) describer: Describer,
    /// Items that did not turn out as scanned, to be added after all others.
    pub(super) postponed: Mutex<Vec<ItemId>>,
    /// Items that could not be stored.
    pub(super) absent: Mutex<BTreeSet<ItemId>>,
    /// Items that have been reported as changed.
    changed: Mutex<BTreeSet<ItemId>>,
    /// Pairs of a name and its target, for inodes with more names than fit in one catalog.
    pub(super) extra_links: Vec<(ItemId, ItemId)>,
}

impl Plan {
    pub(super) fn new(
        mut items: Vec<Item>,
        options: &PackOptions,
        capacity: usize,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let holes = Holes::of(options);
        measure_holes(&mut items, holes, budget);
        let mut memory = budget.reserve();
        memory.set(items.iter().map(|item| (size_of::<Item>() + item.path.len()) as u64).sum());
        let mut plan = Self {
            describer: Describer::new(options.reproducible),
            items,
            steps: Vec::new(),
            links: HashMap::new(),
            duplicates: HashMap::new(),
            capacity,
            holes,
            _memory: memory,
            postponed: Mutex::default(),
            absent: Mutex::default(),
            changed: Mutex::default(),
            extra_links: Vec::new(),
        };
        let inodes = plan.gather_links();
        let distances = Distances::new(&plan.items, capacity);
        plan.steps = similar::arrange(&plan.items, &inodes, &distances);
        plan.duplicates =
            duplicates::find(&plan.items, &plan.steps, capacity, |id| plan.cost_of(id), budget);
        let mut absorbed = vec![false; plan.items.len()];
        plan.duplicates
            .values()
            .flat_map(|duplicates| &duplicates.others)
            .for_each(|&twin| absorbed[twin] = true);
        plan.steps.retain(|step| !absorbed[step.item]);
        let others_of = |item| plan.duplicates_of(item).iter().chain(plan.links_of(item)).copied();
        plan.steps = distances.defer(&plan.steps, others_of);
        budget.check_cancelled().map(|()| plan)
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
                            self.extra_links.push((id, *first));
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

    pub(super) fn duplicates_of(&self, item: ItemId) -> &[ItemId] {
        self.duplicates.get(&item).map_or(&[], |duplicates| &duplicates.others)
    }

    /// What the records of `item` and its links take in a catalog, attributes aside.
    pub(super) fn cost_of(&self, item: ItemId) -> usize {
        let name = self.items[item].name();
        let links =
            self.links_of(item).iter().map(|&link| name_cost(self.items[link].name()) + name.len());
        name_cost(name) + links.sum::<usize>()
    }

    /// Leaves `item` and its duplicates to be read afresh at the end, each on its own.
    pub(super) fn postpone(&self, item: ItemId) {
        lock(&self.postponed).extend([item].iter().chain(self.duplicates_of(item)));
    }

    /// Notes that `item` is not stored. Its duplicates and its other names get their own chance later.
    pub(super) fn give_up(&self, item: ItemId) {
        lock(&self.absent).insert(item);
        lock(&self.postponed).extend(self.duplicates_of(item));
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

/// Sets the `allocated` of each file to its bytes that are not holes. The room that it takes on the
/// disk is no measure of that: it differs between file systems, and would make the same tree pack
/// differently.
fn measure_holes(items: &mut [Item], holes: Holes, budget: &Budget) {
    let mut suspects = Vec::new();
    for item in items {
        match holes.may_be_in(&item.stat) {
            true => suspects.push(item),
            false => item.stat.allocated = item.stat.size,
        }
    }
    for_each_run(budget.threads, &mut suspects, 16, |run| {
        let mut dirs = DirCache::default();
        for item in run.iter_mut().take_while(|_| budget.check_cancelled().is_ok()) {
            let extents = OpenFile::as_scanned(item, &mut dirs).map(|file| file.extents(holes));
            let data_len =
                |extents: Vec<Range<u64>>| extents.iter().map(|it| it.end - it.start).sum();
            item.stat.allocated = extents.map_or(item.stat.size, data_len);
        }
    });
}
