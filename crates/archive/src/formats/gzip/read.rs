use std::io::Read;

use crc32fast::Hasher;
use flate2::{Decompress, FlushDecompress, Status};
use pleat_format::{limits, path};

use super::{DEFLATE, Origin, SIGNATURE, flag};
use crate::model::{Error, ForeignFault, ForeignFormat, Timestamp};
use crate::runtime::Input;

const TRUNCATED: ForeignFault = ForeignFault::Truncated(ForeignFormat::Gzip);

/// Reads all members as one stream.
pub(crate) struct Reader {
    inflater: Decompress,
    crc: Hasher,
    state: State,
    /// Where bytes that are neither zeros nor a member follow the last member.
    pub(crate) trailing_data: Option<u64>,
}

enum State {
    InMember,
    AfterData,
    /// With the offset of the fault, which waits until the bytes before it are handed out.
    Corrupt(u64),
    Done,
}

impl Reader {
    /// About how many bytes the window and the tables take.
    pub(crate) const MEMORY: u64 = 64 << 10;

    /// Reads the first member's header.
    pub(crate) fn new(input: &mut Input<impl Read>) -> Result<(Self, Origin), Error> {
        let origin = Header::read(input)?;
        let (inflater, crc) = (Decompress::new(false), Hasher::new());
        Ok((Self { inflater, crc, state: State::InMember, trailing_data: None }, origin))
    }

    /// Fills some of `out`, which is not empty, or none of it at the end.
    pub(crate) fn read(
        &mut self,
        input: &mut Input<impl Read>,
        out: &mut [u8],
    ) -> Result<usize, Error> {
        loop {
            match self.state {
                State::Done => return Ok(0),
                State::Corrupt(offset) => return Err(Error::at(offset, ForeignFault::Deflate)),
                State::AfterData => self.end_member(input)?,
                State::InMember => match self.inflate(input, out)? {
                    0 => {}
                    count => return Ok(count),
                },
            }
        }
    }

    fn inflate(&mut self, input: &mut Input<impl Read>, out: &mut [u8]) -> Result<usize, Error> {
        let before = (self.inflater.total_in(), self.inflater.total_out());
        let bytes = input.peek(1)?;
        let is_exhausted = bytes.is_empty();
        let status = self.inflater.decompress(bytes, out, FlushDecompress::None);
        input.consume((self.inflater.total_in() - before.0) as usize);
        let count = (self.inflater.total_out() - before.1) as usize;
        match status {
            Err(_) => self.state = State::Corrupt(input.offset()),
            Ok(Status::StreamEnd) => self.state = State::AfterData,
            Ok(_) if is_exhausted && count == 0 => return Err(TRUNCATED.into()),
            Ok(_) => {}
        }
        self.crc.update(&out[..count]);
        Ok(count)
    }

    fn end_member(&mut self, input: &mut Input<impl Read>) -> Result<(), Error> {
        let crc = std::mem::take(&mut self.crc).finalize();
        let len = self.inflater.total_out() as u32;
        for (found, fault) in [(crc, ForeignFault::GzipChecksum), (len, ForeignFault::GzipLength)] {
            let offset = input.offset();
            if input.array()?.ok_or(TRUNCATED)? != found.to_le_bytes() {
                return Err(Error::at(offset, fault));
            }
        }
        let offset = input.offset();
        let next = input.peek(SIGNATURE.len())?;
        if next.starts_with(&SIGNATURE) || next == &SIGNATURE[..1] {
            Header::read(input)?;
            self.inflater.reset(false);
            self.state = State::InMember;
        } else {
            self.trailing_data = (!input.skip_zeros()?).then_some(offset);
            self.state = State::Done;
        }
        Ok(())
    }
}

/// A header being read, and the CRC of its bytes so far.
struct Header<'a, R> {
    input: &'a mut Input<R>,
    crc: Hasher,
}

impl<'a, R: Read> Header<'a, R> {
    fn read(input: &'a mut Input<R>) -> Result<Origin, Error> {
        let invalid = Error::at(input.offset(), ForeignFault::GzipHeader);
        let mut header = Self { input, crc: Hasher::new() };
        let [_, _, method, flags, time @ .., _effort, _system] = header.array::<10>()?;
        if method != DEFLATE || flags & flag::RESERVED != 0 {
            return Err(invalid);
        }
        if flags & flag::EXTRA != 0 {
            let len = u16::from_le_bytes(header.array()?);
            (0..len).try_for_each(|_| header.array::<1>().map(drop))?;
        }
        let name = (flags & flag::NAME != 0).then(|| header.text()).transpose()?;
        if flags & flag::COMMENT != 0 {
            header.text()?;
        }
        let crc = header.crc.clone().finalize() as u16;
        if flags & flag::HEADER_CRC != 0 && header.array()? != crc.to_le_bytes() {
            return Err(invalid);
        }
        let seconds = u32::from_le_bytes(time).into();
        Ok(Origin {
            name: (name.map(|name| path::split(&name).1.to_vec()))
                .filter(|name| path::check(name).is_ok()),
            modified: (seconds != 0).then_some(Timestamp { seconds, nanoseconds: 0 }),
        })
    }

    fn array<const N: usize>(&mut self) -> Result<[u8; N], Error> {
        let bytes = self.input.array()?.ok_or(TRUNCATED)?;
        self.crc.update(&bytes);
        Ok(bytes)
    }

    /// Reads up to a NUL. Text that is too long for a path is given as empty.
    fn text(&mut self) -> Result<Vec<u8>, Error> {
        let mut text = Vec::new();
        while let [byte @ 1..=u8::MAX] = self.array()? {
            if text.len() <= limits::PATH {
                text.push(byte);
            }
        }
        Ok(if text.len() > limits::PATH { Vec::new() } else { text })
    }
}
