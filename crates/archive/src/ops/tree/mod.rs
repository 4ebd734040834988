//! Archives as a file system sees them: numbered inodes, and directories that name them.
//!
//! The numbers depend only on the archives and on what is selected from them. A directory lists its
//! names in the order of storage, so that a program that walks the tree meets each block once.

mod graft;
mod inode;

use std::collections::HashMap;
use std::sync::Arc;

use super::indexed::IndexedArchive;
use crate::fs::restore::Policy;
use crate::model::{Error, ExtractOptions, Observer, Timestamp};
use graft::Graft;
pub use inode::Inode;

/// A directory that holds the entries of any number of archives.
pub struct Tree {
    archives: Vec<IndexedArchive>,
    /// The one with number 1, which is the root, comes first.
    nodes: Vec<Node>,
    owners: Policy,
    stream_name: Vec<u8>,
}

struct Node {
    /// The number of the archive, and that of the item in it. A directory that only paths imply has none.
    item: Option<(usize, usize)>,
    links: u32,
    /// An implied directory takes the time of the first entry under it.
    modified: Timestamp,
    directory: Option<Box<Directory>>,
}

struct Directory {
    parent: usize,
    /// Names and nodes, in the order of storage.
    children: Vec<(Arc<[u8]>, usize)>,
    by_name: HashMap<Arc<[u8]>, usize>,
}

impl Node {
    fn implied_directory(parent: usize, modified: Timestamp) -> Self {
        let (children, by_name) = Default::default();
        let directory = Some(Box::new(Directory { parent, children, by_name }));
        Self { item: None, links: 2, modified, directory }
    }
}

impl Tree {
    /// The longest name that Linux takes from a file system in user space.
    pub const LONGEST_NAME: usize = 1024;

    /// An empty root. Of `options`, only `numeric_owner` and `stream_name` play a part.
    pub fn new(options: &ExtractOptions) -> Self {
        Self {
            archives: Vec::new(),
            nodes: vec![Node::implied_directory(0, Timestamp::default())],
            owners: Policy::new(options).with_owners(),
            stream_name: options.name_for_stream(),
        }
    }

    /// Puts the entries of `archive` into the directory at the path `top`, which is empty for the
    /// root. `observer` hears of those that cannot have a place.
    pub fn add(
        &mut self,
        top: &[u8],
        archive: IndexedArchive,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let number = self.archives.len();
        self.archives.push(archive);
        Graft::new(&mut self.nodes, number, &self.archives[number].names).run(
            top,
            &self.stream_name,
            observer,
        )
    }

    /// The inode with this number. The root has 1.
    pub fn inode(&self, number: u64) -> Option<Inode<'_>> {
        let index = usize::try_from(number).ok()?.checked_sub(1)?;
        (index < self.nodes.len()).then_some(Inode { tree: self, index })
    }

    /// All inodes, in the order of their numbers.
    pub fn inodes(&self) -> impl ExactSizeIterator<Item = Inode<'_>> {
        (0..self.nodes.len()).map(|index| Inode { tree: self, index })
    }
}
