//! What one operation may use: threads, memory, and time until it is cancelled.
//!
//! Everything that an operation holds counts against one sum, and the number of blocks in flight
//! follows what is left of it. The operation fails only when one thing alone is over the limit, such
//! as a block or the set of names, because it can always go on with one block at a time.

use std::num::NonZeroUsize;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::model::{CancelToken, Cause, Entry, Error, Metadata, Resources};

/// Files that one thread has open at most: its directories, and a few others.
const FILES_PER_THREAD: u64 = 20;
/// Files left to the calling thread and the rest of the program.
const FILES_RESERVED: u64 = 24;
/// A thread's stack and its allocator's slack.
const MEMORY_PER_THREAD: u64 = 8 << 20;
/// The addresses that glibc sets aside for each thread's small allocations, and its stack.
const ADDRESSES_PER_THREAD: u64 = 66 << 20;
/// What anything that is kept takes besides its bytes: its fields, its allocations and its place in
/// a table.
const OVERHEAD: usize = 192;

/// What the system allows this process.
#[derive(Debug, Clone, Copy)]
pub(crate) struct SystemLimits {
    pub(crate) memory: u64,
    pub(crate) open_files: u64,
    /// The limit of `ulimit -v`, which also counts memory that is never used.
    pub(crate) address_space: u64,
}

/// [`Resources`] with the system's limits worked in. All clones share one sum.
#[derive(Debug, Clone)]
pub(crate) struct Budget {
    pub(crate) threads: usize,
    /// Whether a slow block may have a thread even if `threads` is one, so that progress shows.
    pub(crate) can_watch: bool,
    /// No single thing may need more.
    pub(crate) limit: u64,
    /// What all things together should stay under.
    target: u64,
    reserved: Arc<AtomicU64>,
    has_secrets: Arc<AtomicBool>,
    cancel: Option<CancelToken>,
}

impl Budget {
    pub(crate) fn new(
        resources: Resources,
        cancel: Option<CancelToken>,
        system: SystemLimits,
    ) -> Self {
        let limit = resources.memory_limit.map_or(system.memory, |asked| asked.min(system.memory));
        // Half of what the system allows is left to thread stacks and other programs.
        let target = limit.min(system.memory / 2);
        static CORES: OnceLock<Option<NonZeroUsize>> = OnceLock::new();
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().ok());
        let wanted = resources.threads.or_else(cores).map_or(1, NonZeroUsize::get) as u64;
        let by_files = system.open_files.saturating_sub(FILES_RESERVED) / FILES_PER_THREAD;
        let by_memory = (system.memory / MEMORY_PER_THREAD)
            .min(system.address_space / ADDRESSES_PER_THREAD)
            / 4;
        let threads = wanted.min(by_files).min(by_memory).max(1);
        Self {
            threads: threads as usize,
            can_watch: by_memory > 1,
            limit,
            target,
            reserved: Arc::default(),
            has_secrets: Arc::default(),
            cancel,
        }
    }

    /// Fails if one thing that needs this much is over the limit.
    pub(crate) fn allow(&self, needed: u64) -> Result<(), Error> {
        if needed > self.limit {
            return Err(Cause::MemoryLimit { needed, limit: self.limit }.into());
        }
        Ok(())
    }

    /// The memory that is not reserved.
    pub(crate) fn spare(&self) -> u64 {
        self.target.saturating_sub(self.reserved.load(Ordering::Relaxed))
    }

    /// An empty share of the memory.
    pub(crate) fn reserve(&self) -> Reservation {
        Reservation { budget: self.clone(), bytes: AtomicU64::new(0) }
    }

    /// Notes that the operation reads or writes an encrypted archive, whose data must not reach
    /// temporary files as it is.
    pub(crate) fn note_secrets(&self) {
        self.has_secrets.store(true, Ordering::Relaxed);
    }

    pub(super) fn has_secrets(&self) -> bool {
        self.has_secrets.load(Ordering::Relaxed)
    }

    pub(crate) fn check_cancelled(&self) -> Result<(), Error> {
        match self.cancel.as_ref().is_some_and(CancelToken::is_cancelled) {
            true => Err(Cause::Cancelled.into()),
            false => Ok(()),
        }
    }
}

/// The memory that one part of an operation holds, until this is dropped. Paths and attributes
/// compress so well that a small archive could fill any memory with what is kept of them.
#[derive(Debug)]
pub(crate) struct Reservation {
    budget: Budget,
    bytes: AtomicU64,
}

impl Reservation {
    /// Changes the share to `bytes`, and fails if that is over the limit.
    pub(crate) fn resize(&mut self, bytes: u64) -> Result<(), Error> {
        self.set(bytes);
        self.budget.allow(bytes)
    }

    /// Changes the share of something that has been made to fit [`Budget::spare`].
    pub(crate) fn set(&mut self, bytes: u64) {
        let before = std::mem::replace(self.bytes.get_mut(), bytes);
        self.budget.reserved.fetch_add(bytes.wrapping_sub(before), Ordering::Relaxed);
    }

    /// Counts one more thing of `len` bytes, and fails once all are over the limit.
    pub(crate) fn add(&self, len: usize) -> Result<(), Error> {
        let added = (len + OVERHEAD) as u64;
        self.budget.reserved.fetch_add(added, Ordering::Relaxed);
        self.budget.allow(self.bytes.fetch_add(added, Ordering::Relaxed) + added)
    }

    pub(crate) fn add_entry(&self, entry: &Entry) -> Result<(), Error> {
        self.add_described(entry.path.len() + entry.kind.target().len(), &entry.metadata)
    }

    /// Counts something with `metadata`, and with `len` bytes of names.
    pub(crate) fn add_described(&self, len: usize, metadata: &Metadata) -> Result<(), Error> {
        let owner = metadata.owner.as_ref().map_or(0, |it| it.user.len() + it.group.len());
        self.add(len + owner)?;
        metadata.attributes.iter().try_for_each(|it| self.add(it.name.len() + it.value.len()))
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        self.budget.reserved.fetch_sub(*self.bytes.get_mut(), Ordering::Relaxed);
    }
}
