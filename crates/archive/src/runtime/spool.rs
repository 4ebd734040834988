//! Parts of files that must wait, in a temporary file. Those of an encrypted archive are sealed
//! under a key that never leaves memory.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;

use pleat_format::cobblestone::Key;
use tempfile::SpooledTempFile;

use super::budget::Budget;
use super::input::CAPACITY;
use crate::model::{Action, Content, Error};

/// The most bytes in a part.
const LONGEST_PART: usize = 1 << 20;
const OFFSET_LEN: usize = size_of::<u64>();

/// Each part is stored as its length, and then its bytes and their offset, which are sealed together.
pub(crate) struct Spool {
    file: SpooledTempFile,
    len: u64,
    key: Option<Key>,
    part: Vec<u8>,
    budget: Budget,
}

impl Spool {
    pub(crate) fn new(budget: &Budget) -> Self {
        let file = SpooledTempFile::new(CAPACITY);
        Self { file, len: 0, key: None, part: Vec::new(), budget: budget.clone() }
    }

    /// The place of the next part.
    pub(crate) fn end(&self) -> u64 {
        self.len
    }

    /// Adds `bytes`, which have `offset` in their file.
    pub(crate) fn push(&mut self, offset: u64, bytes: &[u8]) -> Result<(), Error> {
        // The spool may be older than the first look at the archive.
        if self.len == 0 && self.budget.has_secrets() {
            self.key = Some(Key::random().map_err(Action::Randomise.failed())?);
        }
        let mut parts = bytes.chunks(LONGEST_PART).zip((offset..).step_by(LONGEST_PART));
        parts
            .try_for_each(|(bytes, offset)| self.write(offset, bytes))
            .map_err(Action::Spill.failed())
    }

    /// Adds all of a piece but its holes.
    pub(crate) fn push_content(
        &mut self,
        Content { piece, data }: Content<'_>,
    ) -> Result<(), Error> {
        piece.extents().try_for_each(|(offset, range)| self.push(offset, &data[range]))
    }

    /// The offset and the bytes of the part at `place`, which moves on to the next.
    pub(crate) fn take(&mut self, place: &mut u64) -> Result<(u64, &[u8]), Error> {
        self.read(place).map_err(Action::Spill.failed())
    }

    /// Gives `take` the offset and the bytes of each part in `places`.
    pub(crate) fn replay(
        &mut self,
        mut places: Range<u64>,
        mut take: impl FnMut(u64, &[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while !places.is_empty() {
            let (offset, bytes) = self.take(&mut places.start)?;
            take(offset, bytes)?;
        }
        Ok(())
    }

    fn write(&mut self, offset: u64, bytes: &[u8]) -> io::Result<()> {
        let Self { file, len: place, key, part, .. } = self;
        part.clear();
        part.extend_from_slice(bytes);
        part.extend(offset.to_le_bytes());
        key.iter().for_each(|key| key.seal(&place.to_le_bytes(), part));
        let len = (part.len() as u32).to_le_bytes();
        file.seek(SeekFrom::Start(*place))?;
        file.write_all(&len).and_then(|()| file.write_all(part))?;
        *place += (len.len() + part.len()) as u64;
        Ok(())
    }

    fn read(&mut self, place: &mut u64) -> io::Result<(u64, &[u8])> {
        let altered = || io::Error::other("it has been altered");
        let Self { file, key, part, .. } = self;
        let (context, mut len) = (place.to_le_bytes(), [0; size_of::<u32>()]);
        file.seek(SeekFrom::Start(*place))?;
        file.read_exact(&mut len)?;
        part.resize((u32::from_le_bytes(len) as usize).min(2 * LONGEST_PART), 0);
        file.read_exact(part)?;
        *place += (len.len() + part.len()) as u64;
        let plain = match key {
            Some(key) => key.open(&context, part).map_err(|_| altered())?,
            None => &part[..],
        };
        let (bytes, offset) = plain.split_last_chunk::<OFFSET_LEN>().ok_or_else(altered)?;
        Ok((u64::from_le_bytes(*offset), bytes))
    }
}
