//! Adds what could not go where it was planned: files that changed after the scan, and files
//! such as those under /proc, whose length shows only by reading them.

use std::fs::File;
use std::io::{self, Read, Write};

use pleat_format::record::{Piece, RecordKind};

use super::plan::Plan;
use super::scan::Item;
use crate::dir_cache::DirCache;
use crate::pool::lock;
use crate::sys::{FileKind, Node, Stat};
use crate::write::Gatherer;
use crate::{Action, Cause, Error, Observer};

pub(super) fn add<W: Write>(
    plan: &Plan,
    gatherer: &mut Gatherer<W>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut late = std::mem::take(&mut *lock(&plan.late));
    late.sort_unstable();
    for id in late {
        let item = &plan.items[id];
        let mut errors = Vec::new();
        let is_stored = match item.stat.kind {
            FileKind::File => add_file(plan, item, gatherer, observer, &mut errors)?,
            _ => match plan.describer.unread(item, &mut DirCache::default(), &mut errors) {
                Ok(record) => gatherer.begin(record, observer).map(|()| true)?,
                Err(error) => observer.error(error).map(|()| false)?,
            },
        };
        errors.into_iter().try_for_each(|error| observer.error(error))?;
        for &link in plan.links_of(id).iter().filter(|_| is_stored) {
            gatherer.begin(plan.describer.link(&plan.items[link], item), observer)?;
        }
    }
    for &(link, target) in plan
        .late_links
        .iter()
        .filter(|(_, target)| plan.items[*target].open(&mut DirCache::default()).is_ok())
    {
        gatherer.begin(plan.describer.link(&plan.items[link], &plan.items[target]), observer)?;
    }
    Ok(())
}

/// Returns whether the file is in the archive.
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
    gatherer.begin(plan.describer.full_record(item, kind, Node::Open(&file), errors), observer)?;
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
