//! Buffered input with look-ahead.

use std::io::{self, Read};

use crate::model::{Action, Error};

/// The size of the buffer, and so the most that can be looked ahead.
pub(crate) const CAPACITY: usize = 128 << 10;

pub(crate) struct Feed<R> {
    pub(crate) source: R,
    /// `buffer[start..end]` is read but not yet consumed.
    buffer: Box<[u8]>,
    start: usize,
    end: usize,
    offset: u64,
    at_end: bool,
}

impl<R: Read> Feed<R> {
    pub(crate) fn new(source: R) -> Self {
        let buffer = vec![0; CAPACITY].into();
        Self { source, buffer, start: 0, end: 0, offset: 0, at_end: false }
    }

    /// How many bytes have been consumed.
    pub(crate) fn offset(&self) -> u64 {
        self.offset
    }

    /// At least the next `count` bytes, or all that are left.
    #[inline]
    pub(crate) fn peek(&mut self, count: usize) -> Result<&[u8], Error> {
        if self.end - self.start < count {
            self.refill(count)?;
        }
        Ok(&self.buffer[self.start..self.end])
    }

    /// Passes over bytes that [`Self::peek`] has shown.
    #[inline]
    pub(crate) fn consume(&mut self, count: usize) {
        self.start += count;
        self.offset += count as u64;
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
            match bytes.len() {
                0 => return Ok(true),
                len if bytes.iter().all(|&byte| byte == 0) => self.consume(len),
                _ => return Ok(false),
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

    fn refill(&mut self, count: usize) -> Result<(), Error> {
        self.buffer.copy_within(self.start..self.end, 0);
        (self.start, self.end) = (0, self.end - self.start);
        while self.end < count && !self.at_end {
            match self.source.read(&mut self.buffer[self.end..]) {
                Ok(read) => (self.end, self.at_end) = (self.end + read, read == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(Action::Read.failed()(error).unwrapped()),
            }
        }
        Ok(())
    }
}
