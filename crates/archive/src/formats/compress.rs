//! The `.Z` format of `compress`: a three-byte header, then LZW codes, lowest bit first.
//!
//! Codes come in groups of eight, which at a width of n bits fill n bytes. When the width changes
//! or the dictionary is emptied, the rest of the group is padding. There is no checksum and no
//! mark at the end.

use std::io::{self, Read, Write};

use pleat_codec::lzw::dictionary::{Decoder, Encoder, Payoff, Shape};

use crate::model::{Error, ForeignFault, ForeignFormat};
use crate::runtime::{CAPACITY, Input};

const SIGNATURE: [u8; 2] = [0x1F, 0x9D];
/// The header's last byte is the greatest width, with this bit if there is a [`CLEAR`] code.
const BLOCK_MODE: u8 = 0x80;
const CLEAR: u16 = 256;
const LEAST_WIDTH: u32 = 9;
const GREATEST_WIDTH: u32 = 16;
const GROUP: u32 = 8;
const TRUNCATED: ForeignFault = ForeignFault::Truncated(ForeignFormat::Compress);

/// About how many bytes a dictionary and its output take, in either direction.
pub(super) const MEMORY: u64 = 2 << 20;

/// The width of each code, which follows from how many came before it.
#[derive(Clone, Copy)]
struct Widths {
    first_free: u32,
    capacity: u32,
    /// The highest code that may come next, or the capacity once the dictionary is full.
    highest: u32,
}

impl Widths {
    fn new(greatest: u32, is_block_mode: bool) -> Self {
        let first_free = u32::from(CLEAR) + u32::from(is_block_mode);
        Self { first_free, capacity: 1 << greatest, highest: first_free - 1 }
    }

    fn shape(&self) -> Shape {
        Shape::new(0..=u8::MAX, self.first_free, self.capacity).expect("the width is 9 to 16")
    }

    /// A full dictionary of 9-bit codes is read with 10 bits, as by compress 4 and by gunzip.
    fn current(&self) -> u32 {
        let greatest = self.capacity.ilog2().max(LEAST_WIDTH + 1);
        (self.highest.ilog2() + 1).clamp(LEAST_WIDTH, greatest)
    }

    fn advance(&mut self) {
        self.highest = self.capacity.min(self.highest + 1);
    }

    fn reset(&mut self) {
        self.highest = self.first_free - 1;
    }
}

pub(super) struct Reader {
    decoder: Decoder,
    widths: Widths,
    clear: Option<u16>,
    /// `spelled[taken..]` is decoded but not yet handed out.
    spelled: Vec<u8>,
    taken: usize,
    /// Waits until the bytes before it are handed out.
    failure: Option<Error>,
}

impl Reader {
    pub(super) fn new(input: &mut Input<impl Read>) -> Result<Self, Error> {
        let [_, _, flags] = input.array()?.ok_or(TRUNCATED)?;
        let (greatest, is_block_mode) = (u32::from(flags & !BLOCK_MODE), flags & BLOCK_MODE != 0);
        if !(LEAST_WIDTH..=GREATEST_WIDTH).contains(&greatest) {
            return Err(Error::at(0, ForeignFault::CompressHeader));
        }
        let widths = Widths::new(greatest, is_block_mode);
        let (decoder, clear) = (Decoder::new(&widths.shape()), is_block_mode.then_some(CLEAR));
        Ok(Self { decoder, widths, clear, spelled: Vec::new(), taken: 0, failure: None })
    }

    /// Fills some of `out`, which is not empty, or none of it at the end.
    pub(super) fn read(
        &mut self,
        input: &mut Input<impl Read>,
        out: &mut [u8],
    ) -> Result<usize, Error> {
        if self.taken == self.spelled.len() {
            self.spelled.clear();
            self.taken = 0;
            while self.failure.is_none() && self.spelled.len() < out.len() {
                match self.read_group(input) {
                    Ok(true) => {}
                    Ok(false) => break,
                    Err(error) => self.failure = Some(error),
                }
            }
        }
        let count = out.len().min(self.spelled.len() - self.taken);
        out[..count].copy_from_slice(&self.spelled[self.taken..][..count]);
        self.taken += count;
        self.failure.take_if(|_| count == 0).map_or(Ok(count), Err)
    }

    /// Returns false at the end.
    fn read_group(&mut self, input: &mut Input<impl Read>) -> Result<bool, Error> {
        let (width, offset) = (self.widths.current(), input.offset());
        let bytes = input.peek(width as usize)?;
        let len = bytes.len().min(width as usize);
        let mut group = [0; size_of::<u128>()];
        group[..len].copy_from_slice(&bytes[..len]);
        input.consume(len);

        let (mut bits, mut left) = (u128::from_le_bytes(group), len as u32 * u8::BITS);
        while left >= width && self.widths.current() == width {
            let code = (bits as u32 & ((1 << width) - 1)) as u16;
            (bits, left) = (bits >> width, left - width);
            if Some(code) == self.clear {
                self.decoder.reset();
                self.widths.reset();
                break;
            }
            let phrase = self.decoder.expand(code);
            let phrase = phrase.map_err(|_| Error::at(offset, ForeignFault::CompressCode))?;
            self.spelled.extend_from_slice(phrase);
            self.widths.advance();
        }
        // Only zeros follow the last code: those that complete its byte, or that pad a tape's record.
        if len < width as usize && bits != 0 {
            return Err(TRUNCATED.into());
        }
        Ok(len > 0)
    }
}

/// Writes block mode with up to 16 bits, as `compress` does by default.
pub(super) struct Writer {
    encoder: Encoder,
    widths: Widths,
    payoff: Payoff,
    /// The input bytes of the phrase that has no code yet.
    phrase_len: usize,
    /// The open group is the lowest `held` bits.
    group: u128,
    held: u32,
    coded: Vec<u8>,
}

impl Writer {
    pub(super) fn new() -> Self {
        let widths = Widths::new(GREATEST_WIDTH, true);
        Self {
            encoder: Encoder::new(&widths.shape()),
            widths,
            payoff: Payoff::default(),
            phrase_len: 0,
            group: 0,
            held: 0,
            coded: [&SIGNATURE[..], &[BLOCK_MODE | GREATEST_WIDTH as u8]].concat(),
        }
    }

    pub(super) fn write(&mut self, mut bytes: &[u8], out: &mut impl Write) -> io::Result<()> {
        loop {
            let (before, is_full) = (bytes.len(), self.widths.highest == self.widths.capacity);
            let code = self.encoder.next_code(&mut bytes);
            self.phrase_len += before - bytes.len();
            let Some(code) = code else { return Ok(()) };
            // In block mode every width lasts for whole groups, so only `CLEAR` needs padding.
            let width = self.put(code);
            self.widths.advance();
            if self.payoff.calls_for_reset(std::mem::take(&mut self.phrase_len), width, is_full) {
                self.put(CLEAR);
                if self.held > 0 {
                    self.close_group(width);
                }
                self.encoder.reset();
                self.widths.reset();
            }
            if self.coded.len() >= CAPACITY {
                out.write_all(&self.coded)?;
                self.coded.clear();
            }
        }
    }

    pub(super) fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        if let Some(code) = self.encoder.reset() {
            self.put(code);
        }
        self.close_group(self.held.div_ceil(u8::BITS));
        out.write_all(&self.coded)
    }

    /// Returns the code's width.
    fn put(&mut self, code: u16) -> u32 {
        let width = self.widths.current();
        self.group |= u128::from(code) << self.held;
        self.held += width;
        if self.held == GROUP * width {
            self.close_group(width);
        }
        width
    }

    fn close_group(&mut self, len: u32) {
        self.coded.extend_from_slice(&self.group.to_le_bytes()[..len as usize]);
        (self.group, self.held) = (0, 0);
    }
}
