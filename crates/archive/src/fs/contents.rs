//! The sink that writes the contents of files, one after another.

use std::fs::File;
use std::io::{self, Read, Seek, Write};

use crate::fs::sys;
use crate::model::{Action, Content, Error, Name, Observer, Outcome, Sink};
use crate::runtime::{Budget, Spool};

/// An output that takes bytes and runs of zeros in order.
pub(crate) trait Output {
    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()>;
    fn zeros(&mut self, count: u64) -> io::Result<()>;
}

/// Spells zeros out.
pub(crate) struct Dense<W>(pub(crate) W);

impl<W: Write> Output for Dense<W> {
    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }

    fn zeros(&mut self, count: u64) -> io::Result<()> {
        io::copy(&mut io::repeat(0).take(count), &mut self.0).map(drop)
    }
}

/// Leaves zeros as holes in a file that starts out empty.
pub(crate) struct Sparse<'a>(pub(crate) &'a File);

impl Output for Sparse<'_> {
    fn bytes(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.write_all(bytes)
    }

    fn zeros(&mut self, count: u64) -> io::Result<()> {
        self.0.seek_relative(i64::try_from(count).map_err(io::Error::other)?)?;
        let end = self.0.stream_position()?;
        sys::extend(self.0, end)
    }
}

pub(crate) struct Contents<O> {
    pub(crate) output: O,
    keep_broken: bool,
    /// How much of the open file has been written.
    written: u64,
    /// A copy of the open file, if it has twins that are yet to be written.
    spill: Option<Spool>,
    budget: Budget,
}

fn copies(names: &[Name]) -> usize {
    names.iter().filter(|name| name.is_file()).count()
}

/// Writes `content` to an output that has had its file's first `written` bytes.
fn write_piece(
    output: &mut impl Output,
    mut written: u64,
    Content { piece, data }: Content<'_>,
) -> io::Result<()> {
    for (offset, range) in piece.closed_extents() {
        if offset > written {
            output.zeros(offset - written)?;
        }
        written = offset + range.len() as u64;
        output.bytes(&data[range])?;
    }
    Ok(())
}

impl<O: Output> Contents<O> {
    pub(crate) fn new(output: O, keep_broken: bool, budget: &Budget) -> Self {
        Self { output, keep_broken, written: 0, spill: None, budget: budget.clone() }
    }

    /// Writes the file of `size` bytes in `spill` once more.
    fn repeat(&mut self, spill: &mut Spool, size: u64) -> Result<(), Error> {
        let mut written = 0;
        let mut write = |offset: u64, bytes: &[u8]| {
            if offset > written {
                self.output.zeros(offset - written).map_err(Action::Write.failed())?;
            }
            written = offset + bytes.len() as u64;
            self.output.bytes(bytes).map_err(Action::Write.failed())
        };
        spill.replay(0..spill.end(), &mut write)?;
        write(size, &[])
    }
}

impl<O: Output> Sink for Contents<O> {
    fn whole(
        &mut self,
        names: &mut [Name],
        content: Option<Content<'_>>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let mut each =
            content.into_iter().flat_map(|content| std::iter::repeat_n(content, copies(names)));
        each.try_for_each(|content| write_piece(&mut self.output, 0, content))
            .map_err(Action::Write.failed())
    }

    fn open(&mut self, names: &mut [Name], _: &mut dyn Observer) -> Result<(), Error> {
        self.written = 0;
        self.spill = (copies(names) > 1).then(|| Spool::new(&self.budget));
        Ok(())
    }

    fn piece(
        &mut self,
        _: &mut [Name],
        content: Content<'_>,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        let written = std::mem::replace(&mut self.written, content.piece.end());
        if let Some(spill) = &mut self.spill {
            spill.push_content(content)?;
        }
        write_piece(&mut self.output, written, content).map_err(Action::Write.failed())
    }

    fn close(
        &mut self,
        names: &mut [Name],
        size: u64,
        outcome: Outcome,
        _: &mut dyn Observer,
    ) -> Result<(), Error> {
        if outcome == Outcome::Broken && self.keep_broken {
            self.output.zeros(size - self.written).map_err(Action::Write.failed())?;
        }
        match self.spill.take().filter(|_| outcome == Outcome::Whole) {
            Some(mut spill) => (1..copies(names)).try_for_each(|_| self.repeat(&mut spill, size)),
            None => Ok(()),
        }
    }
}
