//! Lists the paths under one input, in name order. Its deeper directories are walked on all threads.

use std::cmp::Ordering;
use std::collections::HashSet;
use std::io;
use std::path::Path;

use pleat_format::path;
use walkdir::{DirEntry, WalkDir};

use super::gitignore::Ignores;
use super::item::Item;
use crate::fs::sys::{self, FileId};
use crate::model::{Action, Error, PackOptions, Patterns};
use crate::runtime::for_each_run;

/// What lies under a directory this deep is a walk of its own.
const BRANCH_DEPTH: usize = 2;

pub(super) struct Walk<'a> {
    pub(super) options: &'a PackOptions,
    pub(super) threads: usize,
    pub(super) excluded: &'a Patterns,
    /// Directories of earlier inputs, which are not walked again.
    pub(super) walked: &'a HashSet<Vec<u8>>,
    pub(super) root: &'a Path,
    pub(super) follow_root: bool,
    /// Where the stored name starts: in the root's path, and in those under it.
    pub(super) name_starts: [usize; 2],
}

#[derive(Default)]
pub(super) struct Found {
    pub(super) items: Vec<Item>,
    pub(super) directories: Vec<Vec<u8>>,
    pub(super) errors: Vec<Error>,
    /// Directories whose contents are still to be walked.
    branches: Vec<Vec<u8>>,
}

/// The order of a walk that takes each directory's names in byte order.
fn walk_order(a: &[u8], b: &[u8]) -> Ordering {
    let shared = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let rank = |path: &[u8]| path.get(shared).map(|&byte| if byte == b'/' { 0 } else { byte });
    rank(a).cmp(&rank(b))
}

impl Walk<'_> {
    pub(super) fn run(&self) -> Found {
        let mut found = self.walk(self.root, 0);
        if found.branches.is_empty() {
            return found;
        }
        let mut branches: Vec<_> =
            found.branches.drain(..).map(|path| (path, Found::default())).collect();
        branches.sort_unstable_by(|a, b| walk_order(&a.0, &b.0));
        for_each_run(self.threads, &mut branches, 1, |run| {
            run.iter_mut()
                .for_each(|(path, under)| *under = self.walk(sys::as_path(path), BRANCH_DEPTH));
        });

        let total =
            found.items.len() + branches.iter().map(|(_, under)| under.items.len()).sum::<usize>();
        let mut branches = branches.into_iter().peekable();
        for item in std::mem::replace(&mut found.items, Vec::with_capacity(total)) {
            let branch = branches.next_if(|(path, _)| **path == *item.path);
            found.items.push(item);
            if let Some((_, under)) = branch {
                found.items.extend(under.items);
                found.directories.extend(under.directories);
                found.errors.extend(under.errors);
            }
        }
        found
    }

    /// Walks from `start`, which lies `depth` below the root.
    fn walk(&self, start: &Path, depth: usize) -> Found {
        let options = self.options;
        // Ignore rules, and the search for loops of links, need all the directories above.
        let has_branches = !options.gitignore && !options.dereference;
        let mut ignores = options.gitignore.then(|| Ignores::above(start));
        let mut found = Found::default();
        let mut walk = WalkDir::new(start)
            .min_depth(depth.min(1))
            .follow_links(options.dereference)
            .follow_root_links(depth == 0 && self.follow_root)
            .same_file_system(options.one_file_system)
            .into_iter();
        while let Some(next) = walk.next() {
            let entry = match next {
                Ok(entry) => entry,
                Err(error) => {
                    found.errors.push(describe(error, start));
                    continue;
                }
            };
            let depth = depth + entry.depth();
            let follow = if depth == 0 { self.follow_root } else { options.dereference };
            let is_directory =
                entry.file_type().is_dir() || (depth == 0 && follow && entry.path().is_dir());
            let (path, name_start) = (sys::as_bytes(entry.path()), self.name_starts[depth.min(1)]);
            let is_left_out = (path[name_start..] != *path::ROOT
                && self.excluded.matches(&path[name_start..]))
                || ignores
                    .as_mut()
                    .is_some_and(|ignores| ignores.visit(entry.path(), depth, is_directory))
                || (is_directory && self.walked.contains(path));
            let ends_here = is_left_out || (has_branches && depth == BRANCH_DEPTH);
            if is_directory && ends_here && self.was_entered(&entry) {
                walk.skip_current_dir();
                found.branches.extend((!is_left_out).then(|| path.to_vec()));
            }
            if !is_left_out {
                found.directories.extend(is_directory.then(|| path.to_vec()));
                found.items.push(Item::new(sys::into_bytes(entry.into_path()), name_start, follow));
            }
        }
        found.items.sort_unstable_by(|a, b| walk_order(&a.path, &b.path));
        found
    }

    /// The walk does not enter a mount point that it must not cross, so skipping there would skip
    /// the rest of the parent.
    fn was_entered(&self, directory: &DirEntry) -> bool {
        let device = |path: &Path| path.metadata().ok().map(|found| FileId::from(&found).device);
        !self.options.one_file_system || device(self.root) == device(directory.path())
    }
}

fn describe(error: walkdir::Error, start: &Path) -> Error {
    let path = sys::as_bytes(error.path().unwrap_or(start)).to_vec();
    let cause = error.into_io_error().unwrap_or_else(|| io::Error::other("its links form a loop"));
    Action::Open.failed()(cause).naming(&path)
}
