//! Adds what could not go where it was planned: files that changed after the scan, files such as
//! those under /proc, whose length shows only by reading them, and names that found no room.

use std::io::Write;
use std::mem;

use super::in_order::store;
use super::plan::Plan;
use crate::container::write::Gatherer;
use crate::fs::source::DiskSource;
use crate::model::{Cause, Error, Observer, PackOptions};
use crate::runtime::lock;

pub(super) fn add<W: Write>(
    plan: &Plan,
    options: &PackOptions,
    gatherer: &mut Gatherer<W>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut postponed = mem::take(&mut *lock(&plan.postponed));
    postponed.sort_unstable();
    let absent = mem::take(&mut *lock(&plan.absent));
    let mut items = Vec::new();
    for &id in &postponed {
        items.extend([id].iter().chain(plan.links_of(id)));
    }
    // Where an inode's first name is absent, the next that can be stored takes its place.
    items.extend(absent.iter().flat_map(|&id| plan.links_of(id)));
    for &(name, first) in &plan.extra_links {
        if absent.contains(&first) || postponed.binary_search(&first).is_ok() {
            items.push(name);
        } else {
            gatherer.begin(plan.describer.link(&plan.items[name], &plan.items[first]), observer)?;
        }
    }
    if items.is_empty() {
        return Ok(());
    }

    let mut disk = DiskSource::new(options);
    for id in items {
        let mut errors = Vec::new();
        match disk.open(&plan.items[id], &mut errors) {
            Ok((entry, content)) => {
                store(gatherer, entry.into_record(), content, &mut errors, observer)?
            }
            Err(error) => errors.push(error),
        }
        errors.retain(|error| *error.cause() != Cause::Changed || plan.report_change(id).is_some());
        errors.into_iter().try_for_each(|error| observer.error(error))?;
    }
    Ok(())
}
