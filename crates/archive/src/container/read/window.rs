//! Keeps coded data that cannot be read again from where it came: in memory, and beyond an allowance
//! in a temporary file. Room is used again as soon as nobody holds an excerpt of it.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use crate::model::{Action, Error, ReadAt};
use crate::runtime::{Buffers, Cursor, lock};

/// One huge page.
const PAGE: usize = 2 << 20;

#[derive(Default)]
struct Room {
    buffers: Buffers,
    /// The bytes of all pages in memory.
    in_memory: AtomicU64,
    /// The offsets of the temporary file's pages that are free.
    free: Mutex<Vec<u64>>,
}

struct Page {
    content: Content,
    room: Arc<Room>,
}

enum Content {
    Memory(Mutex<Vec<u8>>),
    Spooled(Arc<File>, u64),
}

impl Drop for Page {
    fn drop(&mut self) {
        match &self.content {
            Content::Memory(bytes) => {
                self.room.buffers.give(std::mem::take(&mut lock(bytes)));
                self.room.in_memory.fetch_sub(PAGE as u64, Ordering::Relaxed);
            }
            Content::Spooled(_, offset) => lock(&self.room.free).push(*offset),
        }
    }
}

/// Bytes that a [`Window`] keeps.
#[derive(Clone)]
pub(crate) struct Excerpt(Vec<(Arc<Page>, Range<usize>)>);

impl Excerpt {
    /// Replaces the contents of `out` by the bytes.
    pub(super) fn read_into(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        out.clear();
        out.reserve_exact(self.0.iter().map(|(_, range)| range.len()).sum());
        for (page, range) in &self.0 {
            match &page.content {
                Content::Memory(bytes) => out.extend_from_slice(&lock(bytes)[range.clone()]),
                Content::Spooled(file, offset) => {
                    let (input, start): (&dyn ReadAt, _) = (file, out.len());
                    out.resize(start + range.len(), 0);
                    Cursor { input, position: offset + range.start as u64 }
                        .read_exact(&mut out[start..])
                        .map_err(Action::Spill.failed())?;
                }
            }
        }
        Ok(())
    }
}

pub(crate) struct Window {
    room: Arc<Room>,
    allowance: u64,
    /// The temporary file and its length.
    spool: Option<(Arc<File>, u64)>,
    /// The latest page, and how full it is.
    open: Option<(Arc<Page>, usize)>,
}

impl Window {
    pub(crate) fn new(allowance: u64) -> Self {
        Self { room: Arc::default(), allowance, spool: None, open: None }
    }

    /// The memory that it holds now.
    pub(super) fn memory(&self) -> u64 {
        self.room.in_memory.load(Ordering::Relaxed)
    }

    /// Fails only if it needs the temporary file.
    pub(crate) fn keep(&mut self, mut bytes: &[u8]) -> Result<Excerpt, Error> {
        let mut parts = Vec::new();
        while !bytes.is_empty() {
            let (page, start) = self.open.take().map_or_else(|| self.new_page(), Ok)?;
            let (part, rest) = bytes.split_at(bytes.len().min(PAGE - start));
            match &page.content {
                Content::Memory(memory) => lock(memory).extend_from_slice(part),
                Content::Spooled(file, offset) => {
                    // Only this thread moves the file's position.
                    let placed = (&**file).seek(SeekFrom::Start(offset + start as u64));
                    placed
                        .and_then(|_| (&**file).write_all(part))
                        .map_err(Action::Spill.failed())?;
                }
            }
            let end = start + part.len();
            self.open = (end < PAGE).then(|| (Arc::clone(&page), end));
            parts.push((page, start..end));
            bytes = rest;
        }
        Ok(Excerpt(parts))
    }

    fn new_page(&mut self) -> Result<(Arc<Page>, usize), Error> {
        let content = if self.memory() + PAGE as u64 <= self.allowance {
            self.room.in_memory.fetch_add(PAGE as u64, Ordering::Relaxed);
            let mut bytes = self.room.buffers.take();
            bytes.clear();
            bytes.reserve_exact(PAGE);
            Content::Memory(Mutex::new(bytes))
        } else {
            let spool = match self.spool.take() {
                Some(spool) => spool,
                None => (Arc::new(tempfile::tempfile().map_err(Action::Spill.failed())?), 0),
            };
            let (file, len) = self.spool.insert(spool);
            let free = lock(&self.room.free).pop();
            let offset = free.unwrap_or_else(|| std::mem::replace(len, *len + PAGE as u64));
            Content::Spooled(Arc::clone(file), offset)
        };
        Ok((Arc::new(Page { content, room: Arc::clone(&self.room) }), 0))
    }
}
