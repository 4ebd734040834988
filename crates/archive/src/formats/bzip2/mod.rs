//! bzip2, decoded by the `bzip2` crate, a block on each thread.
//!
//! A block does not state its length, but the next block or the stream's end starts with a magic
//! number. So the input is cut at those, and each piece is decoded as a stream of its own. A magic may
//! also occur inside a block by chance. That piece then fails, and is tried again with the next one.

mod bits;

use std::collections::VecDeque;
use std::io::Read;
use std::ops::Range;

use ::bzip2::{Decompress, Status};

use super::stream::{self, Decoder, Step};
use crate::model::{Error, ForeignFault, ForeignFormat};
use crate::runtime::{Budget, CAPACITY, Input, Pool, Reservation};
use bits::{BLOCK_MAGIC, CRC_BITS, END_MAGIC, MAGIC_BITS};

const FORMAT: ForeignFormat = ForeignFormat::Bzip2;
const CORRUPT: ForeignFault = ForeignFault::Corrupt(FORMAT);
const TRUNCATED: ForeignFault = ForeignFault::Truncated(FORMAT);

const HEADER_LEN: usize = 4;
/// What a block and a stream's end both start with.
const MARK_BITS: usize = MAGIC_BITS + CRC_BITS;
/// More than a block's 900,000 symbols of up to 20 bits take, with their tables.
const LONGEST_BLOCK: usize = 5 << 19;
/// How much of a block a thread decodes. Only long runs make more, and those are quick.
const FIRST_OUTPUT: usize = 1 << 20;
/// A decoder's tables, and a block in both forms.
const DECODER_MEMORY: u64 = 4 << 20;
const MEMORY_PER_BLOCK: u64 = DECODER_MEMORY + 3 * FIRST_OUTPUT as u64;
/// How many chance magics one block may have. Even one comes only once in some 16 TB.
const MOST_RETRIES: usize = 8;

/// A decoder for one whole stream, on one thread.
pub(super) fn decoder(budget: &Budget) -> Result<Box<dyn Decoder>, Error> {
    budget.allow(DECODER_MEMORY)?;
    Ok(Box::new(Decompress::new(false)))
}

impl Decoder for Decompress {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let before = (self.total_in(), self.total_out());
        let has_ended = match self.decompress(input, out) {
            Ok(Status::MemNeeded) => Err(stream::out_of_memory()),
            Ok(status) => Ok(status == Status::StreamEnd),
            Err(_) => Err(CORRUPT.into()),
        };
        let (read, written) = (self.total_in() - before.0, self.total_out() - before.1);
        Step { read: read as usize, written: written as usize, has_ended }
    }
}

/// A block that is being handed out.
#[derive(Default)]
struct Block {
    output: VecDeque<u8>,
    /// Until it has all been decoded.
    rest: Option<(Decompress, Vec<u8>)>,
}

impl Block {
    fn new(stream: Vec<u8>) -> Result<Self, Error> {
        let mut block =
            Self { output: VecDeque::new(), rest: Some((Decompress::new(false), stream)) };
        block.decode_more().map(|()| block)
    }

    fn decode_more(&mut self) -> Result<(), Error> {
        let Some((mut decoder, stream)) = self.rest.take() else { return Ok(()) };
        let mut output = Vec::from(std::mem::take(&mut self.output));
        output.resize(FIRST_OUTPUT, 0);
        let unread = &stream[decoder.total_in() as usize..];
        let Step { written, has_ended, .. } = decoder.step(unread, &mut output);
        match has_ended? {
            true => output.truncate(written),
            false if written < output.len() => return Err(CORRUPT.into()),
            false => self.rest = Some((decoder, stream)),
        }
        self.output = output.into();
        Ok(())
    }
}

/// Reads all the streams of a file as one.
pub(super) struct Reader {
    /// The bit of the input at which the next block or end starts. Its byte is not consumed.
    position: u64,
    /// Of the stream's blocks so far.
    crc: u32,
    block: Block,
    pool: Pool<(), Result<Block, Error>>,
    /// The bits of the input that each job in the pool has.
    ahead: VecDeque<Range<u64>>,
    most_ahead: usize,
    is_done: bool,
    pub(super) trailing_data: Option<u64>,
    _memory: Reservation,
}

/// Shows the input up to bit `end` or further, if it has so much, and says at which bit that starts.
fn look(input: &mut Input<impl Read>, end: u64) -> Result<(&[u8], u64), Error> {
    let offset = input.offset();
    Ok((input.peek((end.div_ceil(8) - offset) as usize)?, offset * 8))
}

fn field(input: &mut Input<impl Read>, at: u64, count: usize) -> Result<Option<u64>, Error> {
    let (bytes, base) = look(input, at + count as u64)?;
    Ok(bits::get(bytes, (at - base) as usize, count))
}

/// The piece from `start` to the first magic from `from` on: its end, and a stream that holds it.
fn cut(input: &mut Input<impl Read>, start: u64, mut from: u64) -> Result<(u64, Vec<u8>), Error> {
    while from - start < 8 * LONGEST_BLOCK as u64 {
        let wanted = from + 8 * CAPACITY as u64;
        let (bytes, base) = look(input, wanted)?;
        let seen = base + 8 * bytes.len() as u64;
        match bits::find_magic(bytes, (from - base) as usize) {
            Some(end) => {
                let stream = bits::stream_of(bytes, (start - base) as usize, end);
                return Ok((base + end as u64, stream));
            }
            None if seen < wanted => return Err(TRUNCATED.into()),
            None => from = seen - MAGIC_BITS as u64,
        }
    }
    Err(CORRUPT.into())
}

impl Reader {
    pub(super) fn new(input: &mut Input<impl Read>, budget: &Budget) -> Result<Self, Error> {
        budget.allow(MEMORY_PER_BLOCK)?;
        let useful = if budget.threads > 1 { 2 * budget.threads as u64 } else { 1 };
        let most_ahead = (budget.spare() / 2 / MEMORY_PER_BLOCK).clamp(1, useful);
        let mut memory = budget.reserve();
        memory.set(most_ahead * MEMORY_PER_BLOCK);
        Ok(Self {
            position: read_header(input)?,
            crc: 0,
            block: Block::default(),
            pool: Pool::new(budget.threads),
            ahead: VecDeque::new(),
            most_ahead: most_ahead as usize,
            is_done: false,
            trailing_data: None,
            _memory: memory,
        })
    }

    /// Fills some of `out`, which is not empty, or none of it at the end.
    pub(super) fn read(
        &mut self,
        input: &mut Input<impl Read>,
        out: &mut [u8],
    ) -> Result<usize, Error> {
        while self.block.output.is_empty() && !self.is_done {
            match self.block.rest {
                Some(_) => self.block.decode_more()?,
                None => self.advance(input)?,
            }
        }
        // Reading from memory cannot fail.
        Ok(self.block.output.read(out).unwrap_or(0))
    }

    /// Passes one block, or one stream's end.
    fn advance(&mut self, input: &mut Input<impl Read>) -> Result<(), Error> {
        let start = self.position;
        let magic = field(input, start, MAGIC_BITS)?.ok_or(TRUNCATED)?;
        let crc = field(input, start + MAGIC_BITS as u64, CRC_BITS)?.ok_or(TRUNCATED)? as u32;
        match magic {
            BLOCK_MAGIC => {
                self.crc = self.crc.rotate_left(1) ^ crc;
                (self.position, self.block) = self.take_block(input)?;
                input.consume((self.position / 8 - input.offset()) as usize);
            }
            END_MAGIC if crc == std::mem::take(&mut self.crc) => {
                input.consume(((start + MARK_BITS as u64).div_ceil(8) - input.offset()) as usize);
                match stream::has_next(input, FORMAT, &mut self.trailing_data)? {
                    true => self.position = read_header(input)?,
                    false => self.is_done = true,
                }
            }
            _ => return Err(Error::at(start / 8, CORRUPT)),
        }
        Ok(())
    }

    /// The block at the position, and where it ends.
    fn take_block(&mut self, input: &mut Input<impl Read>) -> Result<(u64, Block), Error> {
        let start = self.position;
        // A chance magic leaves jobs that start inside a block.
        while self.ahead.front().is_some_and(|piece| piece.start != start) {
            self.ahead.pop_front();
            self.pool.next();
        }
        self.submit_ahead(input)?;
        let (piece, decoded) = self.ahead.pop_front().zip(self.pool.next()).ok_or(CORRUPT)?;
        let (mut end, mut decoded) = (piece.end, decoded);
        for _ in 0..MOST_RETRIES {
            if decoded.is_ok() {
                break;
            }
            let Ok((further, stream)) = cut(input, start, end + 1) else { break };
            (end, decoded) = (further, Block::new(stream));
        }
        decoded
            .map(|block| (end, block))
            .map_err(|error| Error::at(start / 8, error.cause().clone()))
    }

    /// Gives the threads the pieces that follow. What is wrong further on is found when it is reached.
    fn submit_ahead(&mut self, input: &mut Input<impl Read>) -> Result<(), Error> {
        while self.ahead.len() < self.most_ahead {
            let mut start = self.ahead.back().map_or(self.position, |piece| piece.end);
            // pbzip2 writes a stream for each block.
            if field(input, start, MAGIC_BITS)? == Some(END_MAGIC) {
                start = ((start + MARK_BITS as u64).div_ceil(8) + HEADER_LEN as u64) * 8;
            }
            if field(input, start, MAGIC_BITS)? != Some(BLOCK_MAGIC) {
                break;
            }
            match cut(input, start, start + MARK_BITS as u64) {
                Ok((end, stream)) => {
                    self.ahead.push_back(start..end);
                    self.pool.submit(move |()| Block::new(stream));
                }
                Err(error) if error.cause().category().is_damage() && !self.ahead.is_empty() => {
                    break;
                }
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// Returns the bit at which the stream's first block starts.
fn read_header(input: &mut Input<impl Read>) -> Result<u64, Error> {
    match input.array::<HEADER_LEN>()?.ok_or(TRUNCATED)? {
        [.., b'1'..=b'9'] => Ok(input.offset() * 8),
        _ => Err(CORRUPT.into()),
    }
}
