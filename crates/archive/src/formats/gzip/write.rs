//! One member, deflated on all threads.

use std::io::{self, Write};

use crc32fast::Hasher;

use super::{DEFLATE, Origin, SIGNATURE, flag};
use crate::formats::deflate::{self, CHUNK, Deflater, WINDOW};
use crate::model::{Error, Level};
use crate::runtime::{Budget, Buffers, Pool};

const SLOWEST: u8 = 2;
const FASTEST: u8 = 4;
const UNIX: u8 = 3;

pub(crate) struct Writer {
    level: Level,
    pool: Pool<(), io::Result<(Vec<u8>, Hasher)>>,
    in_flight: usize,
    buffers: Buffers,
    /// The window, of `primed` bytes, and then the chunk so far.
    chunk: Vec<u8>,
    primed: usize,
    /// Goes out in front of the first chunk.
    header: Vec<u8>,
    crc: Hasher,
    len: u32,
}

fn header(origin: &Origin, level: Level) -> Vec<u8> {
    let seconds = origin.modified.and_then(|time| u32::try_from(time.seconds).ok());
    let effort = match level {
        Level::FASTEST => FASTEST,
        Level::BEST => SLOWEST,
        _ => 0,
    };
    let mut header = SIGNATURE.to_vec();
    header.extend([DEFLATE, if origin.name.is_some() { flag::NAME } else { 0 }]);
    header.extend(seconds.unwrap_or(0).to_le_bytes());
    header.extend([effort, UNIX]);
    header.extend(origin.name.iter().flat_map(|name| name.iter().chain(&[0])));
    header
}

impl Writer {
    pub(crate) fn new(origin: &Origin, level: Level, budget: &Budget) -> Result<Self, Error> {
        Ok(Self {
            level,
            pool: Pool::new(budget.threads),
            in_flight: deflate::most_in_flight(budget)?,
            buffers: Buffers::default(),
            chunk: Vec::new(),
            primed: 0,
            header: header(origin, level),
            crc: Hasher::new(),
            len: 0,
        })
    }

    pub(crate) fn write(&mut self, mut bytes: &[u8], out: &mut impl Write) -> io::Result<()> {
        self.len = self.len.wrapping_add(bytes.len() as u32);
        loop {
            let room = self.primed + CHUNK - self.chunk.len();
            let (now, later) = bytes.split_at(room.min(bytes.len()));
            self.chunk.extend_from_slice(now);
            if later.is_empty() {
                return Ok(());
            }
            self.submit(false);
            self.drain_to(self.in_flight - 1, out)?;
            bytes = later;
        }
    }

    pub(crate) fn finish(mut self, out: &mut impl Write) -> io::Result<()> {
        self.submit(true);
        self.drain_to(0, out)?;
        out.write_all([self.crc.finalize(), self.len].map(u32::to_le_bytes).as_flattened())
    }

    fn submit(&mut self, is_last: bool) {
        let (level, primed, buffers) = (self.level, self.primed, self.buffers.clone());
        let chunk = std::mem::replace(&mut self.chunk, buffers.take());
        self.chunk.clear();
        self.chunk.extend_from_slice(&chunk[chunk.len().saturating_sub(WINDOW)..]);
        self.primed = self.chunk.len();
        self.pool.submit(move |()| {
            let (window, data) = chunk.split_at(primed);
            let (mut deflated, mut crc) = (buffers.take(), Hasher::new());
            deflated.clear();
            Deflater::new(level).chunk((window, data), is_last, &mut deflated)?;
            crc.update(data);
            buffers.give(chunk);
            Ok((deflated, crc))
        });
    }

    fn drain_to(&mut self, in_flight: usize, out: &mut impl Write) -> io::Result<()> {
        while self.pool.len() > in_flight
            && let Some(result) = self.pool.next()
        {
            let (deflated, crc) = result?;
            out.write_all(&std::mem::take(&mut self.header))?;
            out.write_all(&deflated)?;
            self.crc.combine(&crc);
            self.buffers.give(deflated);
        }
        Ok(())
    }
}
