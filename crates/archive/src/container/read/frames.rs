//! Finds one frame after another: through joined archives, and past damage.

use std::io::Read;

use pleat_format::fields::Fields;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::seal::RunId;
use pleat_format::{header, limits, sync};

use crate::model::{Cause, Corruption, Error, ForeignFormat, FormatError, Warning};
use crate::runtime::{Budget, Input};

/// A body is read in growing steps, so that a false length costs no more than the bytes there are.
const FIRST_STEP: usize = 16 << 10;
const LARGEST_STEP: usize = 512 << 10;

#[derive(Clone, Copy)]
enum State {
    /// An archive header comes next, or the end of the input if an archive came before.
    Outside {
        is_start: bool,
    },
    /// The frame with this link comes next.
    Inside(Link),
    /// The input stands where the index says that a block is.
    Jumped,
    /// Damage has been reported, and the next frame must be searched for.
    Searching(Option<Link>),
    Done,
}

/// A frame whose header is intact. Its body comes next in the input.
pub(super) struct Frame {
    pub(super) header: FrameHeader,
    pub(super) offset: u64,
    /// Whether it follows the frame before, with none missing between.
    pub(super) is_chained: bool,
    body_offset: u64,
}

pub(super) enum Found {
    Frame(Frame),
    Damage(Error),
    Warning(Warning),
}

pub(super) struct Frames<R> {
    pub(super) input: Input<R>,
    state: State,
    /// Where a body starts that was passed over unseen. It may have lost bytes and hide a frame.
    unseen_body: Option<u64>,
    latest: Option<FrameHeader>,
    /// How far the input has been searched for a spare key frame, and the one that was found there.
    spare_key: (u64, Vec<u8>),
}

/// Every valid frame header in `bytes`, with its offset and its length.
pub(super) fn headers_in(bytes: &[u8]) -> impl Iterator<Item = (usize, FrameHeader, usize)> {
    let next = |from: usize| {
        FrameHeader::find(&bytes[from..]).map(|(at, header, len)| (from + at, header, len))
    };
    std::iter::successors(next(0), move |found| next(found.0 + 1))
}

impl<R: Read> Frames<R> {
    pub(super) fn new(input: Input<R>) -> Self {
        let state = State::Outside { is_start: true };
        Self { input, state, unseen_body: None, latest: None, spare_key: (0, Vec::new()) }
    }

    /// The next frame or mishap. An `Err` means that nothing more can be read.
    pub(super) fn next(&mut self) -> Result<Option<Found>, Error> {
        loop {
            let found = match self.state {
                State::Done => return Ok(None),
                State::Outside { is_start } => self.enter_archive(is_start)?,
                State::Inside(expected) => Some(self.expect_frame(Some(expected))?),
                State::Jumped => Some(self.expect_frame(None)?),
                State::Searching(expected) => match self.search()? {
                    Some((header, len)) => Some(self.accept(header, len, expected)),
                    None => return self.stop(None),
                },
            };
            if found.is_some() {
                return Ok(found);
            }
        }
    }

    pub(super) fn jump(&mut self, offset: u64) -> Result<(), Error> {
        (self.state, self.unseen_body) = (State::Jumped, None);
        self.input.move_to(offset)
    }

    fn stop(&mut self, last: Option<Found>) -> Result<Option<Found>, Error> {
        self.state = State::Done;
        Ok(last)
    }

    fn enter_archive(&mut self, is_start: bool) -> Result<Option<Found>, Error> {
        if !is_start && self.input.skip_zeros()? {
            return self.stop(None);
        }
        let offset = self.input.offset();
        let start = self.input.peek(header::BYTES.len())?;
        let right_bytes =
            start.iter().zip(header::BYTES).filter(|(byte, right)| *byte == right).count();
        let is_recognisable = right_bytes >= header::SIGNATURE.len();
        let damage = Found::Damage(Error::at(offset, Corruption::ArchiveHeader));
        match header::check(start) {
            Ok(()) => {
                self.input.consume(header::BYTES.len());
                (self.state, self.latest) = (State::Inside(Link::FIRST), None);
                return Ok(None);
            }
            Err(FormatError::Truncated) => {
                return self.stop(Some(Found::Damage(FormatError::Truncated.into())));
            }
            Err(error @ FormatError::TooNew(_)) => return Err(error.into()),
            Err(_) => {}
        }
        if is_start
            && let Some(format) =
                ForeignFormat::recognise(self.input.peek(ForeignFormat::SIGNATURE_REACH)?)
        {
            return Err(Cause::OtherFormat(format).into());
        }
        if is_recognisable || self.search()?.is_some() {
            (self.state, self.latest) = (State::Searching(Some(Link::FIRST)), None);
            Ok(Some(damage))
        } else if is_start {
            Err(FormatError::Foreign.into())
        } else {
            self.stop(Some(Found::Warning(Warning::TrailingData(offset))))
        }
    }

    fn expect_frame(&mut self, expected: Option<Link>) -> Result<Found, Error> {
        let offset = self.input.offset();
        let bytes = self.input.peek(FrameHeader::MAX_LEN)?;
        let error = match FrameHeader::parse(bytes) {
            Ok((header, _)) if expected.is_some_and(|link| link != header.link) => {
                // A repeated frame is stepped into, and so left out.
                self.input.consume(usize::from(self.latest == Some(header)));
                self.state = State::Searching(expected);
                return Ok(Found::Damage(Error::at(offset, Corruption::FrameOrder)));
            }
            Ok((header, len)) => return Ok(self.accept(header, len, expected)),
            Err(_) if bytes.starts_with(&header::BYTES) => FormatError::Truncated,
            Err(error) => error,
        };
        self.state = State::Searching(expected);
        if let Some(body_offset) = self.unseen_body.take() {
            self.input.move_to(body_offset)?;
        }
        Ok(Found::Damage(Error::at(offset, error)))
    }

    /// Moves to the next intact frame header.
    fn search(&mut self) -> Result<Option<(FrameHeader, usize)>, Error> {
        // A pipe may never end, and one frame's length is enough to show that it holds none.
        let end = self.input.len().unwrap_or(self.input.offset() + limits::FRAME_BODY as u64);
        find_frame(&mut self.input, end)
    }

    fn accept(&mut self, header: FrameHeader, len: usize, expected: Option<Link>) -> Found {
        let offset = self.input.offset();
        self.input.consume(len);
        self.state = match header.kind {
            FrameKind::END => State::Outside { is_start: false },
            _ => State::Inside(header.next_link()),
        };
        (self.latest, self.unseen_body) = (Some(header), None);
        let is_chained = expected == Some(header.link);
        Found::Frame(Frame { header, offset, is_chained, body_offset: self.input.offset() })
    }

    /// Extends `body`, which is still escaped, to `len` bytes or all of the frame's. The inner
    /// error says that the body is cut short, and then no more of it may be asked for.
    pub(super) fn read_body(
        &mut self,
        frame: &Frame,
        body: &mut Vec<u8>,
        len: usize,
    ) -> Result<Result<(), Error>, Error> {
        let whole = frame.header.body_len as usize;
        while body.len() < len.min(whole) {
            let unchecked = body.len().saturating_sub(sync::MARKER.len());
            let step = body.len().clamp(FIRST_STEP, LARGEST_STEP).min(len.min(whole) - body.len());
            // Room is made in few steps, since each leaves the allocator with the one before.
            if body.capacity() < body.len() + step {
                body.reserve_exact((16 * (body.len() + step)).min(whole) - body.len());
            }
            let is_short = self.input.read_into(body, step)? < step;
            // A marker at the very end of a step gets its escape with the next.
            let marker = sync::find_unescaped(&body[unchecked..]).map(|at| unchecked + at);
            let marker =
                marker.filter(|at| at + sync::MARKER.len() < body.len() || body.len() == whole);
            let marker = match marker {
                None if body.len() == whole => self.marker_across_end(body)?,
                found => found,
            };
            if let Some(marker) = marker {
                self.input.unread(&body[marker..]);
                body.truncate(marker);
                self.state = State::Searching(Some(frame.header.next_link()));
                return Ok(Err(Error::at(frame.offset, Corruption::UnescapedSync)));
            }
            if is_short {
                self.state = State::Done;
                return Ok(Err(Error::at(self.input.offset(), FormatError::Truncated)));
            }
        }
        Ok(Ok(()))
    }

    /// Where a marker starts in `body` and ends after it, as when the body has lost a byte or two.
    fn marker_across_end(&mut self, body: &[u8]) -> Result<Option<usize>, Error> {
        for inside in 1..sync::MARKER.len() {
            let (start, rest) = sync::MARKER.split_at(inside);
            if body.ends_with(start) && self.input.peek(rest.len())?.starts_with(rest) {
                return Ok(Some(body.len() - inside));
            }
        }
        Ok(None)
    }

    /// The run that a sealed frame or a key frame names, whose body is still to be read.
    pub(super) fn peek_run(&mut self) -> Result<Option<RunId>, Error> {
        let bytes = self.input.peek(2 * RunId::LEN)?;
        let mut start = bytes[..bytes.len().min(2 * RunId::LEN)].to_vec();
        sync::unescape(&mut start);
        Ok(RunId::read(&mut Fields::new(&start)).ok())
    }

    /// The body of the next intact spare key frame, if that is of `run`. Reading then goes on as before,
    /// on a pipe from a temporary copy. No stretch of the input is searched twice.
    pub(super) fn find_spare_key(
        &mut self,
        run: RunId,
        budget: &Budget,
    ) -> Result<Option<Vec<u8>>, Error> {
        let offset = self.input.offset();
        if offset >= self.spare_key.0 {
            self.input.spool(|| budget.check_cancelled())?;
            let body = self.next_spare_key()?;
            self.spare_key = (
                if body.is_some() { self.input.offset() } else { u64::MAX },
                body.unwrap_or_default(),
            );
            self.input.move_to(offset)?;
        }
        Ok(Some(&self.spare_key.1).filter(|body| body.starts_with(&run.0)).cloned())
    }

    fn next_spare_key(&mut self) -> Result<Option<Vec<u8>>, Error> {
        // The lengths of bodies are not trusted, since bytes may be missing from them.
        while let Some((header, len)) = self.search()? {
            self.input.consume(len);
            if header.kind == FrameKind::SPARE_KEY
                && header.body_len <= 2 * limits::KEY_FRAME as u64
            {
                let mut body = Vec::new();
                self.input.read_into(&mut body, header.body_len as usize)?;
                if header.open(&mut body).is_ok() {
                    return Ok(Some(body));
                }
            }
        }
        Ok(None)
    }

    /// Seeks past what is left of the frame's body.
    pub(super) fn skip_body(&mut self, frame: &Frame) -> Result<(), Error> {
        self.unseen_body = Some(frame.body_offset);
        self.input.move_to(frame.body_offset + frame.header.body_len)
    }
}

/// Moves to the next frame header, unless byte `end` is passed first, and returns it with its length.
pub(crate) fn find_frame(
    input: &mut Input<impl Read>,
    end: u64,
) -> Result<Option<(FrameHeader, usize)>, Error> {
    while input.offset() <= end {
        let bytes = input.peek(2 * FrameHeader::MAX_LEN)?;
        match (FrameHeader::find(bytes), bytes.len()) {
            (Some((at, header, len)), _) => {
                input.consume(at);
                return Ok(Some((header, len)));
            }
            (None, len) if len < 2 * FrameHeader::MAX_LEN => return Ok(None),
            (None, len) => input.consume(len - FrameHeader::MAX_LEN),
        }
    }
    Ok(None)
}
