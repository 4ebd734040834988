//! Looks up each entry on the disk, and collects what differs.

use std::collections::{BTreeMap, HashMap};
use std::io;
use std::path::Path;
use std::sync::Arc;

use pleat_format::path;

use super::content::Reader;
use crate::fs::dir_cache::DirCache;
use crate::fs::restore::{DirectoryLinks, Policy};
use crate::fs::sys::{self, Dir, FileKind, Stat};
use crate::model::{
    Action, Content, Difference, Entry, EntryKind, Error, ExtractOptions, Metadata, Mismatch, Name,
    Observer, Outcome, Sink, is_stream,
};
use crate::runtime::{Budget, Reservation};

/// A regular file whose content is being compared. It is opened anew for each piece, because one
/// content can have more names than a process may have open files.
struct Candidate {
    path: Vec<u8>,
    size: u64,
    first_difference: Option<u64>,
}

/// One content and its files. Joined streams make one content.
#[derive(Default)]
struct Open {
    candidates: Vec<Candidate>,
    /// The length of what has been closed.
    len: u64,
}

pub(crate) struct Comparer {
    root: Dir,
    dirs: DirCache,
    policy: Policy,
    links: DirectoryLinks,
    stream_name: Vec<u8>,
    reader: Reader,
    mismatches: BTreeMap<Vec<u8>, Vec<Mismatch>>,
    /// The hard links that are not joined to their targets, by target.
    loose_links: HashMap<Vec<u8>, Vec<Vec<u8>>>,
    kept: Reservation,
    open: Open,
    streams: Option<Open>,
}

impl Comparer {
    pub(crate) fn new(
        directory: &Path,
        options: &ExtractOptions,
        budget: &Budget,
    ) -> Result<Self, Error> {
        let links = DirectoryLinks::new(directory, options);
        let directory = sys::as_bytes(directory);
        Ok(Self {
            root: Dir::open(directory).map_err(|it| Action::Open.failed()(it).naming(directory))?,
            dirs: DirCache::default(),
            policy: Policy::new(options),
            links,
            stream_name: options.name_for_stream(),
            reader: Reader::new(),
            mismatches: BTreeMap::new(),
            loose_links: HashMap::new(),
            kept: budget.reserve(),
            open: Open::default(),
            streams: None,
        })
    }

    pub(crate) fn finish(mut self) -> Vec<Difference> {
        self.streams.take().into_iter().for_each(|streams| self.judge(streams));
        let of_path = |(path, mismatches): (Vec<u8>, Vec<Mismatch>)| {
            mismatches.into_iter().map(move |mismatch| Difference { path: path.clone(), mismatch })
        };
        self.mismatches.into_iter().flat_map(of_path).collect()
    }

    fn parent_of<'a>(&mut self, path: &'a [u8]) -> io::Result<(Arc<Dir>, &'a [u8])> {
        let (parent, name) = path::split(path);
        match self.dirs.get(parent) {
            Some(dir) => Ok((dir, name)),
            None => {
                let dir = self.root.beneath(&self.links.resolve(&self.root, parent))?;
                Ok((self.dirs.insert(parent, dir), name))
            }
        }
    }

    fn stat(&mut self, path: &[u8]) -> io::Result<Option<Stat>> {
        use io::ErrorKind::{NotADirectory, NotFound};
        match self.parent_of(path).and_then(|(dir, name)| dir.stat(name, false)) {
            Err(error) if matches!(error.kind(), NotFound | NotADirectory) => Ok(None),
            found => found.map(Some),
        }
    }

    fn kind_of(&mut self, path: &[u8], stat: &Stat) -> io::Result<Option<EntryKind>> {
        Ok(Some(match stat.kind {
            FileKind::File => EntryKind::File,
            FileKind::Directory => EntryKind::Directory,
            FileKind::Symlink => {
                let (dir, name) = self.parent_of(path)?;
                EntryKind::Symlink(sys::read_link(&dir, name)?)
            }
            FileKind::Fifo => EntryKind::Fifo,
            FileKind::CharDevice(device) => EntryKind::CharDevice(device),
            FileKind::BlockDevice(device) => EntryKind::BlockDevice(device),
            FileKind::Socket => return Ok(None),
        }))
    }

    /// Compares all but content, and leaves a regular file open for that.
    fn inspect(
        &mut self,
        path: &[u8],
        kind: &EntryKind,
        metadata: Option<&Metadata>,
    ) -> io::Result<Vec<Mismatch>> {
        use EntryKind::{BlockDevice, CharDevice, File, HardLink, Symlink};
        let Some(stat) = self.stat(path)? else { return Ok(vec![Mismatch::Missing]) };
        let mut mismatches = Vec::new();
        match (kind.clone(), self.kind_of(path, &stat)?) {
            (HardLink(target), _) => {
                let is_linked = self.stat(&target)?.is_some_and(|it| it.id == stat.id);
                return Ok(Vec::from_iter((!is_linked).then_some(Mismatch::HardLink(target))));
            }
            (File, Some(File)) => {
                let file = Candidate { path: path.into(), size: stat.size, first_difference: None };
                self.open.candidates.push(file);
            }
            (expected, Some(found)) if expected == found => {}
            (EntryKind::Directory, _) if self.links.lead_to_directory(&self.root, path) => {
                return Ok(mismatches);
            }
            (Symlink(expected), Some(Symlink(found))) => {
                mismatches.push(Mismatch::Target { expected, found });
            }
            (CharDevice(expected), Some(CharDevice(found)))
            | (BlockDevice(expected), Some(BlockDevice(found))) => {
                mismatches.push(Mismatch::Device { expected, found });
            }
            (expected, found) => return Ok(vec![Mismatch::Kind { expected, found }]),
        }
        let Some(metadata) = metadata else { return Ok(mismatches) };
        let (dir, _) = self.parent_of(path)?;
        let (mode, owner) =
            (self.policy.expected_mode(&dir, metadata, &stat), (stat.uid, stat.gid));
        if mode != stat.mode && stat.kind != FileKind::Symlink {
            mismatches.push(Mismatch::Mode { expected: mode, found: stat.mode });
        }
        if let Some(expected) = self.policy.ids_of(metadata).filter(|&ids| ids != owner) {
            mismatches.push(Mismatch::Owner { expected, found: owner });
        }
        if metadata.modified != stat.modified {
            mismatches.push(Mismatch::Time { expected: metadata.modified, found: stat.modified });
        }
        Ok(mismatches)
    }

    /// A later entry takes `path`. The hard links to the earlier one are rightly apart from it.
    fn supersede(&mut self, path: &[u8]) {
        self.mismatches.remove(path);
        for link in self.loose_links.remove(path).into_iter().flatten() {
            if let Some(mismatches) = self.mismatches.get_mut(&link) {
                mismatches.retain(|it| !matches!(it, Mismatch::HardLink(target) if target == path));
            }
        }
    }

    fn check(
        &mut self,
        path: &[u8],
        kind: &EntryKind,
        metadata: Option<&Metadata>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        match self.inspect(path, kind, metadata) {
            Ok(mismatches) if mismatches.is_empty() => {}
            Ok(mismatches) => {
                self.kept.add(2 * (path.len() + kind.target().len()))?;
                self.mismatches.entry(path.into()).or_default().extend(mismatches);
            }
            Err(error) => observer.error(Action::Open.failed()(error).naming(path))?,
        }
        Ok(())
    }

    /// `inode` is the entry that a hard link stands beside, if it does.
    fn begin(
        &mut self,
        Entry { path, kind, metadata, .. }: &Entry,
        inode: Option<&Entry>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        self.supersede(path);
        self.check(path, kind, Some(metadata), observer)?;
        let Some([Mismatch::HardLink(target)]) = self.mismatches.get(path).map(Vec::as_slice)
        else {
            return Ok(());
        };
        self.loose_links.entry(target.clone()).or_default().push(path.clone());
        // Being another file, it has not been compared under the target's name.
        inode.map_or(Ok(()), |it| self.check(path, &it.kind, Some(&it.metadata), observer))
    }

    fn judge(&mut self, Open { candidates, len }: Open) {
        for Candidate { path, size, first_difference } in candidates {
            if let Some(offset) = first_difference.or((size != len).then_some(size.min(len))) {
                let mismatch = Mismatch::Content { offset, expected: len, found: size };
                self.mismatches.entry(path).or_default().insert(0, mismatch);
            }
        }
    }

    fn read(&mut self, file: &mut Candidate, content: Content<'_>) -> io::Result<()> {
        if file.first_difference.is_none() && content.piece.end() > 0 {
            let (dir, name) = self.parent_of(&file.path)?;
            let opened = (&dir.open_file(name, false)?, file.size);
            file.first_difference = self.reader.first_difference(opened, self.open.len, content)?;
        }
        Ok(())
    }
}

impl Sink for Comparer {
    fn open(&mut self, names: &mut [Name], observer: &mut dyn Observer) -> Result<(), Error> {
        if is_stream(names) {
            if let Some(earlier) = self.streams.take() {
                self.open = earlier;
                return Ok(());
            }
            let name = self.stream_name.clone();
            path::check(&name).map_err(|fault| Error::about(&name, fault))?;
            self.supersede(&name);
            return self.check(&name, &EntryKind::File, None, observer);
        }
        let is_device =
            matches!(names[0].entry.kind, EntryKind::CharDevice(_) | EntryKind::BlockDevice(_));
        if is_device && !self.policy.preserve {
            return Ok(());
        }
        let mut inode = None;
        names.iter().try_for_each(|Name { entry, .. }| {
            if !matches!(entry.kind, EntryKind::HardLink(_)) {
                inode = Some(entry);
            }
            self.begin(entry, inode, observer)
        })
    }

    fn piece(
        &mut self,
        _: &mut [Name],
        content: Content<'_>,
        observer: &mut dyn Observer,
    ) -> Result<(), Error> {
        for mut file in std::mem::take(&mut self.open.candidates) {
            match self.read(&mut file, content) {
                Ok(()) => self.open.candidates.push(file),
                Err(error) => observer.error(Action::Read.failed()(error).naming(&file.path))?,
            }
        }
        Ok(())
    }

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let mut open = std::mem::take(&mut self.open);
        open.len = open.len.saturating_add(size);
        // The loss has been reported, and what is lost cannot be said to differ.
        if outcome == Outcome::Broken {
            open.candidates.clear();
        }
        if is_stream(names) {
            self.streams = Some(open);
        } else {
            self.judge(open);
        }
        Ok(())
    }
}
