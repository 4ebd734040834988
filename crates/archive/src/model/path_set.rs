//! The paths that an archive has used so far, to refuse those that cannot stand together.

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher, RandomState};

use pleat_format::path::{self, PathFault};
use siphasher::sip128::{Hasher128, SipHasher13};

use super::entry::{Entry, EntryKind};

/// A keyed hash of a path, which stands in for it at a fixed, small cost. The key is random, so
/// no archive can be made to collide.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
struct Key([u32; 3]);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// A directory that only other paths have implied.
    Parent,
    Directory,
    Other,
}

/// A key is already a hash.
#[derive(Default)]
struct KeyHasher(u64);

impl Hasher for KeyHasher {
    fn write(&mut self, bytes: &[u8]) {
        self.0 = bytes.first_chunk().map_or(0, |word| u64::from_ne_bytes(*word));
    }

    fn finish(&self) -> u64 {
        self.0
    }
}

struct KeyedHasher(SipHasher13);

impl Default for KeyedHasher {
    fn default() -> Self {
        let random = RandomState::new();
        Self(SipHasher13::new_with_keys(random.hash_one(0), random.hash_one(1)))
    }
}

#[derive(Default)]
pub(crate) struct PathSet {
    hasher: KeyedHasher,
    used: HashMap<Key, Use, BuildHasherDefault<KeyHasher>>,
    /// The last parent, much of which most paths share, and the key of each of its components.
    parent: Vec<u8>,
    parent_keys: Vec<Key>,
}

impl PathSet {
    /// The bytes that the set takes.
    pub(crate) fn memory(&self) -> u64 {
        (self.used.capacity() * size_of::<(Key, Use)>()) as u64
    }

    /// Whether `path` is an earlier entry that is no directory.
    pub(crate) fn is_linkable(&self, path: &[u8]) -> bool {
        self.use_of(path) == Some(Use::Other)
    }

    /// Adds `entry`, if its path and its hard link's target can stand with the earlier ones.
    pub(crate) fn admit_entry(&mut self, entry: &Entry) -> Result<(), PathFault> {
        self.admit_with_target(entry, false)
    }

    /// Adds `entry` even if its path is taken, and returns whether it was.
    pub(crate) fn admit_or_replace(&mut self, entry: &Entry) -> Result<bool, PathFault> {
        match self.admit_entry(entry) {
            Err(PathFault::Repeated) => self.admit_with_target(entry, true).map(|()| true),
            admitted => admitted.map(|()| false),
        }
    }

    fn admit_with_target(&mut self, entry: &Entry, replaces: bool) -> Result<(), PathFault> {
        if let EntryKind::HardLink(target) = &entry.kind
            && (!self.is_linkable(target) || *target == entry.path)
        {
            return Err(PathFault::LinkTarget);
        }
        self.admit(&entry.path, entry.kind == EntryKind::Directory, replaces)
    }

    pub(crate) fn admit(
        &mut self,
        path: &[u8],
        is_directory: bool,
        replaces: bool,
    ) -> Result<(), PathFault> {
        if !(is_directory && path == path::ROOT) {
            path::check(path)?;
        }
        let (parent, leaf) = path::split(path);
        let parent_key = self.enter(parent)?;
        let new_use = if is_directory { Use::Directory } else { Use::Other };
        match self.used.entry(self.key(parent_key, leaf)) {
            Slot::Vacant(slot) => drop(slot.insert(new_use)),
            Slot::Occupied(mut slot) => match *slot.get() {
                Use::Parent if !is_directory => return Err(PathFault::AboveEntries),
                Use::Directory | Use::Other if !replaces => return Err(PathFault::Repeated),
                _ => drop(slot.insert(new_use)),
            },
        }
        Ok(())
    }

    fn key(&self, parent: Key, component: &[u8]) -> Key {
        let mut hasher = self.hasher.0;
        hasher.write_u64(u64::from(parent.0[0]) << 32 | u64::from(parent.0[1]));
        hasher.write_u64(parent.0[2].into());
        hasher.write(component);
        let hash = hasher.finish128();
        Key([hash.h1 as u32, (hash.h1 >> 32) as u32, hash.h2 as u32])
    }

    fn use_of(&self, path: &[u8]) -> Option<Use> {
        let key =
            path::components(path).fold(Key::default(), |key, component| self.key(key, component));
        self.used.get(&key).copied()
    }

    fn enter(&mut self, parent: &[u8]) -> Result<Key, PathFault> {
        if parent != self.parent {
            let components = || path::components(parent).filter(|component| !component.is_empty());
            let shared = components()
                .zip(path::components(&self.parent))
                .take_while(|(a, b)| a == b)
                .count();
            self.parent_keys.truncate(shared);
            self.parent.clear();
            for component in components().skip(shared) {
                let key = self.key(self.parent_keys.last().copied().unwrap_or_default(), component);
                if *self.used.entry(key).or_insert(Use::Parent) == Use::Other {
                    self.parent_keys.clear();
                    return Err(PathFault::UnderNonDirectory);
                }
                self.parent_keys.push(key);
            }
            self.parent.extend_from_slice(parent);
        }
        Ok(self.parent_keys.last().copied().unwrap_or_default())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Metadata;

    #[test]
    fn paths_that_cannot_stand_together_are_refused() {
        let mut names = PathSet::default();
        assert_eq!(names.admit(b"a/b/file", false, false), Ok(()));
        assert_eq!(names.admit(b"a/b/file", false, false), Err(PathFault::Repeated));
        assert_eq!(names.admit(b"a/b/file", false, true), Ok(()));
        assert_eq!(names.admit(b"a/b/file/x", false, false), Err(PathFault::UnderNonDirectory));
        assert_eq!(names.admit(b"a/b", false, false), Err(PathFault::AboveEntries));
        assert_eq!(names.admit(b"a/b", true, false), Ok(()));
        assert_eq!(names.admit(b"a/b", true, false), Err(PathFault::Repeated));
        assert_eq!(names.admit(b".", true, false), Ok(()));
        assert_eq!(names.admit(b".", false, false), Err(PathFault::DotComponent));
    }

    #[test]
    fn a_hard_link_needs_an_earlier_entry_that_is_no_directory() {
        let mut names = PathSet::default();
        names.admit(b"a/file", false, false).unwrap();
        let mut link_to = |target: &str| {
            let kind = EntryKind::HardLink(target.into());
            names.admit_entry(&Entry::new("link", kind, Metadata::default()))
        };
        for target in ["a", "/a/file", "../a/file", "other", "link"] {
            assert_eq!(link_to(target), Err(PathFault::LinkTarget));
        }
        assert_eq!(link_to("a/file"), Ok(()));
    }
}
