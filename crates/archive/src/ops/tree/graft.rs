//! Gives the entries of one archive their places in a tree.

use std::collections::HashMap;
use std::io;
use std::sync::Arc;

use pleat_format::path;

use super::{Node, Tree};
use crate::container::read::{Item, NameTable};
use crate::model::{Action, Cause, EntryKind, Error, Observer, PathFault, Timestamp};

pub(super) struct Graft<'a> {
    nodes: &'a mut Vec<Node>,
    archive: usize,
    names: &'a NameTable,
    /// The nodes of the items that have hard links, once they have any name.
    linked: HashMap<usize, Option<usize>>,
}

impl<'a> Graft<'a> {
    pub(super) fn new(nodes: &'a mut Vec<Node>, archive: usize, names: &'a NameTable) -> Self {
        let original = |number| Some(names.item(number).original).filter(|&it| it != number);
        let linked = names.numbers().filter_map(original).map(|number| (number, None)).collect();
        Self { nodes, archive, names, linked }
    }

    pub(super) fn run(
        mut self,
        top: &[u8],
        stream_name: &'a [u8],
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        let names = self.names;
        let mut numbers: Vec<_> = names.numbers().collect();
        numbers.sort_unstable();
        let time_of = |number: usize| names.item(number).entry.metadata.modified;
        let first_time = numbers.first().map(|&first| time_of(first)).unwrap_or_default();
        if self.archive == 0 {
            self.nodes[0].modified = first_time;
        }
        let top = self.directory(0, top, first_time)?;
        // Most entries lie beside the one before.
        let mut last = (&b""[..], top);
        for number in numbers {
            let stored = &names.item(number).entry.path[..];
            let (parent, name) = path::split(if stored.is_empty() { stream_name } else { stored });
            let mut place = || {
                if parent != last.0 {
                    last = (parent, self.directory(top, parent, time_of(number))?);
                }
                self.place(last.1, name, number)
            };
            match place() {
                Ok(()) => {}
                Err(error) if matches!(error.cause(), Cause::MemoryLimit { .. }) => {
                    return Err(error);
                }
                Err(error) => observer.error(error.naming(stored))?,
            }
        }
        Ok(())
    }

    /// The directory at `path` under `start`. Those that are missing are made.
    fn directory(&mut self, start: usize, path: &[u8], time: Timestamp) -> Result<usize, Error> {
        path::significant_components(path).try_fold(start, |parent, name| {
            match self.child(parent, name) {
                Some(found) if self.nodes[found].directory.is_some() => Ok(found),
                Some(_) => Err(PathFault::UnderNonDirectory.into()),
                None => {
                    self.names.memory.add(0)?;
                    self.link(parent, name, self.nodes.len())?;
                    self.nodes[parent].links += 1;
                    self.nodes.push(Node::implied_directory(parent, time));
                    Ok(self.nodes.len() - 1)
                }
            }
        })
    }

    /// Only joined archives, and entries that replace others, can make paths that contradict each other.
    fn place(&mut self, parent: usize, name: &[u8], number: usize) -> Result<(), Error> {
        let original = self.names.item(number).original;
        let Item { entry, .. } = self.names.item(original);
        let (item, modified) = (Some((self.archive, original)), entry.metadata.modified);
        match &entry.kind {
            EntryKind::Directory => {
                let index = self.directory(parent, name, modified)?;
                (self.nodes[index].item, self.nodes[index].modified) = (item, modified);
                return Ok(());
            }
            EntryKind::HardLink(target) => {
                return Err(Cause::LinkTargetMissing(target.clone()).into());
            }
            _ => {}
        }
        match self.child(parent, name).map(|found| self.nodes[found].directory.is_some()) {
            Some(true) => return Err(PathFault::AboveEntries.into()),
            Some(false) => return Err(PathFault::Repeated.into()),
            None => {}
        }
        let known = self.linked.get(&original).copied().flatten();
        let index = known.unwrap_or(self.nodes.len());
        self.link(parent, name, index)?;
        if known.is_none() {
            self.nodes.push(Node { item, links: 0, modified, directory: None });
            self.linked.entry(original).and_modify(|node| *node = Some(index));
        }
        self.nodes[index].links += 1;
        Ok(())
    }

    fn child(&self, parent: usize, name: &[u8]) -> Option<usize> {
        self.nodes[parent].directory.as_ref()?.by_name.get(name).copied()
    }

    fn link(&mut self, parent: usize, name: &[u8], child: usize) -> Result<(), Error> {
        // One longer name would keep its whole directory from being listed.
        if name.len() > Tree::LONGEST_NAME {
            let refusal = io::Error::new(io::ErrorKind::InvalidFilename, "a name is too long");
            return Err(Action::Create.failed()(refusal));
        }
        self.names.memory.add(name.len())?;
        let directory = self.nodes[parent].directory.as_mut().expect("a parent is a directory");
        let name: Arc<[u8]> = name.into();
        directory.children.push((Arc::clone(&name), child));
        directory.by_name.insert(name, child);
        Ok(())
    }
}
