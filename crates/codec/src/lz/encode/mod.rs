//! Encoding: a parser turns one segment after another into sequences, and segments with similar
//! statistics are gathered into a chunk that shares its codes.

mod bytes;
mod chunk;
mod parse;
mod parsed;
mod statistics;

use crate::huffman::stream;
use crate::limit::assert_fits;
use crate::{Kernels, Level, Meter};
use chunk::Chunk;
use parse::Parser;
pub(super) use parsed::SEGMENT;

pub(crate) struct Encoder {
    kernels: Kernels,
    parser: Parser,
    chunk_overhead: u64,
    writer: stream::Writer,
    /// The chunk being gathered, and the segment that may join it.
    chunk: Chunk,
    segment: Chunk,
}

impl Encoder {
    pub(crate) fn new(kernels: Kernels, level: Level) -> Self {
        let writer = stream::Writer::new(kernels, stream::optimal_lengths);
        Self {
            kernels,
            parser: Parser::new(level),
            chunk_overhead: statistics::chunk_overhead(level),
            writer,
            chunk: Chunk::default(),
            segment: Chunk::default(),
        }
    }

    /// About how many bytes an encoder takes for a block of `len`.
    pub(crate) fn memory(level: Level, len: usize) -> usize {
        Parser::memory(level, len) + 16 * len.min(4 * SEGMENT)
    }

    pub(crate) fn encode(&mut self, data: &[u8], out: &mut Vec<u8>) {
        self.encode_metered(data, out, &Meter::default());
    }

    pub(crate) fn encode_metered(&mut self, data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
        assert_fits(data);
        let Self { kernels, parser, chunk_overhead, writer, chunk, segment } = self;
        parser.start(data);
        let mut done = 0;
        while done < data.len() {
            meter.reach(done);
            let parsed = parser.parse(*kernels, data);
            kernels.run_widest(
                #[inline(always)]
                || segment.fill(data, parsed),
            );
            done = parsed.covered(data).end;
            parser.learn(&segment.statistics);
            if !kernels.run_widest(
                #[inline(always)]
                || chunk.should_take(segment, *chunk_overhead),
            ) {
                chunk.write(*kernels, writer, out);
            }
            chunk.append(segment);
        }
        chunk.write(*kernels, writer, out);
    }
}
