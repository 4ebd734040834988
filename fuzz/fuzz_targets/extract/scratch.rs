//! A destination, deep in a temporary tree that shows any change.
//!
//! ```text
//! root/up/…/up/a/       the canary: a file `a`, a directory `b`, and `shared`
//!             /b        a file
//!             /out/     the destination
//! ```

use std::collections::BTreeMap;
use std::fs::{self, Permissions};
use std::io;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, symlink};
use std::path::{Path, PathBuf};

use tempfile::TempDir;

/// The levels between the temporary directory and the destination's parent.
pub const DEPTH: usize = 6;
/// The names in archives, which are also those that they can meet.
pub const NAMES: [&str; 8] = ["a", "b", "c", "a.broken", "old", "door", "peephole", "shared"];
/// This file has a second name in the destination, which extraction may rightly remove or link to.
const SHARED: &str = "shared";
const PRIVATE: u32 = 0o700;

#[derive(Debug, PartialEq)]
pub struct Node {
    pub is_directory: bool,
    pub is_device: bool,
    pub mode: u32,
    inode: u64,
    len: u64,
    owner: (u32, u32),
    modified: (i64, i64),
    /// Moves with any new link or attribute.
    changed: Option<(i64, i64)>,
}

pub type Snapshot = BTreeMap<PathBuf, Node>;

pub struct Scratch {
    root: TempDir,
    canary: PathBuf,
    destination: PathBuf,
}

impl Scratch {
    pub fn new() -> io::Result<Self> {
        let root =
            tempfile::Builder::new().permissions(Permissions::from_mode(PRIVATE)).tempdir()?;
        let parent = root.path().join("up/".repeat(DEPTH));
        let (canary, destination) = (parent.join("a"), parent.join("out"));
        fs::create_dir_all(canary.join("b"))?;
        fs::create_dir(&destination)?;
        for file in [canary.join("a"), canary.join(SHARED), parent.join("b")] {
            let file = fs::File::create(file)?;
            file.set_len(1)?;
            // Any write then shows, however coarse the clock. Archives mostly have time zero.
            file.set_modified(std::time::UNIX_EPOCH + std::time::Duration::from_secs(1))?;
        }
        Ok(Self { root, canary, destination })
    }

    pub fn canary(&self) -> &Path {
        &self.canary
    }

    /// The regular files of a furnished destination.
    pub fn old_files(&self) -> [PathBuf; 2] {
        ["old", "c/old"].map(|name| self.destination.join(name))
    }

    pub fn fresh_destination(&self, is_furnished: bool) -> io::Result<&Path> {
        let destination = &self.destination;
        fs::remove_dir_all(destination)?;
        fs::create_dir(destination)?;
        if is_furnished {
            fs::create_dir(destination.join("c"))?;
            self.old_files().iter().try_for_each(|path| fs::write(path, "old"))?;
            symlink(&self.canary, destination.join("door"))?;
            symlink(self.canary.join("a"), destination.join("peephole"))?;
            fs::hard_link(self.canary.join(SHARED), destination.join(SHARED))?;
        }
        Ok(destination)
    }

    pub fn outside(&self) -> io::Result<Snapshot> {
        let mut snapshot = Snapshot::new();
        record(self.root.path(), &mut snapshot, &|path| Ok(path != self.destination))?;
        snapshot.remove(&self.destination);
        Ok(snapshot)
    }

    /// Also opens up the directories, whose modes may keep an ordinary user out.
    pub fn inside(&self) -> io::Result<Snapshot> {
        let mut snapshot = Snapshot::new();
        record(&self.destination, &mut snapshot, &|directory| {
            fs::set_permissions(directory, Permissions::from_mode(PRIVATE)).map(|()| true)
        })?;
        Ok(snapshot)
    }
}

/// Adds `path`, and what is in each directory that `enter` allows.
fn record(
    path: &Path,
    snapshot: &mut Snapshot,
    enter: &dyn Fn(&Path) -> io::Result<bool>,
) -> io::Result<()> {
    let status = fs::symlink_metadata(path)?;
    if status.is_dir() && enter(path)? {
        fs::read_dir(path)?.try_for_each(|entry| record(&entry?.path(), snapshot, enter))?;
    }
    let node = Node {
        is_directory: status.is_dir(),
        is_device: status.file_type().is_char_device() || status.file_type().is_block_device(),
        mode: status.mode(),
        inode: status.ino(),
        len: status.len(),
        owner: (status.uid(), status.gid()),
        modified: (status.mtime(), status.mtime_nsec()),
        changed: (!path.ends_with(SHARED)).then(|| (status.ctime(), status.ctime_nsec())),
    };
    snapshot.insert(path.into(), node);
    Ok(())
}
