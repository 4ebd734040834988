//! What a file system asks about one inode.

use super::{Directory, Node, Tree};
use crate::container::read::{FileMap, Item};
use crate::model::{Attribute, Cause, EntryKind, Error, Timestamp};
use crate::ops::indexed::{FileReader, IndexedArchive};

const IMPLIED_DIRECTORY_MODE: u32 = 0o755;
const STREAM_MODE: u32 = 0o644;

/// A file of any kind in a [`Tree`].
#[derive(Clone, Copy)]
pub struct Inode<'a> {
    pub(super) tree: &'a Tree,
    pub(super) index: usize,
}

impl<'a> Inode<'a> {
    fn node(self) -> &'a Node {
        &self.tree.nodes[self.index]
    }

    fn stored(self) -> Option<(&'a IndexedArchive, &'a Item)> {
        let (archive, item) = self.node().item?;
        let archive = &self.tree.archives[archive];
        Some((archive, archive.names.item(item)))
    }

    fn item(self) -> Option<&'a Item> {
        self.stored().map(|(_, item)| item)
    }

    fn map(self) -> Option<&'a FileMap> {
        self.item()?.map.as_deref()
    }

    fn directory(self) -> Option<&'a Directory> {
        self.node().directory.as_deref()
    }

    /// Its number.
    pub fn number(self) -> u64 {
        self.index as u64 + 1
    }

    /// Never a hard link.
    pub fn kind(self) -> &'a EntryKind {
        self.item().map_or(&EntryKind::Directory, |item| &item.entry.kind)
    }

    /// Its count of links, as `stat` gives it.
    pub fn links(self) -> u32 {
        self.node().links
    }

    /// Permission, set-id and sticky bits.
    pub fn mode(self) -> u32 {
        match self.item() {
            None => IMPLIED_DIRECTORY_MODE,
            Some(item) if item.entry.path.is_empty() => STREAM_MODE,
            Some(item) => item.entry.metadata.mode,
        }
    }

    /// The time of the last change to the content.
    pub fn modified(self) -> Timestamp {
        self.node().modified
    }

    /// This system's numbers for the user and the group, if they were stored.
    pub fn owner(self) -> Option<(u32, u32)> {
        self.tree.owners.ids_of(&self.item()?.entry.metadata)
    }

    /// Its extended attributes.
    pub fn attributes(self) -> &'a [Attribute] {
        self.item().map_or(&[], |item| &item.entry.metadata.attributes)
    }

    /// The length of a file or of a link's target. A lost file has at least one byte, so that it
    /// cannot pass for an empty one.
    pub fn size(self) -> u64 {
        let is_lost = self.map().is_some_and(|map| map.loss.is_some());
        let size = self.item().map_or(0, |item| item.entry.size);
        size.max(self.kind().target().len() as u64).max(is_lost.into())
    }

    /// The bytes of a file that are no holes.
    pub fn data_len(self) -> u64 {
        match self.map() {
            // A program that copies sparse files must not take what is lost for holes.
            Some(FileMap { loss: Some(_), .. }) => self.size(),
            Some(map) => map.pieces.iter().map(|(_, chunk)| chunk.piece.data_len as u64).sum(),
            None => 0,
        }
    }

    /// What `SEEK_DATA` gives: the first offset from `offset` on that lies in no hole.
    pub fn next_data(self, offset: u64) -> Option<u64> {
        match self.map().filter(|_| offset < self.size())? {
            FileMap { loss: Some(_), .. } => Some(offset),
            map => map.data_from(offset).next().map(|data| data.start.max(offset)),
        }
    }

    /// What `SEEK_HOLE` gives: the first offset from `offset` on that lies in a hole or is the end.
    pub fn next_hole(self, offset: u64) -> Option<u64> {
        let map = self.map().filter(|_| offset < self.size())?;
        if map.loss.is_some() {
            return Some(self.size());
        }
        let mut end = offset;
        for data in map.data_from(offset) {
            if data.start > end {
                break;
            }
            end = data.end;
        }
        Some(end)
    }

    /// Opens a regular file, which decodes nothing yet.
    pub fn open(self) -> Result<FileReader, Error> {
        let (archive, item) = self.stored().ok_or(Cause::NotAFile)?;
        archive.reader(item)
    }

    /// What a directory has under `name`.
    pub fn child(self, name: &[u8]) -> Option<Self> {
        self.directory()?.by_name.get(name).map(|&index| Self { index, ..self })
    }

    /// A directory's names, of which `.` and `..` are the first two, from the one at `position` on.
    pub fn names(self, position: usize) -> Option<impl Iterator<Item = (&'a [u8], Self)>> {
        let Directory { parent, children, .. } = self.directory()?;
        let dots = [(&b"."[..], self.index), (&b".."[..], *parent)];
        let children = children.iter().skip(position.saturating_sub(dots.len()));
        let names = dots.into_iter().skip(position).chain(children.map(|it| (&it.0[..], it.1)));
        Some(names.map(move |(name, index)| (name, Self { index, ..self })))
    }
}
