//! xz, decoded by liblzma. Blocks that state their sizes, as those of `xz -T0` do, go to all threads.

use std::ops::Range;

use liblzma::stream::{self as lzma, MtStreamBuilder, Status, Stream};

use super::stream::{Decoder, Step, out_of_memory};
use crate::model::{Error, ForeignFault, ForeignFormat};
use crate::runtime::Budget;

const FORMAT: ForeignFormat = ForeignFormat::Xz;
/// Where a stream's header names its check, and those that are defined: none, CRC-32, CRC-64, SHA-256.
const CHECK_OFFSET: u64 = 7;
const CHECKS: [u8; 4] = [0, 1, 4, 10];

struct Xz {
    stream: Stream,
    limit: u64,
    names_check: bool,
}

pub(super) fn decoder(budget: &Budget) -> Result<Box<dyn Decoder>, Error> {
    let limit = budget.limit;
    let stream = match budget.threads {
        1 => Stream::new_stream_decoder(limit, 0),
        threads => (MtStreamBuilder::new().threads(threads.min(1 << 10) as u32))
            .memlimit_threading(budget.spare() / 2)
            .memlimit_stop(limit)
            .decoder(),
    };
    Ok(Box::new(Xz { stream: stream.map_err(|it| fault(it, limit))?, limit, names_check: true }))
}

/// For the LZMA data of a zip, which need not have an end mark.
pub(super) fn zip_decoder(budget: &Budget) -> Result<Box<dyn Decoder>, Error> {
    let limit = budget.limit;
    let stream = Stream::new_lzma_decoder(limit).map_err(|it| fault(it, limit))?;
    Ok(Box::new(ZipLzma { lzma: Xz { stream, limit, names_check: false }, header: Vec::new() }))
}

struct ZipLzma {
    lzma: Xz,
    /// As much as has come of a version, a length, and five bytes of properties.
    header: Vec<u8>,
}

impl Decoder for ZipLzma {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        const PROPERTIES: Range<usize> = 4..9;
        const UNKNOWN_SIZE: [u8; 8] = [0xFF; 8];
        let read = input.len().min(PROPERTIES.end - self.header.len());
        if read == 0 {
            return self.lzma.step(input, out);
        }
        self.header.extend(&input[..read]);
        // liblzma wants the header of a .lzma file.
        let has_ended = self.header.get(PROPERTIES).map_or(Ok(false), |properties| {
            self.lzma.step(&[properties, &UNKNOWN_SIZE].concat(), out).has_ended
        });
        Step { read, written: 0, has_ended }
    }
}

fn fault(error: lzma::Error, limit: u64) -> Error {
    match error {
        lzma::Error::MemLimit => ForeignFault::Window { format: FORMAT, limit }.into(),
        lzma::Error::Mem => out_of_memory(),
        lzma::Error::Options => ForeignFault::Unsupported(FORMAT).into(),
        _ => ForeignFault::Corrupt(FORMAT).into(),
    }
}

impl Decoder for Xz {
    fn step(&mut self, input: &[u8], out: &mut [u8]) -> Step {
        let before = (self.stream.total_in(), self.stream.total_out());
        // This has the threads' last blocks waited for.
        let action = if input.is_empty() { lzma::Action::Finish } else { lzma::Action::Run };
        let status = self.stream.process(input, out, action);
        let check = CHECK_OFFSET.checked_sub(before.0).and_then(|at| input.get(at as usize));
        let has_ended = match status {
            Err(error) => Err(fault(error, self.limit)),
            // liblzma would pass over a check that it does not know.
            Ok(_) if self.names_check && check.is_some_and(|it| !CHECKS.contains(it)) => {
                Err(ForeignFault::Unsupported(FORMAT).into())
            }
            Ok(status) => Ok(status == Status::StreamEnd),
        };
        let (read, written) =
            (self.stream.total_in() - before.0, self.stream.total_out() - before.1);
        Step { read: read as usize, written: written as usize, has_ended }
    }
}
