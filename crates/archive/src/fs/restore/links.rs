//! Which symbolic links stand for directories, under [`ExtractOptions::keep_directory_symlinks`].
//!
//! The kernel still follows none. A path is spelled anew without its links, and that spelling is
//! opened beneath the destination like any other, so a mistake here cannot lead outside.

use std::borrow::Cow;
use std::collections::HashSet;
use std::path::Path;
use std::sync::{Mutex, OnceLock};

use pleat_format::path;

use crate::fs::sys::{self, Dir, FileId, FileKind};
use crate::model::ExtractOptions;
use crate::runtime::lock;

/// As many as Linux follows in one path. It also ends a loop.
const MOST_LINKS: u32 = 40;

/// The components of an absolute path.
type Place = Vec<Vec<u8>>;

pub(crate) struct DirectoryLinks {
    /// The destination, if links are followed at all.
    directory: Option<Box<Path>>,
    /// Where the destination is, through no link.
    base: OnceLock<Option<Place>>,
    /// The links that this extraction has made, from any of its joined archives.
    made: Mutex<HashSet<FileId>>,
}

impl DirectoryLinks {
    pub(crate) fn new(directory: &Path, options: &ExtractOptions) -> Self {
        Self {
            directory: options.keep_directory_symlinks.then(|| directory.into()),
            base: OnceLock::new(),
            made: Mutex::default(),
        }
    }

    pub(crate) fn are_followed(&self) -> bool {
        self.directory.is_some()
    }

    pub(super) fn never_follow(&self, link: FileId) {
        lock(&self.made).insert(link);
    }

    /// Whether `path` is a directory, or a link that stands for one.
    pub(crate) fn lead_to_directory(&self, root: &Dir, path: &[u8]) -> bool {
        self.are_followed() && root.beneath(&self.resolve(root, path)).is_ok()
    }

    /// The directory `path`, spelled without the links that may be followed. From the first
    /// component that is neither such a link nor a directory, it is left as it is.
    pub(crate) fn resolve<'a>(&self, root: &Dir, path: &'a [u8]) -> Cow<'a, [u8]> {
        let Some(base) = self.base() else { return path.into() };
        let mut walk = Walk { links: self, root, base, links_left: MOST_LINKS };
        let mut names = path::significant_components(path).peekable();
        let mut place = base.clone();
        while let Some(next) = names.peek().and_then(|name| walk.enter(place.clone(), name)) {
            place = next;
            names.next();
        }
        place.extend(names.map(Vec::from));
        place[base.len()..].join(&b'/').into()
    }

    /// Like [`Self::resolve`], for all of `path` but its last component.
    pub(super) fn resolve_parent(&self, root: &Dir, path: &[u8]) -> Vec<u8> {
        let (parent, name) = path::split(path);
        match &*self.resolve(root, parent) {
            b"" => name.into(),
            parent => [parent, name].join(&b'/'),
        }
    }

    fn base(&self) -> Option<&Place> {
        let directory = self.directory.as_ref()?;
        let find = || {
            let absolute = Path::new(".").join(directory).canonicalize().ok()?;
            Some(path::significant_components(sys::as_bytes(&absolute)).map(Vec::from).collect())
        };
        self.base.get_or_init(find).as_ref()
    }
}

struct Walk<'a> {
    links: &'a DirectoryLinks,
    root: &'a Dir,
    base: &'a Place,
    links_left: u32,
}

impl Walk<'_> {
    /// The directory inside the destination that `name` in `place` is or leads to.
    fn enter(&mut self, mut place: Place, name: &[u8]) -> Option<Place> {
        let dir = self.root.beneath(&place[self.base.len()..].join(&b'/')).ok()?;
        let found = dir.stat(name, false).ok()?;
        match found.kind {
            FileKind::Directory => {
                place.push(name.into());
                Some(place)
            }
            FileKind::Symlink if !lock(&self.links.made).contains(&found.id) => {
                self.links_left = self.links_left.checked_sub(1)?;
                self.follow(place, &sys::read_link(&dir, name).ok()?)
            }
            _ => None,
        }
    }

    fn follow(&mut self, mut place: Place, target: &[u8]) -> Option<Place> {
        if target.starts_with(b"/") {
            place.clear();
        }
        for name in path::significant_components(target) {
            match self.base.get(place.len()) {
                _ if name == b".." => drop(place.pop()),
                // Above the destination, the only way is the one that leads straight back into it.
                Some(step) => place.push((step == name).then(|| step.clone())?),
                None => place = self.enter(place, name)?,
            }
        }
        (place.len() >= self.base.len()).then_some(place)
    }
}
