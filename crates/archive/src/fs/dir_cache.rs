use std::io;
use std::sync::{Arc, LazyLock};

use super::sys::{self, Dir};

/// Enough for the same file in several versions of a tree, which lie side by side in a block, and
/// for the directories just above each.
const MOST_DIRS: u64 = 16;

/// Under a low limit on open files, most of them are left for other things.
static CAPACITY: LazyLock<usize> = LazyLock::new(|| {
    (sys::limits().open_files.saturating_sub(16) / 3).clamp(1, MOST_DIRS) as usize
});

/// The directories used last, so that a file is opened by its last component alone.
#[derive(Default)]
pub(crate) struct DirCache {
    /// The most recent comes last.
    dirs: Vec<(Vec<u8>, Arc<Dir>)>,
}

impl DirCache {
    pub(crate) fn get(&mut self, path: &[u8]) -> Option<Arc<Dir>> {
        let index = self.dirs.iter().rposition(|(known, _)| known == path)?;
        self.dirs[index..].rotate_left(1);
        self.dirs.last().map(|(_, dir)| Arc::clone(dir))
    }

    pub(crate) fn insert(&mut self, path: &[u8], dir: Dir) -> Arc<Dir> {
        if self.dirs.len() == *CAPACITY {
            self.dirs.remove(0);
        }
        let dir = Arc::new(dir);
        self.dirs.push((path.to_vec(), Arc::clone(&dir)));
        dir
    }

    /// The directory of a path that the user gave, with links followed, and the last component.
    pub(crate) fn parent_of<'a>(&mut self, path: &'a [u8]) -> io::Result<(Arc<Dir>, &'a [u8])> {
        let (_, name) = pleat_format::path::split(path);
        let parent = &path[..path.len() - name.len()];
        match self.get(parent) {
            Some(dir) => Ok((dir, name)),
            None => Ok((self.insert(parent, Dir::open(parent)?), name)),
        }
    }
}
