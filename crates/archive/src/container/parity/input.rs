//! Reads a damaged input at any offset. What the disk cannot read is damage like any other.

use std::io::{self, Read, Seek, SeekFrom};

use crate::model::{Action, Error};

/// The least that is read at once, and a good length to ask for when going through the input.
pub(crate) const STEP: usize = 128 << 10;
const SECTOR: u64 = 4096;

pub(crate) struct DamagedInput<R> {
    source: R,
    /// Where the source stood when it was handed over.
    origin: u64,
    pub(crate) len: u64,
    start: u64,
    bytes: Vec<u8>,
    /// The first failure to read. Zeros stand for the sectors that failed.
    pub(crate) failure: Option<Error>,
}

impl<R: Read + Seek> DamagedInput<R> {
    pub(crate) fn new(mut source: R) -> Result<Self, Error> {
        let origin = source.stream_position().map_err(Action::Read.failed())?;
        let end = source.seek(SeekFrom::End(0)).map_err(Action::Read.failed())?;
        let len = end.saturating_sub(origin);
        Ok(Self { source, origin, len, start: 0, bytes: Vec::new(), failure: None })
    }

    /// The `len` bytes at `offset`, or as many as the input has.
    pub(crate) fn get(&mut self, offset: u64, len: usize) -> &[u8] {
        let offset = offset.min(self.len);
        let available = |len: usize| (self.len - offset).min(len as u64) as usize;
        let (len, ahead) = (available(len), available(2 * len.max(STEP)));
        if offset < self.start || offset + len as u64 > self.start + self.bytes.len() as u64 {
            self.start = offset;
            self.bytes.resize(ahead, 0);
            if self.read(0, ahead).is_err() {
                self.read_by_sector();
            }
        }
        &self.bytes[(offset - self.start) as usize..][..len]
    }

    /// The bytes from `offset` up to `end`, but no more than `most`.
    pub(crate) fn get_before(&mut self, offset: u64, end: u64, most: usize) -> &[u8] {
        self.get(offset, end.saturating_sub(offset).min(most as u64) as usize)
    }

    pub(crate) fn is_zeros(&mut self, start: u64, end: u64) -> bool {
        let mut steps = (start..end).step_by(STEP);
        steps.all(|offset| self.get_before(offset, end, STEP).iter().all(|&byte| byte == 0))
    }

    fn read(&mut self, at: usize, len: usize) -> io::Result<()> {
        self.source.seek(SeekFrom::Start(self.origin + self.start + at as u64))?;
        self.source.read_exact(&mut self.bytes[at..at + len])
    }

    fn read_by_sector(&mut self) {
        let mut at = 0;
        while at < self.bytes.len() {
            let to_boundary = SECTOR - (self.origin + self.start + at as u64) % SECTOR;
            let len = (to_boundary as usize).min(self.bytes.len() - at);
            if let Err(error) = self.read(at, len) {
                self.bytes[at..at + len].fill(0);
                self.failure.get_or_insert(Action::Read.failed()(error));
            }
            at += len;
        }
    }
}
