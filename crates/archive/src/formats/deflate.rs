//! Deflating on all threads, for gzip and zip.
//!
//! The input is cut into chunks of a fixed size. Each is deflated on its own, with the window
//! before it as its dictionary, and ends on a byte boundary, so the results join into one stream.

use std::io;

use flate2::{Compress, FlushCompress};

use crate::model::{Error, Level};
use crate::runtime::Budget;

pub(super) const WINDOW: usize = 32 << 10;
pub(super) const CHUNK: usize = 256 << 10;
/// A chunk in both forms, and a deflater's tables.
const MEMORY_PER_CHUNK: u64 = 1 << 20;
/// Chunks in flight for each thread, so that none waits for the reading or the writing.
const CHUNKS_PER_THREAD: u64 = 3;

/// How many chunks may be in flight.
pub(super) fn most_in_flight(budget: &Budget) -> Result<usize, Error> {
    budget.allow(MEMORY_PER_CHUNK)?;
    let most = budget.threads as u64 * CHUNKS_PER_THREAD;
    Ok((budget.spare() / MEMORY_PER_CHUNK).clamp(1, most) as usize)
}

/// A used deflater's leftovers could steer its choices, and tie the bytes to the thread. So each job
/// takes a new one.
pub(super) struct Deflater(Compress);

impl Deflater {
    /// Packs about as tightly as gzip does at `level`. The crate's scale lies one step lower: its 1 has
    /// only the fixed code, and gzip's 6 is its first with full lazy matching.
    pub(super) fn new(level: Level) -> Self {
        let level = (level.get() + 1).min(Level::BEST.get());
        Self(Compress::new(flate2::Compression::new(level.into()), false))
    }

    /// Appends `data`, which follows `window` in its stream, to `out`.
    pub(super) fn chunk(
        &mut self,
        (window, data): (&[u8], &[u8]),
        is_last: bool,
        out: &mut Vec<u8>,
    ) -> io::Result<()> {
        if self.0.total_out() > 0 {
            self.0.reset();
        }
        // No byte takes over nine bits.
        out.reserve(data.len() + data.len() / 4 + 64);
        self.0.set_dictionary(window)?;
        let flush = if is_last { FlushCompress::Finish } else { FlushCompress::Sync };
        self.0.compress_vec(data, out, flush)?;
        if self.0.total_in() < data.len() as u64 || out.len() == out.capacity() {
            return Err(io::Error::other("the deflater left a chunk unfinished"));
        }
        Ok(())
    }
}
