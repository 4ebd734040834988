//! Encoding: a parser turns one segment after another into sequences, and segments with similar
//! statistics are gathered into a chunk that shares its codes.

mod adaptive;
mod bytes;
mod chunk;
mod parse;
mod parsed;
mod statistics;

use crate::huffman::stream;
use crate::limit::assert_fits;
use crate::{Kernels, Level, Meter};
pub(crate) use adaptive::Adapting;
use adaptive::{AdaptiveChunk, Trial};
use chunk::Chunk;
use parse::Parser;
pub(super) use parsed::SEGMENT;
use pleat_format::Method;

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
        self.encode_metered(data, Adapting::Never, out, &Meter::default());
    }

    /// Returns the method that the result needs, which is `lz` unless a chunk is adaptive.
    pub(crate) fn encode_metered(
        &mut self,
        data: &[u8],
        adapting: Adapting,
        out: &mut Vec<u8>,
        meter: &Meter,
    ) -> Method {
        assert_fits(data);
        let Self { kernels, parser, chunk_overhead, writer, chunk, segment } = self;
        let mut trial = (adapting == Adapting::WhereItPays).then(Trial::new);
        let mut adaptive = (adapting == Adapting::Always).then(AdaptiveChunk::new);
        parser.start(data);
        let mut done = 0;
        while done < data.len() {
            meter.reach(done);
            let model = trial.as_ref().map_or(adaptive.as_ref().map(|it| &it.model), Trial::winner);
            let parsed = parser.parse(*kernels, data, model);
            kernels.run_widest(
                #[inline(always)]
                || segment.fill(data, parsed),
            );
            done = parsed.covered(data).end;
            trial.iter_mut().for_each(|trial| trial.judge(*kernels, data, parsed, segment));
            if trial.as_ref().map_or(adaptive.is_some(), |trial| trial.winner().is_some()) {
                chunk.write(*kernels, writer, out);
                adaptive.get_or_insert_with(AdaptiveChunk::new).append(
                    *kernels,
                    (data, parsed),
                    segment,
                    out,
                );
            } else {
                adaptive.iter_mut().for_each(|adaptive| adaptive.write(*kernels, out));
                if !kernels.run_widest(
                    #[inline(always)]
                    || chunk.should_take(segment, *chunk_overhead),
                ) {
                    chunk.write(*kernels, writer, out);
                }
                chunk.append(segment);
            }
            parser.learn(&segment.statistics);
        }
        chunk.write(*kernels, writer, out);
        let Some(mut adaptive) = adaptive else { return Method::Lz };
        adaptive.write(*kernels, out);
        Method::AdaptiveLz
    }
}
