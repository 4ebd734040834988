//! A large buffer in huge pages, where the system has them to give.
//!
//! Filling fresh memory costs more in page faults than in copying, and a huge page is one fault in
//! place of 512.

use std::io;

use memmap2::{Advice, MmapMut};

/// Bytes that grow at their end. Room that has not been used takes no memory.
pub(crate) struct Arena {
    room: MmapMut,
    len: usize,
}

impl Arena {
    pub(crate) fn with_capacity(capacity: usize) -> io::Result<Self> {
        let room = MmapMut::map_anon(capacity)?;
        // Small pages do as well, only slower.
        let _ = room.advise(Advice::HugePage);
        Ok(Self { room, len: 0 })
    }

    pub(crate) fn bytes(&self) -> &[u8] {
        &self.room[..self.len]
    }

    pub(crate) fn clear(&mut self) {
        self.len = 0;
    }

    pub(crate) fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        let len = self.len + bytes.len();
        if len > self.room.len() {
            let mut larger = Self::with_capacity(len + len / 8)?;
            larger.append(self.bytes())?;
            *self = larger;
        }
        self.room[self.len..len].copy_from_slice(bytes);
        self.len = len;
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_arena_outgrows_its_capacity() {
        let mut arena = Arena::with_capacity(4).unwrap();
        ["abc", "d", "efgh"].iter().for_each(|part| arena.append(part.as_bytes()).unwrap());
        assert_eq!(arena.bytes(), b"abcdefgh");
        arena.clear();
        assert_eq!(arena.bytes(), b"");
    }
}
