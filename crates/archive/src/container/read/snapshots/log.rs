//! The committed segments of a file and their roots, which are found from the newest backwards.

use std::collections::HashMap;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use pleat_format::cobblestone::Key;
use pleat_format::frame::{FrameKind, Link};
use pleat_format::limits;
use pleat_format::seal::{BlockKeys, RunId, RunKey};
use pleat_format::snapshot::{EarlierKey, Opening, Root};

use super::ends::{Passed, Segment, bytes_at, segment_before};
use super::store::Store;
use super::tree::Tree;
use crate::container::read::coded::CodedData;
use crate::container::read::frames::headers_in;
use crate::model::{
    Action, Category, Cause, Corruption, Error, FormatError, Keys, Prefetcher, Snapshot,
    SnapshotFault,
};
use crate::runtime::{Budget, Input, Reservation};

/// A snapshot whose root is intact.
#[derive(Clone)]
pub(crate) struct Stored {
    pub(crate) root: Root,
    /// The address behind its segment.
    pub(crate) end: u64,
    pub(crate) run: Option<Arc<RunKey>>,
}

impl Stored {
    pub(crate) fn describe(&self) -> Snapshot {
        let Root { number, time, entries, content_bytes, is_complete, origin, .. } = self.root;
        Snapshot {
            number,
            time,
            entries,
            content_bytes,
            added_bytes: self.end - origin,
            is_complete,
        }
    }
}

/// A snapshot that is committed, and its number if that can still be read.
type Found = (Option<u64>, Result<Stored, Error>);

pub(crate) struct Log<R> {
    pub(crate) store: Store<R>,
    pub(crate) len: u64,
    /// The address behind the last committed segment.
    pub(crate) committed: u64,
    /// What lies behind that address.
    pub(crate) tail: Passed,
    /// Newest first.
    found: Vec<Found>,
    /// The segments that end at or before this address have not been looked at.
    unseen: u64,
    /// The keys that later roots give, by their segments' origins, each with whether an unbroken
    /// chain of roots links it to the latest.
    runs: HashMap<u64, (Arc<RunKey>, bool)>,
    /// The segments for which that chain is broken.
    unvouched: Vec<Range<u64>>,
    keys: Keys,
    pub(crate) prefetcher: Option<Arc<dyn Prefetcher>>,
    memory: Reservation,
}

impl<R: Read> Log<R> {
    /// A log with no segment, over an input that can seek.
    pub(crate) fn empty(input: Input<R>, keys: &Keys, budget: &Budget) -> Self {
        Self {
            len: input.len().unwrap_or(0),
            store: Store::new(input, budget),
            committed: 0,
            tail: Passed::default(),
            found: Vec::new(),
            unseen: 0,
            runs: HashMap::new(),
            unvouched: Vec::new(),
            keys: keys.clone(),
            prefetcher: None,
            memory: budget.reserve(),
        }
    }

    /// Finds the last committed segment of a file of snapshots. A pipe is copied to a temporary file.
    pub(crate) fn open(mut input: Input<R>, keys: &Keys, budget: &Budget) -> Result<Self, Error> {
        input.spool(|| budget.check_cancelled())?;
        let mut log = Self::empty(input, keys, budget);
        let Self { store, len, tail, .. } = &mut log;
        let Some(last) = segment_before(&mut store.input, *len, tail)? else {
            return Err(tail.faults.pop().unwrap_or(Error::at(*len, FormatError::Truncated)));
        };
        // The first segment counts too, so that nobody can end the encryption by appending.
        let second = store.header(Link::FIRST.position).map(|it| it.next_link().position);
        let places = second.into_iter().chain(last.commit.origin.checked_add(last.commit.root));
        let kinds: Vec<_> = places.flat_map(|at| store.header(at)).map(|it| it.kind).collect();
        store.is_encrypted = kinds.iter().any(|&kind| kind == FrameKind::KEY || kind.is_sealed());
        match store.is_encrypted {
            true => budget.note_secrets(),
            false if keys.is_given() => return Err(Cause::NotEncrypted.into()),
            false => {}
        }
        Ok(Self { committed: last.end, unseen: last.end, ..log })
    }

    /// Where an update starts that has not been committed, if the file ends with one.
    pub(crate) fn unfinished(&self) -> Option<u64> {
        (self.committed < self.len && self.tail.faults.is_empty()).then_some(self.committed)
    }

    /// The snapshot with `number`, or else the latest.
    pub(crate) fn choose(&mut self, number: Option<u64>) -> Result<Stored, Error> {
        // Damage that may have cost the snapshot says more than that it is not there.
        let mut doubt = None;
        for index in 0.. {
            match (self.found(index)?, number) {
                (Some((_, stored)), None) => return stored.clone(),
                (Some((Some(found), stored)), Some(number)) if *found == number => {
                    return stored.clone();
                }
                (Some((Some(found), _)), Some(number)) if *found > number => doubt = None,
                (Some((None, stored)), _) => doubt = stored.clone().err(),
                _ => break,
            }
        }
        Err(doubt.unwrap_or(SnapshotFault::NoSuchSnapshot(number.unwrap_or(1)).into()))
    }

    /// The snapshot before `later`, unless that is the oldest.
    pub(crate) fn before(&mut self, later: &Stored) -> Result<Option<Stored>, Error> {
        let is_it = |(_, stored): &Found| stored.as_ref().is_ok_and(|it| it.end == later.end);
        let index = self.found.iter().position(is_it).expect("it has been found");
        self.found(index + 1)?.map(|(_, stored)| stored.clone()).transpose()
    }

    /// Every snapshot, or why it cannot be read, oldest first.
    pub(crate) fn all(&mut self) -> Result<Vec<Result<Stored, Error>>, Error> {
        while self.find_older()? {}
        Ok(self.found.iter().rev().map(|(_, stored)| stored.clone()).collect())
    }

    /// The latest snapshot that can be read, why those after it cannot, and a number above them all.
    pub(crate) fn latest_intact(&mut self) -> Result<(Option<Stored>, Vec<Error>, u64), Error> {
        // What looks unfinished may have been committed, and have lost its end.
        let unfinished = self.tail.origin.and_then(|origin| self.number_at(origin));
        let mut skipped = u64::from(self.committed < self.len);
        let (mut latest, mut faults, mut highest) = (None, Vec::new(), None);
        while latest.is_none()
            && let Some((number, stored)) = self.found(faults.len())?.cloned()
        {
            highest = highest.or(number);
            skipped += u64::from(highest.is_none());
            latest = stored.map_err(|error| faults.push(error)).ok();
        }
        let used = highest.unwrap_or(0).saturating_add(skipped).max(unfinished.unwrap_or(0));
        Ok((latest, faults, used.saturating_add(1)))
    }

    /// Takes note of a segment that has just been appended. `input` is the longer file.
    pub(crate) fn add(&mut self, stored: Stored, input: Input<R>) {
        stored.run.iter().for_each(|run| self.store.add_run(stored.root.origin, Arc::clone(run)));
        (self.len, self.committed, self.store.is_encrypted) =
            (stored.end, stored.end, stored.run.is_some());
        self.store.input = input;
        self.found.insert(0, (Some(stored.root.number), Ok(stored)));
    }

    /// Reports if any frame of a snapshot could be of another archive with the same passphrase, because
    /// damage has broken the chain of keys that leads there from the latest root. An update then builds
    /// on none of its blocks.
    pub(super) fn check_vouched_for(&self, stored: &Stored, tree: &mut Tree) {
        let rows = || tree.pages.iter().flat_map(|(_, page)| &page.0).map(|it| it.row.position);
        // A source needs no such check, since the catalog that names it has its checksum.
        let mut used = rows().chain(stored.root.pages.iter().copied()).chain([stored.root.origin]);
        if let Some(address) = used.find(|at| self.unvouched.iter().any(|it| it.contains(at))) {
            tree.faults.push(Error::at(address, Corruption::Unvouched));
            tree.damaged.extend(rows());
        }
    }

    /// What opens the frame at `address`, if the file is encrypted.
    pub(crate) fn keys_for(&mut self, address: u64) -> Result<Option<BlockKeys>, Error> {
        self.store_for(address)?.keys_for(address)
    }

    pub(crate) fn coded(&mut self, address: u64) -> Result<CodedData, Error> {
        self.store_for(address)?.coded(address)
    }

    /// The store, once it has the key for `address`. Each root has that of the segment before.
    pub(super) fn store_for(&mut self, address: u64) -> Result<&mut Store<R>, Error> {
        while self.store.is_encrypted && address < self.unseen && self.find_older()? {}
        Ok(&mut self.store)
    }

    fn found(&mut self, index: usize) -> Result<Option<&Found>, Error> {
        while index >= self.found.len() && self.find_older()? {}
        Ok(self.found.get(index))
    }

    /// Looks at one more segment, and returns false if there is none.
    fn find_older(&mut self) -> Result<bool, Error> {
        if self.unseen == 0 {
            return Ok(false);
        }
        self.store.budget.check_cancelled()?;
        let segment = segment_before(&mut self.store.input, self.unseen, &mut Passed::default())?;
        let Some(segment) = segment.filter(|segment| segment.end == self.unseen) else {
            self.found.push((None, Err(Error::at(self.unseen, Corruption::SegmentOrder))));
            self.unseen = segment.map_or(0, |segment| segment.end);
            return Ok(true);
        };
        let found = match self.read_root(segment) {
            Ok(stored) => (Some(stored.root.number), Ok(stored)),
            Err(error) if ends_reading(&error, self.found.is_empty()) => return Err(error),
            Err(error) => (self.number_at(segment.commit.origin), Err(error)),
        };
        self.found.push(found);
        self.unseen = segment.commit.previous;
        Ok(true)
    }

    /// What the opening frame of the segment at `origin` says, if it is intact.
    fn number_at(&mut self, origin: u64) -> Option<u64> {
        let body = self.store.body(origin + Link::FIRST.position, FrameKind::OPENING).ok()?;
        Opening::parse(&body).ok().map(|opening| opening.number)
    }

    fn read_root(&mut self, Segment { commit, end }: Segment) -> Result<Stored, Error> {
        let address = commit.origin.saturating_add(commit.root).min(end);
        let is_vouched_for =
            self.found.is_empty() || self.runs.get(&commit.origin).is_some_and(|it| it.1);
        if self.store.is_encrypted && !is_vouched_for {
            self.unvouched.push(commit.origin..end);
        }
        let run =
            self.store.is_encrypted.then(|| self.run_of(commit.origin, address)).transpose()?;
        let bytes = self.store.content(address, FrameKind::ROOT)?;
        self.memory.add(8 * bytes.len())?;
        let root = Root::parse(&bytes).map_err(|error| Error::at(address, error))?;
        let later = self.found.iter().rev().find_map(|(_, stored)| stored.as_ref().ok());
        if (root.origin, root.previous) != (commit.origin, commit.previous)
            || later.is_some_and(|later| later.root.number <= root.number)
            || root.pages.iter().any(|&page| page >= address)
            || root.keys.iter().any(|key| key.origin >= root.previous || run.is_none())
        {
            return Err(Error::at(address, Corruption::SnapshotRoot));
        }
        for EarlierKey { origin, identity, key } in &root.keys {
            // A later root counts for more.
            if self.runs.contains_key(origin) {
                continue;
            }
            let key = Key::filled_by(|bytes| key.as_slice().read_exact(bytes));
            let run =
                Arc::new(RunKey { id: RunId(*identity), key: key.map_err(Action::Read.failed())? });
            self.store.add_run(*origin, Arc::clone(&run));
            self.runs.insert(*origin, (run, is_vouched_for));
        }
        Ok(Stored { root, end, run })
    }

    /// The run of a segment: from a later root, its key frame, or the spare one before its root.
    fn run_of(&mut self, origin: u64, root: u64) -> Result<Arc<RunKey>, Error> {
        if let Some((run, _)) = self.runs.get(&origin) {
            return Ok(Arc::clone(run));
        }
        let store = &mut self.store;
        let opening = store.header(origin + Link::FIRST.position);
        let first = opening.and_then(|it| {
            store.body(origin.saturating_add(it.next_link().position), FrameKind::KEY)
        });
        let key_frame = first.or_else(|error| {
            let start = root.saturating_sub(2 * limits::KEY_FRAME as u64).max(origin);
            let bytes = bytes_at(&mut store.input, start, root - start)?;
            let last = headers_in(&bytes).last().map(|(at, ..)| at);
            last.and_then(|at| store.body(start + at as u64, FrameKind::SPARE_KEY).ok())
                .ok_or(error)
        })?;
        let run = self.keys.unlock(&key_frame, store.budget.limit)?;
        store.add_run(origin, Arc::clone(&run));
        Ok(run)
    }
}

/// Whether a root that fails in this way is more than the loss of one snapshot.
fn ends_reading(error: &Error, is_latest: bool) -> bool {
    match error.cause().category() {
        Category::Locked => is_latest,
        _ => is_beyond_damage(error),
    }
}

/// Whether `error` is no fault of the frame that was being read.
pub(super) fn is_beyond_damage(error: &Error) -> bool {
    matches!(error.cause(), Cause::MemoryLimit { .. } | Cause::Cancelled)
        || error.cause().category() == Category::TooNew
}
