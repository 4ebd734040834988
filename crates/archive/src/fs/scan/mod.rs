//! Finds what to pack: a walk of each input, then a `stat` of every path on all threads.

mod describe;
mod git;
mod input;
mod item;
mod operands;
mod owners;
mod walk;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use pleat_format::path::{self, PathFault};

use self::input::Input;
use self::walk::Walker;
use super::dir_cache::DirCache;
use super::pending::HIDDEN;
use super::sys;
use super::sys::{FileId, FileKind};
use crate::model::{Action, Error, Observer, PackOptions, PathSet, Warning};
use crate::runtime::{Budget, for_each_run, lock};
pub(crate) use describe::Describer;
pub(crate) use item::Item;
pub(crate) use operands::Operands;

/// Paths that a thread takes at a time.
const STAT_GRAIN: usize = 256;

pub(crate) struct Scan {
    pub(crate) items: Vec<Item>,
    /// Whether they are one regular file that is to be packed as a lone one.
    pub(crate) is_lone_file: bool,
}

pub(crate) fn scan(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &PackOptions,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Result<Scan, Error> {
    let mut walker = Walker::new(options, budget)?;
    let (mut items, mut count, mut has_dropped_a_prefix) = (Vec::new(), 0, false);
    for input in inputs {
        count += 1;
        if input.as_ref().as_os_str().is_empty() {
            observer.error(Action::Open.failed()(io::ErrorKind::NotFound.into()).naming(b"''"))?;
            continue;
        }
        let input = Input::new(input.as_ref(), options);
        if !input.dropped_prefix.is_empty() && !std::mem::replace(&mut has_dropped_a_prefix, true) {
            observer.warning(Warning::PrefixDropped(input.dropped_prefix.clone()));
        }
        walker.walk(&input, &mut items, observer)?;
    }
    drop(walker);
    let errors = stat_all(&mut items, budget);
    budget.check_cancelled()?;
    errors.into_iter().try_for_each(|error| observer.error(error))?;
    keep_storable(&mut items, count > 1, options, observer)?;
    owners::assign(&mut items, options);
    let is_one_file = matches!(&items[..], [only] if only.stat.kind == FileKind::File);
    Ok(Scan { items, is_lone_file: options.lone_file && count == 1 && is_one_file })
}

/// The paths that a scan would find, less the directories. Each starts as its input is spelled.
pub(crate) fn files_under(
    inputs: impl IntoIterator<Item = impl AsRef<Path>>,
    options: &PackOptions,
    budget: &Budget,
    observer: &mut dyn Observer,
) -> Result<Vec<PathBuf>, Error> {
    let (mut walker, mut files) = (Walker::new(options, budget)?, Vec::new());
    for input in inputs {
        let (input, mut items) = (Input::new(input.as_ref(), options), Vec::new());
        walker.walk(&input, &mut items, observer)?;
        items.retain(|item| item.stat.kind != FileKind::Directory);
        files.extend(items.iter().map(|item| sys::as_path(&input.spell(&item.path)).into()));
    }
    Ok(files)
}

/// Drops the items that have failed, and those that an archive cannot or must not hold.
fn keep_storable(
    items: &mut Vec<Item>,
    may_overlap: bool,
    options: &PackOptions,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut names = PathSet::default();
    let mut repeated = Vec::new();
    let outputs: Vec<FileId> = options.outputs.iter().map(FileId::from).collect();
    for (index, item) in items.iter_mut().enumerate().filter(|(_, item)| !item.failed) {
        let is_directory = item.stat.kind == FileKind::Directory;
        item.failed = true;
        if item.stat.kind == FileKind::Socket {
            observer.warning(Warning::Socket(item.path.to_vec()));
        } else if item.stat.kind == FileKind::File && outputs.contains(&item.stat.id) {
            // The user has never heard of the archive's temporary name.
            if !path::split(item.name()).1.starts_with(HIDDEN.as_bytes()) {
                observer.warning(Warning::OwnOutput(item.path.to_vec()));
            }
        } else {
            // The names of one walk are distinct.
            match if may_overlap { names.admit(item.name(), is_directory, false) } else { Ok(()) } {
                Ok(()) => item.failed = false,
                Err(PathFault::Repeated) if is_directory => {}
                Err(PathFault::Repeated) => repeated.push(index),
                Err(fault) => observer.error(Error::about(&item.path, fault))?,
            }
        }
    }
    report_clashes(items, &repeated, observer)?;
    items.retain(|item| !item.failed);
    Ok(())
}

fn stat_all(items: &mut [Item], budget: &Budget) -> Vec<Error> {
    let errors = Mutex::new(Vec::new());
    for_each_run(budget.threads, items, STAT_GRAIN, |run| {
        let mut dirs = DirCache::default();
        for item in run.iter_mut().take_while(|_| budget.check_cancelled().is_ok()) {
            match item.look_up(&mut dirs) {
                Ok(stat) => item.stat = stat,
                Err(error) => {
                    lock(&errors).push(error);
                    item.failed = true;
                }
            }
        }
    });
    let mut errors = std::mem::take(&mut *lock(&errors));
    errors.sort_by(|a, b| a.path().cmp(&b.path()));
    errors
}

/// A file named twice is stored once. Two different files with one stored name are an error.
fn report_clashes(
    items: &[Item],
    repeated: &[usize],
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    if repeated.is_empty() {
        return Ok(());
    }
    let mut kept: Vec<&Item> = items.iter().filter(|item| !item.failed).collect();
    kept.sort_unstable_by_key(|item| item.name());
    for item in repeated.iter().map(|&index| &items[index]) {
        let first = kept.binary_search_by_key(&item.name(), |first| first.name());
        if !first.is_ok_and(|first| kept[first].stat.id == item.stat.id) {
            observer.error(Error::about(&item.path, PathFault::Repeated))?;
        }
    }
    Ok(())
}
