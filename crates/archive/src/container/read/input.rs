//! The archive's bytes, with look-ahead, and with seeking where the source has it.

use std::io::{self, Read, Seek, SeekFrom};

use crate::model::{Action, Error};

/// Small, because a listing reads only a little at each place.
const LOOK_AHEAD: usize = 4 << 10;

struct Seeking<R> {
    seek: fn(&mut R, SeekFrom) -> io::Result<u64>,
    /// Where the source stood when it was handed over.
    origin: u64,
    len: u64,
}

pub(crate) struct Input<R> {
    source: R,
    seeking: Option<Seeking<R>>,
    /// `ahead[taken..]` is read but not yet consumed.
    ahead: Vec<u8>,
    taken: usize,
    offset: u64,
    at_end: bool,
}

impl<R: Read + Seek> Input<R> {
    pub(crate) fn seekable(mut source: R) -> io::Result<Self> {
        let origin = source.stream_position()?;
        let len = source.seek(SeekFrom::End(0))?.saturating_sub(origin);
        source.seek(SeekFrom::Start(origin))?;
        Ok(Self {
            seeking: Some(Seeking { seek: R::seek, origin, len }),
            ..Self::streaming(source)
        })
    }
}

impl<R: Read> Input<R> {
    pub(crate) fn streaming(source: R) -> Self {
        Self { source, seeking: None, ahead: Vec::new(), taken: 0, offset: 0, at_end: false }
    }

    /// How many bytes have been consumed.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// The input's length, if it can seek.
    pub(crate) fn len(&self) -> Option<u64> {
        self.seeking.as_ref().map(|seeking| seeking.len)
    }

    /// At least the next `count` bytes, or all that are left.
    pub(crate) fn peek(&mut self, count: usize) -> Result<&[u8], Error> {
        if self.ahead.len() - self.taken < count && !self.at_end {
            self.ahead.drain(..std::mem::take(&mut self.taken));
            let mut filled = self.ahead.len();
            self.ahead.resize(filled + count.max(LOOK_AHEAD), 0);
            let mut failure = None;
            while filled < count && !self.at_end && failure.is_none() {
                match self.source.read(&mut self.ahead[filled..]) {
                    Ok(read) => (filled, self.at_end) = (filled + read, read == 0),
                    Err(error) => {
                        failure =
                            Some(error).filter(|error| error.kind() != io::ErrorKind::Interrupted)
                    }
                }
            }
            self.ahead.truncate(filled);
            failure.map_or(Ok(()), Err).map_err(Action::Read.failed())?;
        }
        Ok(&self.ahead[self.taken..])
    }

    /// Passes over bytes that [`Self::peek`] has shown.
    pub(crate) fn consume(&mut self, count: usize) {
        self.taken += count;
        self.offset += count as u64;
    }

    /// Appends up to `count` bytes to `out`, fewer only at the end, and says how many.
    pub(crate) fn read_into(&mut self, out: &mut Vec<u8>, count: usize) -> Result<usize, Error> {
        let mut read = count.min(self.ahead.len() - self.taken);
        out.extend_from_slice(&self.ahead[self.taken..][..read]);
        self.taken += read;
        if read < count && !self.at_end {
            out.reserve(count - read);
            let mut rest = self.source.by_ref().take((count - read) as u64);
            read += rest.read_to_end(out).map_err(Action::Read.failed())?;
            self.at_end = read < count;
        }
        self.offset += read as u64;
        Ok(read)
    }

    /// Gives back the bytes that were consumed last.
    pub(crate) fn unread(&mut self, bytes: &[u8]) {
        let start = self.taken.saturating_sub(bytes.len());
        self.ahead.splice(start..self.taken, bytes.iter().copied());
        self.taken = start;
        self.offset -= bytes.len() as u64;
    }

    /// Moves to `offset`, or to the end if that comes first. The input must have a [`Self::len`].
    pub(crate) fn seek(&mut self, offset: u64) -> Result<(), Error> {
        let Some(Seeking { seek, origin, len }) = self.seeking else {
            return Err(Action::Read.failed()(io::ErrorKind::NotSeekable.into()));
        };
        let offset = offset.min(len);
        match offset.checked_sub(self.offset) {
            Some(forward) if forward <= (self.ahead.len() - self.taken) as u64 => {
                self.consume(forward as usize)
            }
            _ => {
                seek(&mut self.source, SeekFrom::Start(origin + offset))
                    .map_err(Action::Read.failed())?;
                self.ahead.clear();
                (self.taken, self.offset, self.at_end) = (0, offset, false);
            }
        }
        Ok(())
    }
}
