//! Chooses the segments that are coded adaptively, and gathers them into chunks.

use pleat_format::fields::put_number;

use super::chunk::Chunk;
use super::parsed::Parsed;
use crate::Kernels;
use crate::entropy_estimate::BIT;
use crate::lz::adaptive::{Coder, Counter, MARK, Model, Sequence, Surroundings, Writer};
use crate::lz::layout::{LONG, MIN_MATCH, REPEATS};

/// An adaptive chunk takes several times as long to decode, so each of its nibbles must save this much.
const LEAST_SAVING: u32 = BIT / 10;
/// With one adaptive nibble for this many bytes, a block still decodes about as fast as with zstd.
const BYTES_PER_NIBBLE: usize = 12;
/// Nibbles beyond those raise the price by [`LEAST_SAVING`] for each such share of the block's length.
/// So the segments that gain most get the reader's time.
const EXCESS_SHARE: usize = 48;
/// A block counts as at least this long there, since a short one is decoded in no time.
const LEAST_LEN: usize = 8 << 20;

/// Which segments are coded adaptively.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Adapting {
    Never,
    /// Those that get enough smaller for the time that they cost a reader.
    WhereItPays,
    Always,
}

/// Finds out whether adaptive coding pays.
pub(super) struct Trial {
    /// It learns from every segment. The real one sees only those that it codes, and so would never
    /// become good enough to be chosen.
    model: Model,
    /// What the latest segments have saved beyond the least, the older ones counting less.
    gain: i64,
    /// The nibbles of the segments that have won.
    spent: usize,
}

impl Trial {
    pub(super) fn new() -> Self {
        Self { model: Model::new(), gain: 0, spent: 0 }
    }

    /// The model, while it pays.
    pub(super) fn winner(&self) -> Option<&Model> {
        (self.gain > 0).then_some(&self.model)
    }

    /// Tries what was `parsed`, whose plain form is `segment`.
    pub(super) fn judge(
        &mut self,
        kernels: Kernels,
        data: &[u8],
        parsed: &Parsed,
        segment: &Chunk,
    ) {
        let mut counters = <[Counter; 2]>::default();
        kernels.run(
            #[inline(always)]
            || code(&mut self.model, &mut counters, data, parsed, segment.classes()),
        );
        let nibbles: u64 = counters.iter().map(|it| u64::from(it.nibbles)).sum();
        let cost: u64 = counters.iter().map(|it| it.cost).sum();
        let excess = self.spent.saturating_sub(parsed.covered(data).end / BYTES_PER_NIBBLE);
        let step = data.len().max(LEAST_LEN) / EXCESS_SHARE;
        let least = nibbles * u64::from(LEAST_SAVING) * (step + excess) as u64 / step as u64;
        self.gain =
            self.gain / 2 + segment.statistics.huffman_cost() as i64 - (cost + least) as i64;
        self.spent += if self.gain > 0 { nibbles as usize } else { 0 };
    }
}

pub(super) struct AdaptiveChunk {
    pub(super) model: Model,
    /// The same segments in plain form, which has their counts, long lengths and extra bits.
    plain: Chunk,
    /// For literals and for sequences.
    writers: [Writer; 2],
}

impl AdaptiveChunk {
    pub(super) fn new() -> Self {
        Self { model: Model::new(), plain: Chunk::default(), writers: Default::default() }
    }

    /// Adds what was `parsed`, whose plain form is `segment`. A full chunk goes to `out` first.
    pub(super) fn append(
        &mut self,
        kernels: Kernels,
        (data, parsed): (&[u8], &Parsed),
        segment: &Chunk,
        out: &mut Vec<u8>,
    ) {
        // The segment's first literal is coded as the first of a run, which it must then be.
        if self.plain.ends_in_literals || !self.plain.can_take(segment) {
            self.write(kernels, out);
        }
        kernels.run(
            #[inline(always)]
            || code(&mut self.model, &mut self.writers, data, parsed, segment.classes()),
        );
        self.plain.append(segment);
    }

    /// Appends the chunk, unless it is empty, and empties it.
    pub(super) fn write(&mut self, kernels: Kernels, out: &mut Vec<u8>) {
        if self.plain.is_empty() {
            return;
        }
        out.extend(MARK);
        put_number(out, self.plain.literal_count() as u64);
        put_number(out, self.plain.sequence_count() as u64);
        self.writers.iter_mut().for_each(|writer| writer.write(out));
        self.plain.write_raw_parts(kernels, out);
        self.plain.clear();
    }
}

#[inline(always)]
fn code(
    model: &mut Model,
    [literals, sequences]: &mut [impl Coder; 2],
    data: &[u8],
    parsed: &Parsed,
    classes: &[u8],
) {
    let (covered, distances) =
        (parsed.covered(data), &parsed.distances_with_history()[REPEATS - 1..]);
    let mut position = covered.start;
    for (index, &distance) in distances.iter().enumerate() {
        let run = parsed.literals().get(index).map_or(covered.end - position, |&run| run as usize);
        for at in position..position + run {
            let around = Surroundings::at(data, at, distance as usize, at == position);
            model.literal(literals, around, data[at]);
        }
        let Some(&length) = parsed.lengths().get(index) else { break };
        let short = |value: usize| value.min(LONG.into()) as u8;
        let sequence = Sequence {
            run: short(run),
            length: short(length as usize - MIN_MATCH),
            class: classes[index],
        };
        model.sequence(sequences, sequence);
        position += run + length as usize;
    }
}
