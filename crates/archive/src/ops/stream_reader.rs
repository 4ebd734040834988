use std::collections::VecDeque;
use std::io::{self, Read};
use std::ops::Range;

use super::pipeline::Pipeline;
use crate::container::read::{Block, Data, Event, Input, Walker};
use crate::model::{Cause, Corruption, Error, ReadOptions, Resources};

/// Decompresses a plain stream or a lone file, and any more that are joined to it.
///
/// Bytes are handed out only after their block has been checked. Damage, truncation, trailing
/// data and a tree are errors, and stay so. See [`StreamWriter`](crate::StreamWriter) for an example.
pub struct StreamReader<R> {
    pipeline: Result<Pipeline<R>, Error>,
    buffer: Vec<u8>,
    /// What is left of the current block: zeros, then a range of `buffer`, and so on.
    runs: VecDeque<(u64, Range<usize>)>,
}

impl<R: Read> StreamReader<R> {
    /// Reads from `source` on all cores.
    pub fn new(source: R) -> Self {
        Self::with_resources(source, Resources::default())
    }

    /// Reads from `source` within limits on threads and memory.
    pub fn with_resources(source: R, resources: Resources) -> Self {
        let options = ReadOptions { lone_only: true, resources, ..ReadOptions::default() };
        let walker = Walker::new(Input::streaming(source), &options, true, &options.budget());
        Self {
            pipeline: walker.map(|walker| Pipeline::new(walker, true, None)),
            buffer: Vec::new(),
            runs: VecDeque::new(),
        }
    }

    /// Returns false at the end.
    fn next_block(&mut self) -> Result<bool, Error> {
        let pipeline = self.pipeline.as_mut().map_err(|error| error.clone())?;
        pipeline.buffers.give(std::mem::take(&mut self.buffer));
        let Block { members, data, .. } = match pipeline.next() {
            None => return Ok(false),
            Some(Event::Block(block)) => block,
            Some(Event::Fault(error) | Event::Fatal(error)) => return Err(error),
            Some(Event::Warning(_)) => return Err(Corruption::LeftoverBytes.into()),
        };
        match data {
            Data::Decoded(buffer) => self.buffer = buffer,
            Data::Damaged(cause) => return Err(cause.unwrap_or(Cause::Lost.into())),
            Data::Unneeded | Data::Stored { .. } => {}
        }
        for piece in members.iter().filter_map(|member| member.piece.as_ref()) {
            if piece.has_unread_bytes {
                return Err(Cause::Unread.into());
            }
            let mut end = piece.start();
            for (offset, range) in piece.closed_extents() {
                self.runs.push_back((offset - end, range.clone()));
                end = offset + range.len() as u64;
            }
        }
        Ok(true)
    }
}

impl<R: Read> Read for StreamReader<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.runs.front_mut() {
                Some((zeros @ 1.., _)) => {
                    let count = (*zeros).min(out.len() as u64) as usize;
                    out[..count].fill(0);
                    *zeros -= count as u64;
                    return Ok(count);
                }
                Some((_, range)) if range.start < range.end => {
                    let count = (&self.buffer[range.clone()]).read(out)?;
                    range.start += count;
                    return Ok(count);
                }
                Some(_) => drop(self.runs.pop_front()),
                None => {
                    if !self.next_block().inspect_err(|error| self.pipeline = Err(error.clone()))? {
                        return Ok(0);
                    }
                }
            }
        }
    }
}
