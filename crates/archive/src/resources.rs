use std::num::NonZeroUsize;
use std::sync::OnceLock;

use crate::{Cause, Error, sys};

/// What an operation may use. Neither setting changes the bytes of an archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub struct Resources {
    /// The most threads that code blocks. The default is one for each core.
    pub threads: Option<NonZeroUsize>,
    /// The most bytes for blocks, models and what is kept of the entries. Fewer blocks are worked on at once to stay under it,
    /// and a block that alone needs more is an error. The system's own limits always apply.
    pub memory_limit: Option<u64>,
}

/// Files that one thread has open at most.
const FILES_PER_THREAD: u64 = crate::dir_cache::CAPACITY as u64 + 4;
/// Files left to the calling thread and the rest of the program.
const FILES_RESERVED: u64 = 24;
/// A thread's stack and its allocator's slack.
const MEMORY_PER_THREAD: u64 = 8 << 20;

/// [`Resources`] with the system's limits worked in.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    pub(crate) threads: usize,
    /// No single block may need more.
    pub(crate) limit: u64,
    /// What all blocks in flight may take together.
    pub(crate) shared_memory: u64,
}

impl Budget {
    pub(crate) fn new(resources: Resources) -> Self {
        let system = sys::memory_limit();
        let limit = resources.memory_limit.map_or(system, |asked| asked.min(system));
        // Half of what the system allows is left to names, thread stacks and other programs.
        let shared_memory = limit.min(system / 2);
        static CORES: OnceLock<Option<NonZeroUsize>> = OnceLock::new();
        let cores = || *CORES.get_or_init(|| std::thread::available_parallelism().ok());
        let wanted = resources.threads.or_else(cores).map_or(1, NonZeroUsize::get) as u64;
        let by_files = sys::open_file_limit().saturating_sub(FILES_RESERVED) / FILES_PER_THREAD;
        let threads = wanted.min(by_files).min(system / 4 / MEMORY_PER_THREAD).max(1);
        Self { threads: threads as usize, limit, shared_memory }
    }

    pub(crate) fn allow(&self, needed: u64) -> Result<(), Error> {
        if needed > self.limit {
            return Err(Cause::MemoryLimit { needed, limit: self.limit }.into());
        }
        Ok(())
    }
}
