//! The sink that writes a tar.
//!
//! A header tells a file's size and holes before its data. For a file that spans blocks, they come
//! from a first pass over the catalogs, or else the file waits in a temporary one until it is whole.
//!
//! A directory's header must come before what is in it, but an archive stores equal and similar
//! files together, perhaps ahead of their directories. The first pass finds those directories too.
//! Without one, such entries wait until the end.

use std::collections::{HashMap, HashSet, VecDeque};
use std::io::Write;

use pleat_format::path;
use pleat_format::record::Piece;

use super::waiting::{Take, Waiting};
use crate::formats::tar::{self, Accounts, Map};
use crate::model::{
    Cause, Content, Entry, EntryKind, Error, ForeignFault, Member, Name, Observer, Outcome, Sink,
};
use crate::runtime::{Budget, Reservation, Spool};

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
    spool: Spool,
    map: Map,
}

pub(crate) struct TarSink<W: Write> {
    tar: tar::Writer<W>,
    foresight: Foresight,
    keep_broken: bool,
    budget: Budget,
    /// Without one, the open file goes straight into the tar.
    spill: Option<Spill>,
    has_first_pass: bool,
    waiting: Waiting,
    kept: Reservation,
}

fn give_content(content: Content<'_>, take: Take<'_>) -> Result<(), Error> {
    content.piece.extents().try_for_each(|(offset, range)| take(offset, &content.data[range]))
}

impl<W: Write> TarSink<W> {
    pub(crate) fn new(out: W, accounts: Accounts, keep_broken: bool, budget: &Budget) -> Self {
        Self {
            tar: tar::Writer::new(out, accounts),
            foresight: Foresight::default(),
            keep_broken,
            budget: budget.clone(),
            spill: None,
            has_first_pass: false,
            waiting: Waiting::new(budget),
            kept: budget.reserve(),
        }
    }

    /// Takes note of a member that a first pass over the catalogs has met.
    pub(crate) fn foresee(&mut self, member: &Member) -> Result<(), Error> {
        self.has_first_pass = true;
        for Name { entry, .. } in &member.names {
            if entry.kind == EntryKind::Directory {
                self.count_directory(entry)?;
                self.tar.directories.foresee(entry);
            }
        }
        self.foresight.take(member, &self.kept)
    }

    pub(crate) fn finish(mut self) -> Result<W, Error> {
        self.waiting.write_to(&mut self.tar)?;
        self.tar.finish()
    }

    /// Counts the memory in which the writer keeps a directory.
    fn count_directory(&self, entry: &Entry) -> Result<(), Error> {
        if self.tar.directories.contains(&entry.path) {
            return Ok(());
        }
        self.kept.add(entry.path.len()).and_then(|()| self.kept.add_entry(entry))
    }

    /// Writes the waiting entries if they must come before `entry`.
    fn make_way(&mut self, entry: &Entry) -> Result<(), Error> {
        if entry.path.is_empty() {
            return Err(ForeignFault::Nameless.into());
        }
        if self.waiting.is_displaced_by(entry) {
            let waiting = std::mem::replace(&mut self.waiting, Waiting::new(&self.budget));
            waiting.write_to(&mut self.tar)?;
        }
        Ok(())
    }

    /// Whether `entry` needs something that is not in the tar yet. `ahead` are about to wait.
    fn must_wait(&self, entry: &Entry, is_first_name: bool, ahead: &HashSet<&[u8]>) -> bool {
        let (directories, parent) = (&self.tar.directories, path::split(&entry.path).0);
        // An archive that has shown no directory may have none, and should not wait as a whole.
        let may_come = !(self.has_first_pass || is_first_name && directories.is_empty());
        match &entry.kind {
            EntryKind::Directory => false,
            EntryKind::HardLink(to) if self.waiting.involves(to) || ahead.contains(&to[..]) => true,
            _ => may_come && entry.path.contains(&b'/') && !directories.contains(parent),
        }
    }

    /// Adds each name. `content` supplies the bytes of those that are regular files.
    fn add_all(
        &mut self,
        names: &[Name],
        map: &Map,
        mut content: impl FnMut(Take<'_>) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let (mut later, mut later_paths) = (Vec::new(), HashSet::new());
        for (index, Name { entry, .. }) in names.iter().enumerate() {
            self.make_way(entry)?;
            if self.must_wait(entry, index == 0, &later_paths) {
                later.push(entry.clone());
                later_paths.insert(&entry.path[..]);
            } else if entry.kind == EntryKind::File {
                self.tar.begin(entry, map)?;
                content(&mut |offset, bytes| self.tar.data(offset, bytes))?;
                self.tar.end_file()?;
            } else {
                if entry.kind == EntryKind::Directory {
                    self.count_directory(entry)?;
                }
                self.tar.add(entry)?;
            }
        }
        if later.is_empty() { Ok(()) } else { self.waiting.add(later, map, content) }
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
        self.add_all(names, &map, |take| content.map_or(Ok(()), |it| give_content(it, take)))
    }

    fn open(&mut self, names: &mut [Name], _: &mut dyn Observer) -> Result<(), Error> {
        let first = &names[0].entry;
        self.make_way(first)?;
        let has_twins = names[1..].iter().any(|name| name.entry.kind == EntryKind::File);
        match self.foresight.maps.get_mut(&first.path).and_then(VecDeque::pop_front) {
            Some(map) if !has_twins => self.tar.begin(first, &map),
            _ => {
                self.spill = Some(Spill { spool: Spool::new(&self.budget), map: Map::default() });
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
        let Some(Spill { spool, map }) = &mut self.spill else {
            let written = give_content(content, &mut |offset, bytes| self.tar.data(offset, bytes));
            return written.map_err(|error| match error.cause() {
                Cause::Changed => error.naming(&names[0].entry.path),
                _ => error,
            });
        };
        add_piece(map, content.piece);
        self.budget.allow(map.memory())?;
        spool.push_content(content)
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
            Some(Spill { mut spool, mut map }) if is_wanted => {
                map.add(size..size);
                self.add_all(names, &map, |take| spool.replay(0..spool.end(), take))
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
