//! The paths that an archive has used so far, to refuse those that cannot stand together.

use std::collections::HashMap;
use std::collections::hash_map::Entry as Slot;
use std::hash::{BuildHasher, BuildHasherDefault, Hasher, RandomState};

use pleat_format::path::{self, PathFault};

use crate::{Entry, EntryKind};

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

#[derive(Default)]
pub(crate) struct Names {
    hashers: [RandomState; 2],
    used: HashMap<Key, Use, BuildHasherDefault<KeyHasher>>,
    /// The last parent, which most paths share with the one before.
    parent: (Vec<u8>, Key),
}

impl Names {
    /// The bytes that the set takes.
    pub(crate) fn memory(&self) -> u64 {
        (self.used.capacity() * size_of::<(Key, Use)>()) as u64
    }

    /// Whether `path` is an earlier entry that is no directory.
    pub(crate) fn is_linkable(&self, path: &[u8]) -> bool {
        self.use_of(path) == Some(Use::Other)
    }

    /// Adds `entry`, if its path and its hard link's target can stand with the earlier ones.
    pub(crate) fn admit_entry(&mut self, entry: &Entry, replaces: bool) -> Result<(), PathFault> {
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
                Use::Parent if !is_directory => return Err(PathFault::Repeated),
                Use::Directory | Use::Other if !replaces => return Err(PathFault::Repeated),
                _ => drop(slot.insert(new_use)),
            },
        }
        Ok(())
    }

    fn key(&self, parent: Key, component: &[u8]) -> Key {
        let [first, second] =
            self.hashers.each_ref().map(|hasher| hasher.hash_one((parent, component)));
        Key([first as u32, (first >> 32) as u32, second as u32])
    }

    fn use_of(&self, path: &[u8]) -> Option<Use> {
        let key =
            path::components(path).fold(Key::default(), |key, component| self.key(key, component));
        self.used.get(&key).copied()
    }

    fn enter(&mut self, parent: &[u8]) -> Result<Key, PathFault> {
        if parent != self.parent.0 {
            let mut key = Key::default();
            for component in path::components(parent).filter(|component| !component.is_empty()) {
                key = self.key(key, component);
                if *self.used.entry(key).or_insert(Use::Parent) == Use::Other {
                    return Err(PathFault::UnderNonDirectory);
                }
            }
            self.parent = (parent.to_vec(), key);
        }
        Ok(self.parent.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Metadata;

    #[test]
    fn paths_that_cannot_stand_together_are_refused() {
        let mut names = Names::default();
        assert_eq!(names.admit(b"a/b/file", false, false), Ok(()));
        assert_eq!(names.admit(b"a/b/file", false, false), Err(PathFault::Repeated));
        assert_eq!(names.admit(b"a/b/file", false, true), Ok(()));
        assert_eq!(names.admit(b"a/b/file/x", false, false), Err(PathFault::UnderNonDirectory));
        assert_eq!(names.admit(b"a/b", false, false), Err(PathFault::Repeated));
        assert_eq!(names.admit(b"a/b", true, false), Ok(()));
        assert_eq!(names.admit(b"a/b", true, false), Err(PathFault::Repeated));
        assert_eq!(names.admit(b".", true, false), Ok(()));
        assert_eq!(names.admit(b".", false, false), Err(PathFault::DotComponent));
    }

    #[test]
    fn a_hard_link_needs_an_earlier_entry_that_is_no_directory() {
        let mut names = Names::default();
        names.admit(b"a/file", false, false).unwrap();
        let mut link_to = |target: &str| {
            names.admit_entry(
                &Entry::new("link", EntryKind::HardLink(target.into()), Metadata::default()),
                false,
            )
        };
        for target in ["a", "/a/file", "../a/file", "other", "link"] {
            assert_eq!(link_to(target), Err(PathFault::LinkTarget));
        }
        assert_eq!(link_to("a/file"), Ok(()));
    }
}
