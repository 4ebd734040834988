//! Large buffers that are used again.

use std::sync::{Arc, Mutex};

use super::pool::lock;
use crate::model::Bytes;

/// Without a limit, each pool would keep as many as it has ever lent at once.
const MOST_SPARE: usize = 2;
/// A buffer of up to this length is kept even when it has failed to fit.
const SMALL: usize = 6 << 20;

/// Spare buffers. Fresh pages are expensive, and the one returned last is the warmest.
#[derive(Clone, Default)]
pub(crate) struct Buffers(Arc<Mutex<Vec<Vec<u8>>>>);

impl Buffers {
    /// A buffer that still has its last length and contents.
    pub(crate) fn take(&self) -> Vec<u8> {
        lock(&self.0).pop().unwrap_or_default()
    }

    /// A buffer of `len` bytes or more, with any contents.
    pub(crate) fn take_at_least(&self, len: usize) -> Vec<u8> {
        let mut buffer = self.take();
        make_room(&mut buffer, len);
        buffer
    }

    /// As [`Self::take_at_least`], but not much longer, for a buffer that will be kept.
    pub(crate) fn take_about(&self, len: usize) -> Vec<u8> {
        // What is left of the last page is free, and lets the buffer serve a longer block next.
        let room = footprint(len as u64) as usize;
        let fits = |buffer: &Vec<u8>| (len..=room.max(len + len / 4)).contains(&buffer.len());
        let mut spare = lock(&self.0);
        let found = spare.iter().rposition(fits).map(|index| spare.remove(index));
        spare.retain(|buffer| found.is_some() || buffer.len() <= SMALL);
        drop(spare);
        found.unwrap_or_else(|| vec![0; room])
    }

    /// Shares the first `len` bytes of `buffer`, which comes back here when nobody holds them.
    pub(crate) fn share(&self, buffer: Vec<u8>, len: usize) -> Bytes {
        Arc::new(Loan { buffer, len, home: self.clone() })
    }

    pub(crate) fn give(&self, buffer: Vec<u8>) {
        let mut spare = lock(&self.0);
        spare.extend(Some(buffer).filter(|buffer| buffer.capacity() > 0));
        if spare.len() > MOST_SPARE {
            spare.remove(0);
        }
    }
}

struct Loan {
    buffer: Vec<u8>,
    len: usize,
    home: Buffers,
}

impl AsRef<[u8]> for Loan {
    fn as_ref(&self) -> &[u8] {
        &self.buffer[..self.len]
    }
}

impl Drop for Loan {
    fn drop(&mut self) {
        self.home.give(std::mem::take(&mut self.buffer));
    }
}

/// The memory that a buffer of `len` bytes may take, since an allocator may use huge pages.
pub(crate) fn footprint(len: u64) -> u64 {
    const HUGE_PAGE: u64 = 2 << 20;
    if len < HUGE_PAGE / 4 { len } else { len.next_multiple_of(HUGE_PAGE) }
}

/// Makes `buffer` at least `len` long, at the cost of its contents.
fn make_room(buffer: &mut Vec<u8>, len: usize) {
    if buffer.len() < len {
        *buffer = Vec::new();
        // Untouched pages are free, and the slack spares a slightly larger block a new buffer.
        *buffer = vec![0; len + len / 8];
    }
}
