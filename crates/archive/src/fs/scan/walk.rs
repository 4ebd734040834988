//! Lists the paths under each input that the options choose, in name order.
//!
//! All directories at one depth are listed at once, on all threads, and then those at the next.
//! Nothing stays open in between and nothing recurses, so a tree may be of any depth.

use std::collections::HashSet;
use std::io::{self, Read};
use std::sync::Arc;

use pleat_format::{limits, path};

use super::git::{Scope, Surroundings};
use super::input::Input;
use super::item::Item;
use crate::fs::DirCache;
use crate::fs::sys::{Dir, FileId, FileKind, Stat};
use crate::model::{Action, Error, Observer, PackOptions, Patterns};
use crate::runtime::{Budget, for_each_run};

/// Directories that a thread takes at a time. Neighbours share the handle of their parent.
const LIST_GRAIN: usize = 4;
/// The file that marks a cache, and how it starts, from the Cache Directory Tagging Specification.
const CACHE_TAG: &[u8] = b"CACHEDIR.TAG";
const CACHE_SIGNATURE: [u8; 43] = *b"Signature: 8a477f597d28d172789f06886806bc55";

pub(super) struct Walker<'a> {
    options: &'a PackOptions,
    budget: &'a Budget,
    excluded: Patterns,
    surroundings: Surroundings,
    /// The directories of the last inputs, which in a long list are mostly the same.
    dirs: DirCache,
    /// The directories of earlier inputs, so that inputs that overlap are not walked again.
    walked: HashSet<Vec<u8>>,
}

/// A directory, and once it has been listed, what is in it.
#[derive(Default)]
struct Listing {
    path: Vec<u8>,
    follow: bool,
    /// What git makes of the names in it, if that is asked.
    scope: Option<Scope>,
    /// The directories from the input down to this one. They are kept only while links are
    /// followed, which may lead back to one of them.
    lineage: Option<Arc<Lineage>>,
    /// Each with whether it is a directory that has a listing of its own.
    items: Vec<(Item, bool)>,
    subdirectories: Vec<Listing>,
    /// The place of the first subdirectory among all listings. The others follow it.
    first_subdirectory: usize,
    errors: Vec<Error>,
}

struct Lineage {
    id: FileId,
    parent: Option<Arc<Lineage>>,
}

/// The walk of one input.
struct Walk<'a> {
    walker: &'a Walker<'a>,
    input: &'a Input,
    device: u64,
}

impl<'a> Walker<'a> {
    pub(super) fn new(options: &'a PackOptions, budget: &'a Budget) -> Result<Self, Error> {
        Ok(Self {
            options,
            budget,
            excluded: Patterns::new(&options.exclude)?,
            surroundings: Surroundings::default(),
            dirs: DirCache::default(),
            walked: HashSet::new(),
        })
    }

    /// Adds the input, and what lies under it, to `items`. Of their `stat`, only the kind is set.
    pub(super) fn walk(
        &mut self,
        input: &Input,
        items: &mut Vec<Item>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let mut errors = Vec::new();
        match self.choose_input(input, &mut errors) {
            Ok(None) => {}
            Ok(Some((item, None))) => items.push(item),
            Ok(Some((item, Some(top)))) => {
                // The threads need the open files.
                self.dirs = DirCache::default();
                let walk = Walk { walker: self, input, device: item.stat.id.device };
                let mut listings = walk.list_all(top)?;
                errors.extend(listings.iter_mut().flat_map(|listing| listing.errors.drain(..)));
                errors.sort_by(|a, b| a.path().cmp(&b.path()));
                items.push(item);
                flatten(&mut listings, items);
                self.walked.extend(listings.into_iter().map(|listing| listing.path));
            }
            Err(error) => errors.push(error),
        }
        errors.into_iter().try_for_each(|error| observer.error(error))
    }

    /// The input's own item, unless it is left out, and its listing if it is to be entered.
    fn choose_input(
        &mut self,
        input: &Input,
        errors: &mut Vec<Error>,
    ) -> Result<Option<(Item, Option<Listing>)>, Error> {
        let Input { path, follow, .. } = input;
        if self.excludes(input, path) || self.walked.contains(path) {
            return Ok(None);
        }
        let mut item = Item::new(path.clone(), input.name_start(path), *follow);
        item.stat = item.look_up(&mut self.dirs)?;
        let is_directory = item.stat.kind == FileKind::Directory;
        let mut scope = None;
        if self.options.gitignore {
            match self.surroundings.scope_of_input(path, is_directory) {
                Ok(None) => return Ok(None),
                found => scope = known_scope(found.transpose(), errors),
            }
        }
        check_limits(&item)?;
        let is_entered = is_directory && !self.options.no_recursion;
        let top = is_entered.then(|| self.listing_of(&item, scope, None));
        Ok(Some((item, top)))
    }

    fn excludes(&self, input: &Input, path: &[u8]) -> bool {
        !self.excluded.is_empty() && self.excluded.matches(&input.spell(path))
    }

    fn listing_of(&self, item: &Item, scope: Option<Scope>, parent: Option<&Listing>) -> Listing {
        let lineage = self.options.dereference.then(|| {
            Arc::new(Lineage { id: item.stat.id, parent: parent.and_then(|it| it.lineage.clone()) })
        });
        Listing {
            path: item.path.to_vec(),
            follow: item.follow,
            scope,
            lineage,
            ..Listing::default()
        }
    }
}

impl Walk<'_> {
    fn list_all(&self, top: Listing) -> Result<Vec<Listing>, Error> {
        let budget = self.walker.budget;
        let (mut listings, mut done) = (vec![top], 0);
        while done < listings.len() {
            for_each_run(budget.threads, &mut listings[done..], LIST_GRAIN, |run| {
                let mut dirs = DirCache::default();
                let run = run.iter_mut().take_while(|_| budget.check_cancelled().is_ok());
                run.for_each(|listing| self.list(listing, &mut dirs));
            });
            budget.check_cancelled()?;
            for index in std::mem::replace(&mut done, listings.len())..done {
                listings[index].first_subdirectory = listings.len();
                let subdirectories = std::mem::take(&mut listings[index].subdirectories);
                listings.extend(subdirectories);
            }
        }
        Ok(listings)
    }

    fn list(&self, listing: &mut Listing, dirs: &mut DirCache) {
        let options = self.walker.options;
        let parent = dirs.parent_of(&listing.path);
        let listed = parent.and_then(|(parent, name)| parent.list_child(name, listing.follow));
        let (dir, mut entries) = match listed {
            Ok(listed) => listed,
            Err(error) => {
                return listing.errors.push(Action::Open.failed()(error).naming(&listing.path));
            }
        };
        if options.exclude_caches
            && entries.iter().any(|entry| entry.name == CACHE_TAG)
            && is_cache(&dir, options.dereference)
        {
            entries.retain(|entry| entry.name == CACHE_TAG);
        }
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        listing.items.reserve_exact(entries.len());
        for entry in entries {
            if let Err(error) = self.add(&dir, &entry.name, entry.kind, listing) {
                listing.errors.push(error);
            }
        }
        listing.scope = None;
    }

    /// Adds one name of `dir` to its listing, unless it is left out.
    fn add(
        &self,
        dir: &Dir,
        name: &[u8],
        kind: Option<FileKind>,
        listing: &mut Listing,
    ) -> Result<(), Error> {
        let Walker { options, walked, .. } = self.walker;
        let path = [&listing.path, &b"/"[..], name].concat();
        if self.walker.excludes(self.input, &path) {
            return Ok(());
        }
        let name_start = self.input.name_start(&path);
        let mut item = Item::new(path, name_start, options.dereference);
        let stat = match kind {
            Some(FileKind::Symlink) if options.dereference => dir.stat(name, true),
            Some(FileKind::Directory) if options.dereference || options.one_file_system => {
                dir.stat(name, false)
            }
            Some(kind) => Ok(Stat::of_kind(kind)),
            None => dir.stat(name, options.dereference),
        };
        // A link that leads nowhere is no error if git ignores it.
        let is_directory = stat.as_ref().is_ok_and(|stat| stat.kind == FileKind::Directory);
        if listing.scope.as_ref().is_some_and(|scope| scope.ignores(name, is_directory))
            || (is_directory && walked.contains(&*item.path))
        {
            return Ok(());
        }
        item.stat = stat.map_err(item.failed(Action::Open))?;
        check_limits(&item)?;
        let is_entered =
            is_directory && (!options.one_file_system || item.stat.id.device == self.device);
        if is_entered {
            let mut above =
                std::iter::successors(listing.lineage.as_ref(), |it| it.parent.as_ref());
            if above.any(|ancestor| ancestor.id == item.stat.id) {
                return Err(item.failed(Action::Open)(io::Error::other("its links form a loop")));
            }
            let scope = listing.scope.as_ref().map(|scope| scope.enter(name, &item.path));
            let scope = known_scope(scope, &mut listing.errors);
            let subdirectory = self.walker.listing_of(&item, scope, Some(listing));
            listing.subdirectories.push(subdirectory);
        }
        listing.items.push((item, is_entered));
        Ok(())
    }
}

/// Without its index nobody knows what a repository ignores, so all of it is kept.
fn known_scope(scope: Option<Result<Scope, Error>>, errors: &mut Vec<Error>) -> Option<Scope> {
    scope?.map_err(|error| errors.push(error)).ok()
}

fn check_limits(item: &Item) -> Result<(), Error> {
    // A shorter name is within the limits of both length and depth.
    match item.name().len() > limits::DEPTH {
        true => path::check(item.name()).map_err(|fault| Error::about(&item.path, fault)),
        false => Ok(()),
    }
}

fn is_cache(dir: &Dir, follow: bool) -> bool {
    let mut start = [0; CACHE_SIGNATURE.len()];
    dir.stat(CACHE_TAG, follow).is_ok_and(|stat| stat.kind == FileKind::File)
        && dir.open_file(CACHE_TAG, follow).and_then(|mut it| it.read_exact(&mut start)).is_ok()
        && start == CACHE_SIGNATURE
}

/// Moves the listings' items to `items`, with each directory's contents just after it.
fn flatten(listings: &mut [Listing], items: &mut Vec<Item>) {
    items.reserve(listings.iter().map(|listing| listing.items.len()).sum());
    let mut open = |index: usize| {
        let listing = &mut listings[index];
        (std::mem::take(&mut listing.items).into_iter(), listing.first_subdirectory)
    };
    let mut stack = vec![open(0)];
    while let Some((rest, next_subdirectory)) = stack.last_mut() {
        let Some((item, is_entered)) = rest.next() else {
            stack.pop();
            continue;
        };
        items.push(item);
        if is_entered {
            let subdirectory = open(*next_subdirectory);
            *next_subdirectory += 1;
            stack.push(subdirectory);
        }
    }
}
