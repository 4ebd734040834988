//! The sink that writes a tar.
//!
//! A header tells a file's size and holes before its data. For a file that spans blocks, they come
//! from a first pass over the catalogs, or else the file waits in a temporary one until it is whole.
//!
//! Directories and symbolic links are written last. An archive may return to a directory for a twin
//! or a hard link, and tar gives a directory its mode and time as soon as it has left it.

use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use pleat_format::path;
use pleat_format::record::Piece;

use crate::formats::tar::{self, Map};
use crate::model::{
    Action, Cause, Content, Entry, EntryKind, Error, ForeignFault, Member, Name, Observer, Outcome,
    Sink,
};
use crate::runtime::{Budget, CAPACITY, Reservation};

fn add_piece(map: &mut Map, piece: &Piece) {
    for (offset, range) in piece.closed_extents() {
        map.add(offset..offset + range.len() as u64);
    }
}

/// Collects the maps of the files that span blocks.
#[derive(Default)]
struct Foresight {
    /// By path, in the order of the archive.
    maps: HashMap<Vec<u8>, VecDeque<Map>>,
    open: Vec<u8>,
}

impl Foresight {
    fn take(
        &mut self,
        Member { names, piece, .. }: &Member,
        kept: &Reservation,
    ) -> Result<(), Error> {
        let Some(piece) = piece.as_ref().filter(|piece| !piece.is_whole()) else { return Ok(()) };
        if let Some(name) = names.first() {
            kept.add(name.entry.path.len())?;
            self.open.clone_from(&name.entry.path);
            self.maps.entry(self.open.clone()).or_default().push_back(Map::default());
        }
        if let Some(map) = self.maps.get_mut(&self.open).and_then(VecDeque::back_mut) {
            if !piece.holes.is_empty() {
                kept.add(size_of_val(&piece.holes[..]))?;
            }
            add_piece(map, piece);
        }
        Ok(())
    }
}

/// A copy of the open file, with its holes.
struct Spill {
    file: File,
    map: Map,
}

pub(crate) struct TarSink<W: Write> {
    tar: tar::Writer<W>,
    foresight: Foresight,
    keep_broken: bool,
    budget: Budget,
    /// Without one, the open file goes straight into the tar.
    spill: Option<Spill>,
    /// What is written last, by [`tree_order`].
    held: BTreeMap<Vec<u8>, Entry>,
    kept: Reservation,
}

/// Stands for `/` in a key. No path holds it, and it sorts first.
const SEPARATOR: u8 = 0;

/// A key that sorts all that lies under a directory right behind it.
fn tree_order(path: &[u8]) -> Vec<u8> {
    let path = if path == path::ROOT { b"" } else { path };
    path.iter().map(|&byte| if byte == b'/' { SEPARATOR } else { byte }).collect()
}

fn write_content(tar: &mut tar::Writer<impl Write>, content: Content<'_>) -> Result<(), Error> {
    content.piece.extents().try_for_each(|(offset, range)| tar.data(offset, &content.data[range]))
}

impl<W: Write> TarSink<W> {
    pub(crate) fn new(out: W, keep_broken: bool, budget: &Budget) -> Self {
        Self {
            tar: tar::Writer::new(out),
            foresight: Foresight::default(),
            keep_broken,
            budget: budget.clone(),
            spill: None,
            held: BTreeMap::new(),
            kept: budget.reserve(),
        }
    }

    /// Takes note of a member that a first pass over the catalogs has met.
    pub(crate) fn foresee(&mut self, member: &Member) -> Result<(), Error> {
        self.foresight.take(member, &self.kept)
    }

    pub(crate) fn finish(mut self) -> Result<(), Error> {
        self.held.values().try_for_each(|entry| self.tar.add(entry))?;
        self.tar.finish().map(drop)
    }

    /// Forgets what `entry` takes the place of.
    fn make_way(&mut self, entry: &Entry) -> Result<(), Error> {
        if entry.path.is_empty() {
            return Err(ForeignFault::Nameless.into());
        }
        let key = tree_order(&entry.path);
        self.held.remove(&key);
        if entry.kind != EntryKind::Directory {
            // What lay under a directory here must not come out under a link that replaces it.
            let under = [&key[..], &[SEPARATOR]].concat()..[&key[..], &[SEPARATOR + 1]].concat();
            while let Some(key) = self.held.range(under.clone()).next().map(|(key, _)| key.clone())
            {
                self.held.remove(&key).iter().try_for_each(|entry| self.tar.add(entry))?;
            }
        }
        Ok(())
    }

    fn add_without_content(&mut self, Name { entry, replaces, .. }: &Name) -> Result<(), Error> {
        match &entry.kind {
            EntryKind::Directory | EntryKind::Symlink(_) => {
                self.kept.add(entry.path.len()).and_then(|()| self.kept.add_entry(entry))?;
                self.held.insert(tree_order(&entry.path), entry.clone());
                // What it replaces would stand in the way of the entries under it.
                let is_needed_now = *replaces && entry.kind == EntryKind::Directory;
                if is_needed_now { self.tar.add(entry) } else { Ok(()) }
            }
            EntryKind::HardLink(target) => {
                let target = self.held.remove(&tree_order(target));
                target.iter().chain([entry]).try_for_each(|entry| self.tar.add(entry))
            }
            _ => self.tar.add(entry),
        }
    }

    /// Adds each name. `write` supplies the content of those that are regular files.
    fn add_all(
        &mut self,
        names: &[Name],
        map: &Map,
        mut write: impl FnMut(&mut tar::Writer<W>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        for name in names {
            self.make_way(&name.entry)?;
            if name.entry.kind == EntryKind::File {
                self.tar.begin(&name.entry, map)?;
                write(&mut self.tar)?;
                self.tar.end_file()?;
            } else {
                self.add_without_content(name)?;
            }
        }
        Ok(())
    }
}

impl<W: Write> Sink for TarSink<W> {
    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let mut map = Map::default();
        content.iter().for_each(|content| add_piece(&mut map, content.piece));
        self.add_all(names, &map, |tar| content.map_or(Ok(()), |it| write_content(tar, it)))
    }

    fn open(&mut self, names: &mut [Name], _: &mut dyn Observer) -> Result<(), Error> {
        let first = &names[0].entry;
        self.make_way(first)?;
        let has_twins = names[1..].iter().any(|name| name.entry.kind == EntryKind::File);
        match self.foresight.maps.get_mut(&first.path).and_then(VecDeque::pop_front) {
            Some(map) if !has_twins => self.tar.begin(first, &map),
            _ => {
                let file = tempfile::tempfile().map_err(Action::Spill.failed())?;
                self.spill = Some(Spill { file, map: Map::default() });
                Ok(())
            }
        }
    }

    fn piece(
        &mut self,
        names: &mut [Name],
        content: Content<'_>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let Some(Spill { file, map }) = &mut self.spill else {
            return write_content(&mut self.tar, content).map_err(|error| match error.cause() {
                Cause::Changed => error.naming(&names[0].entry.path),
                _ => error,
            });
        };
        add_piece(map, content.piece);
        self.budget.allow(map.memory())?;
        let mut write_at =
            |offset, bytes| file.seek(SeekFrom::Start(offset)).and_then(|_| file.write_all(bytes));
        (content.piece.extents())
            .try_for_each(|(offset, range)| write_at(offset, &content.data[range]))
            .map_err(Action::Spill.failed())
    }

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let is_wanted = outcome == Outcome::Whole || self.keep_broken;
        match self.spill.take() {
            Some(Spill { file, mut map }) if is_wanted => {
                map.add(size..size);
                self.add_all(names, &map, |tar| copy_extents(&file, &map, tar))
            }
            Some(_) => Ok(()),
            None if is_wanted => {
                self.tar.end_file()?;
                self.add_all(&names[1..], &Map::default(), |_| Ok(()))
            }
            None => Err(Error::about(&names[0].entry.path, ForeignFault::TarBrokenOff)),
        }
    }
}

fn copy_extents(
    mut file: &File,
    map: &Map,
    tar: &mut tar::Writer<impl Write>,
) -> Result<(), Error> {
    let mut buffer = Vec::with_capacity(CAPACITY);
    for (offset, len) in map.steps(CAPACITY) {
        buffer.clear();
        (file.seek(SeekFrom::Start(offset)))
            .and_then(|_| file.take(len as u64).read_to_end(&mut buffer))
            .map_err(Action::Spill.failed())?;
        tar.data(offset, &buffer)?;
    }
    Ok(())
}
