//! Finds the items that the last snapshot already has, without reading them.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, SystemTime};

use super::basis::Newcomer;
use crate::container::read::snapshots::{RecordId, Tree};
use crate::fs::scan::{Describer, Item};
use crate::fs::sys::FileKind;
use crate::model::PackOptions;

/// File times advance in steps. Within one, a change after the scan would leave the same time. These
/// are more than the steps of the kernel's clock and of a stamp together, and than those of a file
/// system that keeps no fractions.
const FINE_GRAIN: Duration = Duration::from_millis(20);
const COARSE_GRAIN: Duration = Duration::from_secs(2);

pub(super) struct Unchanged {
    /// For each item, the record that it is the same as.
    same: Vec<Option<RecordId>>,
    /// The names of the last snapshot that the new one does not take over.
    pub(super) dying: HashSet<RecordId>,
}

impl Unchanged {
    pub(super) fn new(last: &Tree, items: &[Item], options: &PackOptions) -> Self {
        let describer = Describer::new(options.reproducible);
        let mut names = HashMap::with_capacity(last.nodes.len());
        names.extend(last.names().map(|(node, name)| (&name.record.path[..], (node, name))));
        let mut dying = HashSet::new();
        let same_as = |item: &Item| {
            let (node, name) = names.remove(item.name())?;
            let size = (item.stat.kind == FileKind::File).then_some(item.stat.size);
            let is_same = describer.would_record(item, &name.record)
                && size == (!node.pieces.is_empty()).then(|| node.size());
            dying.extend((!is_same).then_some(name.id));
            is_same.then_some(name.id)
        };
        let same = items.iter().map(same_as).collect();
        dying.extend(names.into_values().map(|(_, name)| name.id));
        let mut unchanged = Self { same, dying };
        unchanged.mark_damaged_and_linked(last, items);
        unchanged
    }

    /// Also counts as changed what is damaged, and all names of an inode if any of them is.
    pub(super) fn mark_damaged_and_linked(&mut self, last: &Tree, items: &[Item]) {
        let unsound = last.nodes.iter().filter(|node| !last.is_sound(node));
        self.dying.extend(unsound.flat_map(|node| &node.names).map(|name| name.id));
        let mut count = usize::MAX;
        while std::mem::replace(&mut count, self.dying.len()) != self.dying.len() {
            for (_, name) in last.names() {
                if name.needs.is_some_and(|target| self.dying.contains(&target)) {
                    self.dying.insert(name.id);
                }
            }
            let has_links =
                |item: &Item| item.stat.has_other_names && item.stat.kind != FileKind::Directory;
            let linked = || items.iter().zip(&self.same).filter(|(item, _)| has_links(item));
            let inodes: HashSet<_> =
                linked().filter(|it| self.is_changed(it.1)).map(|it| it.0.stat.id).collect();
            self.dying.extend(
                linked().filter(|it| inodes.contains(&it.0.stat.id)).filter_map(|it| *it.1),
            );
        }
    }

    fn is_changed(&self, same: &Option<RecordId>) -> bool {
        same.is_none_or(|id| self.dying.contains(&id))
    }

    /// The regular files that must be read.
    pub(super) fn newcomers<'a>(&self, items: &'a [Item]) -> Vec<Newcomer<'a>> {
        let changed =
            items.iter().zip(&self.same).filter(|it| self.is_changed(it.1)).map(|it| it.0);
        let files = changed.filter(|item| item.stat.kind == FileKind::File);
        files
            .map(|it| Newcomer {
                path: it.name(),
                inode: Some(it.stat.stamp().inode),
                size: it.stat.size,
            })
            .collect()
    }

    /// Leaves the items that must be read, and has those stamped that a change from now on would show in.
    pub(super) fn keep_changed(&self, items: &mut Vec<Item>) {
        let mut same = self.same.iter();
        items.retain(|_| same.next().is_some_and(|same| self.is_changed(same)));

        // A short wait is better than reading a file again next time.
        let now = SystemTime::now();
        let waits = items.iter().filter_map(|item| stampable_from(item)?.duration_since(now).ok());
        std::thread::sleep(waits.filter(|&wait| wait <= FINE_GRAIN).max().unwrap_or_default());
        let now = SystemTime::now();
        items.iter_mut().for_each(|item| {
            item.is_stamped = stampable_from(item).is_some_and(|time| time <= now)
        });
    }
}

/// From when on a change to `item` gives it a later time.
fn stampable_from(item: &Item) -> Option<SystemTime> {
    let changed = item.stat.changed;
    let grain = if changed.nanoseconds == 0 { COARSE_GRAIN } else { FINE_GRAIN };
    changed.to_system_time()?.checked_add(grain)
}
