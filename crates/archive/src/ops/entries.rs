//! Reading the entries of any source one by one, as the caller asks for them.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, BufRead, Read};
use std::sync::{Arc, Mutex};

use pleat_format::record::Piece;

use super::archive::Archive;
use super::source::{AnySource, Needs};
use crate::model::{
    Cause, Chunk, ChunkView, Corruption, Entry, Error, Name, Purpose, Warning, read_buffered,
};
use crate::runtime::{Budget, Spool, Step, Steps, lock};

impl<R: Read> Archive<R> {
    /// The selected entries in the order of storage, each of which can be read. Blocks are decoded a
    /// few ahead, and none is kept, so this also works on a pipe of any length.
    ///
    /// Damage is an `Err` among the entries, or from reading the file that it costs, and the
    /// iterator goes on behind it. So is trailing data. Other warnings are dropped, and
    /// [`ReadOptions::keep_broken`](crate::ReadOptions::keep_broken) plays no part.
    /// A file that spans blocks and has equal copies
    /// waits in a temporary file.
    ///
    /// ```
    /// use std::io::read_to_string;
    /// use pleat_archive::{Archive, WriteOptions, Writer};
    ///
    /// let mut writer = Writer::new(Vec::new(), &WriteOptions::default())?;
    /// writer.add_file("a.txt", &b"alpha"[..])?;
    /// let (bytes, _) = writer.finish()?;
    ///
    /// for file in Archive::from_reader(&bytes[..]).into_entries()? {
    ///     let file = file?;
    ///     assert_eq!(file.entry().path, b"a.txt");
    ///     assert_eq!(read_to_string(file)?, "alpha");
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn into_entries(mut self) -> Result<Entries<R>, Error> {
        let budget = self.options.budget();
        self.check_wrapper(&budget)?;
        self.check_output_limit(&budget)?;
        let steps = Steps::new(self.into_source(Needs::Data(Purpose::Read), &budget)?, &budget);
        let flow = Flow {
            steps: Some(steps),
            files_opened: 0,
            is_in_file: false,
            errors: VecDeque::new(),
            budget,
        };
        Ok(Entries { flow: Arc::new(Mutex::new(flow)), ready: VecDeque::new() })
    }
}

/// The steps of the source, which the iterator shares with the file that spans blocks, if one is open.
struct Flow<R> {
    /// Until a fatal error.
    steps: Option<Steps<AnySource<R>>>,
    files_opened: u64,
    is_in_file: bool,
    /// What has gone wrong, for the iterator to tell.
    errors: VecDeque<Error>,
    budget: Budget,
}

impl<R: Read> Flow<R> {
    /// The next step that is about entries.
    fn next(&mut self) -> Option<Step> {
        loop {
            match self.steps.as_mut()?.next(&mut ()) {
                Ok(Some(Step::Damage(error) | Step::Fault(error))) => self.errors.push_back(error),
                Ok(Some(Step::Warning(Warning::TrailingData(offset)))) => {
                    self.errors.push_back(Error::at(offset, Corruption::LeftoverBytes));
                }
                Ok(Some(Step::Block(..) | Step::Warning(_))) => {}
                Ok(step) => return step,
                Err(error) => {
                    self.errors.push_back(error);
                    self.steps = None;
                }
            }
        }
    }

    /// The open file's next piece, or `None` at its end.
    fn next_piece(&mut self) -> Result<Option<Chunk>, Error> {
        let step = self.next();
        self.is_in_file = matches!(step, Some(Step::Piece(_)));
        match step {
            Some(Step::Piece(chunk)) => Ok(Some(chunk)),
            Some(Step::Close(_, loss)) => loss.map_or(Ok(None), |cause| Err(cause.into())),
            _ => Err(self.errors.back().cloned().unwrap_or(Cause::Lost.into())),
        }
    }

    /// Copies all of the open file, and returns the copy and its size.
    fn spool(&mut self) -> Result<(Arc<Mutex<Spool>>, u64), Error> {
        let (mut spool, mut size) = (Spool::new(&self.budget), 0);
        while let Some(chunk) = self.next_piece()? {
            spool.push_content(chunk.content())?;
            size = chunk.piece.end();
        }
        Ok((Arc::new(Mutex::new(spool)), size))
    }
}

/// The iterator that [`Archive::into_entries`] returns.
pub struct Entries<R> {
    flow: Arc<Mutex<Flow<R>>>,
    ready: VecDeque<EntryReader<R>>,
}

impl<R: Read> Iterator for Entries<R> {
    type Item = Result<EntryReader<R>, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let mut flow = lock(&self.flow);
        while self.ready.is_empty() && flow.errors.is_empty() {
            flow.is_in_file = false;
            let (names, rest, size, chunk) = match flow.next() {
                None => break,
                Some(Step::Whole(names, chunk)) => (
                    names,
                    Rest::Nothing,
                    Some(chunk.as_ref().map_or(0, |it| it.piece.end())),
                    chunk,
                ),
                Some(Step::Open(names)) if names[1..].iter().any(Name::is_file) => {
                    match flow.spool() {
                        Ok((spool, size)) => (names, Rest::Spooled(spool, 0), Some(size), None),
                        Err(error) => (names, Rest::Failed(error), None, None),
                    }
                }
                Some(Step::Open(names)) => {
                    (flow.files_opened, flow.is_in_file) = (flow.files_opened + 1, true);
                    (names, Rest::Flowing(Arc::clone(&self.flow), flow.files_opened), None, None)
                }
                // The rest of a file that was not read.
                Some(_) => continue,
            };
            self.ready.extend(names.into_iter().map(|name| {
                let is_file = name.is_file();
                let mut entry = name.entry;
                entry.set_size(size.unwrap_or(0));
                EntryReader {
                    has_size: size.is_some() || !is_file,
                    view: chunk.clone().filter(|_| is_file).map(ChunkView::new).unwrap_or_default(),
                    rest: if is_file { rest.clone() } else { Rest::Nothing },
                    position: 0,
                    entry,
                }
            }));
        }
        flow.errors.pop_front().map(Err).or_else(|| self.ready.pop_front().map(Ok))
    }
}

/// Where a file's bytes are, beyond those in hand.
enum Rest<R> {
    Nothing,
    /// In the source, for as long as the file with this number is the open one.
    Flowing(Arc<Mutex<Flow<R>>>, u64),
    /// From this place on.
    Spooled(Arc<Mutex<Spool>>, u64),
    Failed(Error),
}

impl<R> Clone for Rest<R> {
    fn clone(&self) -> Self {
        match self {
            Self::Nothing => Self::Nothing,
            Self::Flowing(flow, number) => Self::Flowing(Arc::clone(flow), *number),
            Self::Spooled(spool, place) => Self::Spooled(Arc::clone(spool), *place),
            Self::Failed(error) => Self::Failed(error.clone()),
        }
    }
}

/// An entry and its content, which is empty for anything but a regular file.
///
/// Read it before asking for the next entry: after that, a file that spans blocks gives an error.
/// Only checked bytes are given out, except from compressed data on a pipe, whose checksum comes last.
pub struct EntryReader<R> {
    entry: Entry,
    has_size: bool,
    view: ChunkView,
    position: u64,
    rest: Rest<R>,
}

impl<R> EntryReader<R> {
    /// The path, kind and metadata. Its `size` is zero for as long as [`Self::size`] is `None`.
    pub fn entry(&self) -> &Entry {
        &self.entry
    }

    /// The length of the content. That of a file that spans blocks shows only at its end.
    pub fn size(&self) -> Option<u64> {
        self.has_size.then_some(self.entry.size)
    }
}

impl<R: Read> EntryReader<R> {
    fn next_chunk(&mut self) -> Result<Option<Chunk>, Error> {
        match &mut self.rest {
            Rest::Nothing => Ok(None),
            Rest::Failed(error) => Err(error.clone()),
            Rest::Flowing(flow, number) => match lock(flow) {
                mut flow if flow.is_in_file && flow.files_opened == *number => flow.next_piece(),
                _ => Err(Cause::Passed.into()),
            },
            Rest::Spooled(_, _) if self.position == self.entry.size => Ok(None),
            Rest::Spooled(spool, place) => {
                let mut spool = lock(spool);
                let (offset, bytes) = if *place < spool.end() {
                    spool.take(place)?
                } else {
                    (self.entry.size, &[][..])
                };
                let mut piece = Piece { resumes_at: Some(self.position), ..Piece::default() };
                if offset > self.position {
                    piece.add_hole(offset - self.position);
                }
                piece.data_len = bytes.len();
                Ok(Some(Chunk { piece, data: Some(Arc::new(bytes.to_vec())), start: 0 }))
            }
        }
    }
}

impl<R: Read> BufRead for EntryReader<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        while !self.view.covers(self.position) {
            match self.next_chunk() {
                Ok(Some(chunk)) => self.view = ChunkView::new(chunk),
                Ok(None) => {
                    self.entry.set_size(self.position);
                    (self.has_size, self.rest) = (true, Rest::Nothing);
                    break;
                }
                Err(error) => {
                    self.rest = Rest::Failed(error.clone());
                    return Err(error.naming(&self.entry.path).into());
                }
            }
        }
        Ok(self.view.at(self.position))
    }

    fn consume(&mut self, count: usize) {
        self.position += count as u64;
    }
}

impl<R: Read> Read for EntryReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        read_buffered(self, out)
    }
}

impl<R> fmt::Debug for Entries<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Entries").finish_non_exhaustive()
    }
}

impl<R> fmt::Debug for EntryReader<R> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("EntryReader").field("entry", &self.entry).finish_non_exhaustive()
    }
}
