//! Adds what could not go where it was planned: files that changed after the scan, and files
//! such as those under /proc, whose length shows only by reading them.

use std::collections::HashMap;
use std::fs::File;
use std::io::{self, Read, Write};

use pleat_format::record::{Piece, RecordKind};

use super::plan::{ItemId, Plan};
use crate::container::write::Gatherer;
use crate::fs::DirCache;
use crate::fs::scan::Item;
use crate::fs::sys::{Bearer, FileKind, Stat};
use crate::model::{Action, Cause, Error, Observer};
use crate::runtime::lock;

pub(super) fn add<W: Write>(
    plan: &Plan,
    gatherer: &mut Gatherer<W>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut late = std::mem::take(&mut *lock(&plan.late));
    late.sort_unstable();
    let mut absent = std::mem::take(&mut *lock(&plan.absent));
    let link = |name: ItemId, target| plan.describer.link(&plan.items[name], &plan.items[target]);
    for id in late {
        if add_item(plan, &plan.items[id], gatherer, observer)? {
            plan.links_of(id)
                .iter()
                .try_for_each(|&name| gatherer.begin(link(name, id), observer))?;
        } else {
            absent.insert(id);
        }
    }

    // Where an inode's first name is absent, the next that can be stored takes its place.
    let mut stand_ins = HashMap::new();
    let orphans =
        absent.iter().flat_map(|&id| plan.links_of(id).iter().map(move |&name| (name, id)));
    for (name, first) in orphans.chain(plan.late_links.iter().copied()) {
        let target = if absent.contains(&first) { stand_ins.get(&first) } else { Some(&first) };
        if let Some(&target) = target {
            gatherer.begin(link(name, target), observer)?;
        } else if add_item(plan, &plan.items[name], gatherer, observer)? {
            stand_ins.insert(first, name);
        }
    }
    Ok(())
}

/// Returns whether the item is in the archive.
fn add_item<W: Write>(
    plan: &Plan,
    item: &Item,
    gatherer: &mut Gatherer<W>,
    observer: &mut dyn Observer,
) -> Result<bool, Error> {
    let mut errors = Vec::new();
    let is_stored = match item.stat.kind {
        FileKind::File => add_file(plan, item, gatherer, observer, &mut errors)?,
        _ => match plan.describer.unread(item, &mut DirCache::default(), &mut errors) {
            Ok(record) => gatherer.begin(record, observer).map(|()| true)?,
            Err(error) => observer.error(error).map(|()| false)?,
        },
    };
    errors.into_iter().try_for_each(|error| observer.error(error))?;
    Ok(is_stored)
}

fn add_file<W: Write>(
    plan: &Plan,
    item: &Item,
    gatherer: &mut Gatherer<W>,
    observer: &mut dyn Observer,
    errors: &mut Vec<Error>,
) -> Result<bool, Error> {
    let opened = item.open(&mut DirCache::default()).and_then(|file| match Stat::of(&file) {
        Ok(now) if now.kind == FileKind::File => Ok((file, now)),
        _ => Err(Error::about(&item.path, Cause::Changed)),
    });
    let (file, now) = match opened {
        Ok(opened) => opened,
        Err(error) => return observer.error(error).map(|()| false),
    };
    let kind = RecordKind::File(Piece::default());
    gatherer
        .begin(plan.describer.full_record(item, kind, Bearer::Open(&file), errors), observer)?;
    // A file that is being appended to might never end.
    let limit = if now.size == item.stat.size { u64::MAX } else { now.size };
    let mut content = UntilError { file: (&file).take(limit), error: None };
    gatherer.append(&mut content, observer)?;
    errors.extend(content.error.map(item.failed(Action::Read)));
    Ok(true)
}

/// Ends a file at a failed read and keeps the error, so that the archive can go on.
struct UntilError<'a> {
    file: io::Take<&'a File>,
    error: Option<io::Error>,
}

impl Read for UntilError<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.file.read(buffer) {
            Err(error) if error.kind() != io::ErrorKind::Interrupted => {
                self.error = Some(error);
                Ok(0)
            }
            result => result,
        }
    }
}
