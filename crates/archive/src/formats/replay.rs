//! Decompressed bytes that are kept in a temporary file, so that checking them before they are used
//! does not mean decoding them twice.

use std::fs::File;
use std::io::Write;

use crate::model::{Action, Error, ReadAt};

pub(crate) struct Replay {
    file: File,
    len: u64,
    /// The most to keep. The directory for temporary files may itself be memory.
    room: u64,
    /// How much of the input the decoder used, and how it ended: with any trailing data's offset.
    pub(super) consumed: u64,
    pub(super) ending: Result<Option<u64>, Error>,
}

impl Replay {
    /// `None` if no temporary file can be had.
    pub(super) fn new(room: u64) -> Option<Self> {
        Some(Self { file: tempfile::tempfile().ok()?, len: 0, room, consumed: 0, ending: Ok(None) })
    }

    /// `None` if the bytes cannot be kept.
    pub(super) fn with(mut self, bytes: &[u8]) -> Option<Self> {
        self.len += bytes.len() as u64;
        (self.len <= self.room && self.file.write_all(bytes).is_ok()).then_some(self)
    }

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
