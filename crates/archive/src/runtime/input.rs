//! An input with look-ahead, and with seeking where its source has that.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};

use crate::model::{Action, Error, ReadAt};

/// The first read at a place is small, because a listing needs only a little of each block.
const FIRST_READ: usize = 4 << 10;
/// Reads double up to this size for as long as they follow one another.
pub(crate) const CAPACITY: usize = 128 << 10;

struct Seeking<R> {
    seek: fn(&mut R, SeekFrom) -> io::Result<u64>,
    /// Where the source stood when it was handed over.
    origin: u64,
    len: u64,
}

pub(crate) struct Input<R> {
    pub(crate) source: R,
    seeking: Option<Seeking<R>>,
    /// A file that is read in place of the source.
    substitute: Option<File>,
    /// `buffer[start..end]` is read but not yet consumed.
    buffer: Vec<u8>,
    start: usize,
    end: usize,
    read_size: usize,
    offset: u64,
    at_end: bool,
}

fn failed(error: io::Error) -> Error {
    Action::Read.failed()(error).unwrapped()
}

impl<R: Read + Seek> Input<R> {
    /// Offsets count from where `source` stands.
    pub(crate) fn seekable(mut source: R) -> Result<Self, Error> {
        let origin = source.stream_position().map_err(failed)?;
        let len = source.seek(SeekFrom::End(0)).map_err(failed)?.saturating_sub(origin);
        source.seek(SeekFrom::Start(origin)).map_err(failed)?;
        Ok(Self { seeking: Some(Seeking { seek: R::seek, origin, len }), ..Self::new(source) })
    }
}

impl<R> Input<R> {
    pub(crate) fn new(source: R) -> Self {
        Self {
            source,
            seeking: None,
            substitute: None,
            buffer: Vec::new(),
            start: 0,
            end: 0,
            read_size: FIRST_READ,
            offset: 0,
            at_end: false,
        }
    }

    /// How many bytes have been consumed.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// The input's length, if it can seek.
    pub(crate) fn len(&self) -> Option<u64> {
        self.seeking.as_ref().map(|seeking| seeking.len)
    }

    /// Passes over bytes that [`Self::peek`] has shown.
    #[inline]
    pub(crate) fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
    }

    /// Gives back the bytes that were consumed last.
    pub(crate) fn unread(&mut self, bytes: &[u8]) {
        let start = self.start.saturating_sub(bytes.len());
        self.buffer.splice(start..self.start, bytes.iter().copied());
        (self.start, self.end) = (start, self.end - self.start + start + bytes.len());
        self.offset -= bytes.len() as u64;
    }
}

impl<R: Read> Input<R> {
    /// At least the next `count` bytes, or all that are left.
    #[inline]
    pub(crate) fn peek(&mut self, count: usize) -> Result<&[u8], Error> {
        if self.end - self.start < count && !self.at_end {
            self.refill(count)?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    /// The next `N` bytes, if there are so many.
    pub(crate) fn array<const N: usize>(&mut self) -> Result<Option<[u8; N]>, Error> {
        let bytes = self.peek(N)?.first_chunk().copied();
        Ok(bytes.inspect(|_| self.consume(N)))
    }

    /// Passes over zeros, and says whether they last to the end.
    pub(crate) fn skip_zeros(&mut self) -> Result<bool, Error> {
        loop {
            let bytes = self.peek(1)?;
            let (zeros, len) = (bytes.iter().take_while(|&&byte| byte == 0).count(), bytes.len());
            self.consume(zeros);
            if zeros < len || len == 0 {
                return Ok(len == 0);
            }
        }
    }

    /// Gives `take` all the rest, in parts.
    pub(crate) fn drain(
        &mut self,
        mut take: impl FnMut(&[u8]) -> Result<(), Error>,
    ) -> Result<(), Error> {
        while let bytes @ [_, ..] = self.peek(1)? {
            let len = bytes.len();
            take(bytes)?;
            self.consume(len);
        }
        Ok(())
    }

    /// Appends up to `count` bytes to `out`, fewer only at the end, and says how many.
    pub(crate) fn read_into(&mut self, out: &mut Vec<u8>, count: usize) -> Result<usize, Error> {
        let mut read = count.min(self.end - self.start);
        out.extend_from_slice(&self.buffer[self.start..][..read]);
        self.start += read;
        if read < count && !self.at_end {
            out.reserve(count - read);
            let rest = (count - read) as u64;
            read += match &mut self.substitute {
                Some(file) => file.take(rest).read_to_end(out),
                None => self.source.by_ref().take(rest).read_to_end(out),
            }
            .map_err(failed)?;
            (self.at_end, self.read_size) = (read < count, FIRST_READ);
        }
        self.offset += read as u64;
        Ok(read)
    }

    /// Moves to `offset`, or to the end if that comes first. The input must have a [`Self::len`].
    pub(crate) fn move_to(&mut self, offset: u64) -> Result<(), Error> {
        let Some(Seeking { seek, origin, len }) = self.seeking else {
            return Err(failed(io::ErrorKind::NotSeekable.into()));
        };
        let offset = offset.min(len);
        match offset.checked_sub(self.offset) {
            Some(forward) if forward <= (self.end - self.start) as u64 => {
                self.consume(forward as usize);
            }
            _ => {
                match &mut self.substitute {
                    Some(file) => file.seek(SeekFrom::Start(offset)),
                    None => seek(&mut self.source, SeekFrom::Start(origin + offset)),
                }
                .map_err(failed)?;
                (self.start, self.end, self.read_size) = (0, 0, FIRST_READ);
                (self.offset, self.at_end) = (offset, false);
            }
        }
        Ok(())
    }

    /// Has an input that can seek read `file` from now on, from its start.
    pub(crate) fn read_instead(&mut self, mut file: File) -> Result<(), Error> {
        let len = file.seek(SeekFrom::End(0)).map_err(failed)?;
        file.rewind().map_err(failed)?;
        self.seeking.iter_mut().for_each(|seeking| seeking.len = len);
        self.substitute = Some(file);
        (self.start, self.end, self.offset, self.at_end) = (0, 0, 0, false);
        Ok(())
    }

    /// Lets an input that cannot seek do so from here on, by copying the rest to a temporary file.
    pub(crate) fn spool(&mut self, check: impl Fn() -> Result<(), Error>) -> Result<(), Error> {
        if self.seeking.is_some() {
            return Ok(());
        }
        let mut copy = tempfile::tempfile().map_err(Action::Spill.failed())?;
        let offset = copy.seek(SeekFrom::Start(self.offset)).map_err(Action::Spill.failed())?;
        self.drain(|bytes| check().and(copy.write_all(bytes).map_err(Action::Spill.failed())))?;
        let seek = |_: &mut R, _| Err(io::ErrorKind::NotSeekable.into());
        self.seeking = Some(Seeking { seek, origin: 0, len: 0 });
        self.read_instead(copy).and_then(|()| self.move_to(offset))
    }

    fn refill(&mut self, count: usize) -> Result<(), Error> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        let room = count.max(self.read_size);
        self.buffer.resize(self.buffer.len().max(room), 0);
        self.read_size = CAPACITY.min(2 * self.read_size);
        while self.end < count && !self.at_end {
            let free = &mut self.buffer[self.end..room];
            let read = match &mut self.substitute {
                Some(file) => read_some(file, free),
                None => read_some(&mut self.source, free),
            }?;
            (self.end, self.at_end) = (self.end + read, read == 0);
        }
        Ok(())
    }
}

/// One read, which a signal does not cut short.
pub(crate) fn read_some(source: &mut impl Read, buffer: &mut [u8]) -> Result<usize, Error> {
    loop {
        match source.read(buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result.map_err(failed),
        }
    }
}

impl<R: Read> Read for Input<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = match &mut self.substitute {
            _ if self.start < self.end || self.at_end => {
                let count = (&self.buffer[self.start..self.end]).read(out)?;
                self.start += count;
                count
            }
            Some(file) => file.read(out)?,
            None => self.source.read(out)?,
        };
        self.offset += count as u64;
        Ok(count)
    }
}

impl<R: Read> Seek for Input<R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.move_to(seek_target(target, self.offset, self.len().unwrap_or(0))?)?;
        Ok(self.offset)
    }
}

/// Reads and seeks in an input that has no position of its own.
pub(crate) struct Cursor<'a> {
    pub(crate) input: &'a dyn ReadAt,
    pub(crate) position: u64,
}

impl Read for Cursor<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read_at(buffer, self.position).inspect(|&count| self.position += count as u64)
    }
}

impl Seek for Cursor<'_> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        let len = if matches!(target, SeekFrom::End(_)) { self.input.size()? } else { 0 };
        seek_target(target, self.position, len).inspect(|&position| self.position = position)
    }
}

/// Where `target` leads from `position`, in something of `len` bytes.
pub(crate) fn seek_target(target: SeekFrom, position: u64, len: u64) -> io::Result<u64> {
    let found = match target {
        SeekFrom::Start(offset) => Some(offset),
        SeekFrom::End(distance) => len.checked_add_signed(distance),
        SeekFrom::Current(distance) => position.checked_add_signed(distance),
    };
    found.ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "a seek before the start"))
}
