//! Large buffers that are used again.

use std::sync::{Arc, Mutex};

use super::pool::lock;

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

    pub(crate) fn give(&self, buffer: Vec<u8>) {
        if buffer.capacity() > 0 {
            lock(&self.0).push(buffer);
        }
    }
}

/// Makes `buffer` at least `len` long, at the cost of its contents.
pub(crate) fn make_room(buffer: &mut Vec<u8>, len: usize) {
    if buffer.len() < len {
        *buffer = Vec::new();
        // Untouched pages are free, and the slack spares a slightly larger block a new buffer.
        *buffer = vec![0; len + len / 8];
    }
}
