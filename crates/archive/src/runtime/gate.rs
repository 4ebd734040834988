//! Makes threads take turns where they would together need too much memory.

use std::sync::{Condvar, Mutex, PoisonError};

use super::pool::lock;

pub(crate) struct Gate {
    room: u64,
    taken: Mutex<u64>,
    freed: Condvar,
}

/// One thread's share of the room, until this is dropped.
pub(crate) struct Pass<'a> {
    gate: &'a Gate,
    bytes: u64,
}

impl Gate {
    pub(crate) fn new(room: u64) -> Self {
        Self { room, taken: Mutex::new(0), freed: Condvar::new() }
    }

    /// Waits until `bytes` fit, or until nobody else is inside.
    pub(crate) fn enter(&self, bytes: u64) -> Pass<'_> {
        let is_full = |taken: &mut u64| *taken > 0 && *taken + bytes > self.room;
        let waited = self.freed.wait_while(lock(&self.taken), is_full);
        *waited.unwrap_or_else(PoisonError::into_inner) += bytes;
        Pass { gate: self, bytes }
    }
}

impl Pass<'_> {
    /// The share is given up while this waits, or two threads could each wait for the other.
    pub(crate) fn grow_to(&mut self, bytes: u64) {
        if bytes > self.bytes {
            *self = Pass { gate: self.gate, bytes: 0 };
            *self = self.gate.enter(bytes);
        }
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        *lock(&self.gate.taken) -= self.bytes;
        self.gate.freed.notify_all();
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicU64, Ordering};

    use super::*;

    #[test]
    fn the_room_is_exceeded_only_by_one_alone() {
        let (gate, inside) = (Gate::new(10), AtomicU64::new(0));
        let visit = |bytes: u64| {
            let mut pass = gate.enter(2);
            pass.grow_to(bytes);
            let others = inside.fetch_add(bytes, Ordering::SeqCst);
            assert!(others == 0 || others + bytes <= 10, "{bytes} came in beside {others}");
            std::thread::yield_now();
            inside.fetch_sub(bytes, Ordering::SeqCst);
        };
        std::thread::scope(|scope| {
            for bytes in [2, 4, 5, 7, 30] {
                scope.spawn(move || (0..200).for_each(|_| visit(bytes)));
            }
        });
    }
}
