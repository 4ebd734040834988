//! Finds what to pack: a walk of each input, then a `stat` of every path on all threads.

mod describe;
mod gitignore;
mod item;
mod walk;

use std::collections::HashSet;
use std::io;
use std::path::Path;
use std::sync::Mutex;

use pleat_format::path::{self, PathFault};

use self::walk::Walk;
use super::dir_cache::DirCache;
use super::pending::HIDDEN;
use super::sys;
use super::sys::{FileId, FileKind};
use crate::model::{Action, Error, Observer, PackOptions, PathSet, Patterns, Warning};
use crate::runtime::{Budget, for_each_run, lock};
pub(crate) use describe::Describer;
pub(crate) use item::Item;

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
    let mut scanner = Scanner::new(options, budget.threads)?;
    inputs.into_iter().try_for_each(|input| scanner.walk(input.as_ref(), observer))?;
    let may_be_lone = options.lone_file && scanner.inputs == 1;
    let items = scanner.finish(observer)?;
    let is_one_file = matches!(&items[..], [only] if only.stat.kind == FileKind::File);
    Ok(Scan { items, is_lone_file: may_be_lone && is_one_file })
}

struct Scanner<'a> {
    options: &'a PackOptions,
    threads: usize,
    excluded: Patterns,
    items: Vec<Item>,
    /// Directories already walked, so that inputs that overlap are not walked again.
    walked: HashSet<Vec<u8>>,
    inputs: usize,
    dropped_a_prefix: bool,
}

/// Splits an input into a prefix that only finds it, and the name that is stored.
fn split_input(input: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let parts: Vec<&[u8]> = path::significant_components(input).collect();
    let (climbing, rest) =
        parts.split_at(parts.iter().rposition(|part| part == b"..").map_or(0, |at| at + 1));
    let mut prefix = if input.starts_with(b"/") { b"/".to_vec() } else { Vec::new() };
    climbing.iter().for_each(|part| prefix.extend([part, &b"/"[..]].concat()));
    (prefix, if rest.is_empty() { path::ROOT.to_vec() } else { rest.join(&b'/') })
}

impl<'a> Scanner<'a> {
    fn new(options: &'a PackOptions, threads: usize) -> Result<Self, Error> {
        let excluded = Patterns::new(&options.exclude)?;
        Ok(Self {
            options,
            threads,
            excluded,
            items: Vec::new(),
            walked: HashSet::new(),
            inputs: 0,
            dropped_a_prefix: false,
        })
    }

    fn walk(&mut self, input: &Path, observer: &mut dyn Observer) -> Result<(), Error> {
        let input = sys::as_bytes(input);
        self.inputs += 1;
        if input.is_empty() {
            return observer
                .error(Action::Open.failed()(io::ErrorKind::NotFound.into()).naming(b"''"));
        }
        let (prefix, name) = split_input(input);
        if !prefix.is_empty() && !std::mem::replace(&mut self.dropped_a_prefix, true) {
            observer.warning(Warning::PrefixDropped(prefix.clone()));
        }
        let root = self.options.directory.join(sys::as_path(&prefix)).join(sys::as_path(&name));
        let root_len = sys::as_bytes(&root).len();
        // What lies under `.` is stored without it.
        let name_starts = [
            root_len - name.len(),
            if name == path::ROOT { root_len + 1 } else { root_len - name.len() },
        ];
        let follow_root =
            self.options.dereference || input.ends_with(b"/") || input.ends_with(b"/.");
        let (options, excluded, walked) = (self.options, &self.excluded, &self.walked);
        let found = Walk {
            options,
            threads: self.threads,
            excluded,
            walked,
            root: &root,
            follow_root,
            name_starts,
        }
        .run();
        self.walked.extend(found.directories);
        match self.items.is_empty() {
            true => self.items = found.items,
            false => self.items.extend(found.items),
        }
        found.errors.into_iter().try_for_each(|error| observer.error(error))
    }

    fn finish(self, observer: &mut dyn Observer) -> Result<Vec<Item>, Error> {
        let Self { options, threads, mut items, inputs, .. } = self;
        stat_all(&mut items, threads).into_iter().try_for_each(|error| observer.error(error))?;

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
                // The names of one walk are distinct, and shorter than any of the format's limits.
                match if inputs > 1 {
                    names.admit(item.name(), is_directory, false)
                } else {
                    Ok(())
                } {
                    Ok(()) => item.failed = false,
                    Err(PathFault::Repeated) if is_directory => {}
                    Err(PathFault::Repeated) => repeated.push(index),
                    Err(fault) => observer.error(Error::about(&item.path, fault))?,
                }
            }
        }
        report_clashes(&items, &repeated, observer)?;
        items.retain(|item| !item.failed);
        Ok(items)
    }
}

fn stat_all(items: &mut [Item], threads: usize) -> Vec<Error> {
    let errors = Mutex::new(Vec::new());
    for_each_run(threads, items, STAT_GRAIN, |run| {
        let mut dirs = DirCache::default();
        for item in run {
            match dirs.parent_of(&item.path).and_then(|(dir, name)| dir.stat(name, item.follow)) {
                Ok(stat) => item.stat = stat,
                Err(error) => {
                    lock(&errors).push(item.failed(Action::Open)(error));
                    item.failed = true;
                }
            }
            if item.stat.kind == FileKind::File && item.stat.may_have_holes() {
                item.stat.allocated = data_len(item, &mut dirs).unwrap_or(item.stat.size);
            }
        }
    });
    let mut errors = std::mem::take(&mut *lock(&errors));
    errors.sort_by(|a, b| a.path().cmp(&b.path()));
    errors
}

/// The bytes of a file that are not holes. The room that it takes on the disk is no measure of
/// that: it differs between file systems, and would make the same tree pack differently.
fn data_len(item: &Item, dirs: &mut DirCache) -> Option<u64> {
    let extents = sys::data_extents(&item.open(dirs).ok()?, item.stat.size).ok()?;
    Some(extents.iter().map(|extent| extent.end - extent.start).sum())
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_names_are_relative_and_plain() {
        for (input, prefix, name) in [
            ("a/b", "", "a/b"),
            ("./a//b/./", "", "a/b"),
            ("/a", "/", "a"),
            ("../x/../y/z", "../x/../", "y/z"),
            (".", "", "."),
            ("..", "../", "."),
            ("/", "/", "."),
        ] {
            assert_eq!(split_input(input.as_bytes()), (prefix.into(), name.into()));
        }
    }
}
