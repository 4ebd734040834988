//! Decompressed bytes that are kept in a temporary file, so that checking them before they are used
//! does not mean decoding them twice.

use std::fs::File;
use std::io::Write;
use std::mem;
use std::panic::RefUnwindSafe;
use std::sync::Arc;

use crate::model::{Action, Error, ReadAt};
use crate::runtime::{Budget, Pool};

/// The bytes that are written at a time, and how many such parts may wait.
const PART: usize = 256 << 10;
const MOST_WAITING: usize = 4;

/// Fills the file on a thread of its own, since that takes half as long as decoding zstd does.
pub(super) struct Recorder {
    file: Arc<File>,
    len: u64,
    /// The most to keep. The directory for temporary files may itself be memory.
    room: u64,
    part: Vec<u8>,
    /// With one thread, so that the parts stay in order. Each comes back once it is written.
    writer: Pool<(), Option<Vec<u8>>>,
    may_start_thread: bool,
}

impl Recorder {
    /// `None` if no temporary file can be had.
    pub(super) fn new(budget: &Budget) -> Option<Self> {
        Some(Self {
            file: Arc::new(tempfile::tempfile().ok()?),
            len: 0,
            room: budget.spare(),
            part: Vec::new(),
            writer: Pool::new(1),
            may_start_thread: budget.threads > 1,
        })
    }

    /// `None` if the bytes cannot be kept.
    pub(super) fn with(mut self, bytes: &[u8]) -> Option<Self> {
        self.len = Some(self.len + bytes.len() as u64).filter(|&len| len <= self.room)?;
        if self.part.len() + bytes.len() > PART {
            if self.may_start_thread {
                self.writer.start_one();
            }
            self.write_part();
            if self.writer.len() > MOST_WAITING {
                self.part = self.writer.next()??;
                self.part.clear();
            }
        }
        self.part.extend_from_slice(bytes);
        Some(self)
    }

    fn write_part(&mut self) {
        let (file, part) = (Arc::clone(&self.file), mem::take(&mut self.part));
        self.writer.submit(move |()| (&*file).write_all(&part).ok().map(|()| part));
    }

    pub(super) fn finish(
        mut self,
        consumed: u64,
        ending: Result<Option<u64>, Error>,
    ) -> Option<Replay> {
        self.write_part();
        std::iter::from_fn(|| self.writer.next()).try_for_each(|part| part.map(drop))?;
        Some(Replay { file: self.file, len: self.len, consumed, ending })
    }
}

pub(crate) struct Replay {
    file: Arc<File>,
    len: u64,
    /// How much of the input the decoder used, and how it ended: with any trailing data's offset.
    pub(super) consumed: u64,
    pub(super) ending: Result<Option<u64>, Error>,
}

// `Archive` holds one and is unwind safe. Nothing here changes, not even the error.
impl RefUnwindSafe for Replay {}

impl Replay {
    /// Reads as the decoder did.
    pub(super) fn read(&self, out: &mut [u8], position: &mut u64) -> Result<usize, Error> {
        if *position == self.len {
            return self.ending.clone().map(|_| 0);
        }
        let count = self.file.read_at(out, *position).map_err(Action::Spill.failed())?;
        *position += count as u64;
        Ok(count)
    }

    /// About how much of the input had been used at `position`.
    pub(super) fn consumed_at(&self, position: u64) -> u64 {
        let share = (u128::from(self.consumed) * u128::from(position)).checked_div(self.len.into());
        share.map_or(self.consumed, |it| it as u64)
    }
}
