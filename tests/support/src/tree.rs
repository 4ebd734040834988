//! Everything about a tree that an archive must keep, and how two trees differ in it.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::process::Command;

use rustix::fs::{AtFlags, CWD, SeekFrom, Timespec, Timestamps};

const PAGE: u64 = 4096;

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Node {
    /// With the kind of file.
    pub mode: u32,
    pub owner: (u32, u32),
    pub modified: (i64, i64),
    /// A regular file's length, and the digest of its bytes.
    pub contents: Option<(u64, u64)>,
    /// Whether it takes far less room than its length.
    pub is_sparse: bool,
    pub target: Option<PathBuf>,
    pub device: u64,
    /// The first of the names that its inode has in the tree.
    pub first_name: PathBuf,
    pub attributes: BTreeMap<Vec<u8>, Vec<u8>>,
}

/// Every path under `root`, and `root` itself as the empty path.
pub fn snapshot(root: impl AsRef<Path>) -> BTreeMap<PathBuf, Node> {
    let mut first_names = HashMap::new();
    let describe = |found: walkdir::Result<walkdir::DirEntry>| {
        let path = found.unwrap().into_path();
        let name = path.strip_prefix(&root).unwrap().to_owned();
        let stat = fs::symlink_metadata(&path).unwrap();
        let node = Node {
            mode: stat.mode(),
            owner: (stat.uid(), stat.gid()),
            modified: (stat.mtime(), stat.mtime_nsec()),
            contents: stat.is_file().then(|| (stat.len(), digest(&path))),
            is_sparse: stat.blocks() * 512 + (4 << 20) < stat.len() / 2,
            target: fs::read_link(&path).ok(),
            device: stat.rdev(),
            first_name: first_names.entry(stat.ino()).or_insert(name.clone()).clone(),
            attributes: attributes(&path),
        };
        (name, node)
    };
    walkdir::WalkDir::new(&root).sort_by_file_name().into_iter().map(describe).collect()
}

/// Hashes the pages that are not all zeros, with their places, and so spends no time on holes.
fn digest(path: &Path) -> u64 {
    let file = File::open(path).unwrap();
    let (mut hasher, mut page, mut next) = (DefaultHasher::new(), [0; PAGE as usize], 0);
    while let Ok(data) = rustix::fs::seek(&file, SeekFrom::Data(next)) {
        let start = data / PAGE * PAGE;
        let len = file.read_at(&mut page, start).unwrap();
        if page[..len].iter().any(|&byte| byte != 0) {
            (start, &page[..len]).hash(&mut hasher);
        }
        next = start + PAGE;
    }
    hasher.finish()
}

fn attributes(path: &Path) -> BTreeMap<Vec<u8>, Vec<u8>> {
    let mut names = [0; 4096];
    let len = rustix::fs::llistxattr(path, &mut names).unwrap();
    let with_value = |name: &[u8]| {
        let mut value = [0; 4096];
        let len = rustix::fs::lgetxattr(path, name, &mut value).unwrap();
        (name.to_vec(), value[..len].to_vec())
    };
    names[..len].split(|&byte| byte == 0).filter(|name| !name.is_empty()).map(with_value).collect()
}

/// The paths that differ in anything, or that only one tree has.
pub fn differences(left: impl AsRef<Path>, right: impl AsRef<Path>) -> Vec<PathBuf> {
    let (left, right) = (snapshot(left), snapshot(right));
    let names: BTreeSet<_> = left.keys().chain(right.keys()).collect();
    names.into_iter().filter(|&name| left.get(name) != right.get(name)).cloned().collect()
}

#[track_caller]
pub fn assert_same_tree(left: impl AsRef<Path>, right: impl AsRef<Path>) {
    let names = differences(&left, &right);
    if let Some(first) = names.first() {
        let (left, right) = (snapshot(left).remove(first), snapshot(right).remove(first));
        panic!("the trees differ in {names:?}; the first is\n{left:?}\n{right:?}");
    }
}

/// By the program, since rustix has no call for it on macOS.
pub fn make_fifo(path: impl AsRef<Path>) {
    assert!(Command::new("mkfifo").arg("-m640").arg(path.as_ref()).status().unwrap().success());
}

/// Sets the modification time of a path, or of a link itself.
pub fn set_time(path: impl AsRef<Path>, seconds: i64, nanoseconds: i64) {
    let time = Timespec { tv_sec: seconds, tv_nsec: nanoseconds };
    let times = Timestamps { last_access: time, last_modification: time };
    rustix::fs::utimensat(CWD, path.as_ref(), &times, AtFlags::SYMLINK_NOFOLLOW).unwrap();
}
