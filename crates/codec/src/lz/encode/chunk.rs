//! Splits sequences over a chunk's streams, and writes the chunk.

use std::hint::select_unpredictable;
use std::ops::Range;

use pleat_format::fields::{put_bytes, put_number};

use super::parsed::Parsed;
use super::statistics::{STREAMS, Statistics, StreamKind};
use crate::Kernels;
use crate::huffman::stream;
use crate::lz::layout::{
    LITERAL_BITS, LITERAL_ESCAPE, LONG, MATCH_ESCAPE, MAX_EXTRA_BITS, MAX_LITERALS, MAX_SEQUENCES,
    MIN_MATCH, REPEATS, extra_width, split_distance,
};
use crate::packer::{Packer, WORD};
use crate::prefix::histogram;

/// The fixed size of most literal copies.
const LITERAL_STEP: usize = 32;

#[derive(Default)]
pub(super) struct Chunk {
    /// In the order of [`StreamKind`].
    streams: [Vec<u8>; STREAMS],
    long_lengths: Vec<u8>,
    /// One value for each sequence, as wide as its class says.
    extras: Vec<u32>,
    pub(super) ends_in_literals: bool,
    pub(super) statistics: Statistics,
    scratch: Vec<u8>,
}

impl Chunk {
    pub(super) fn literal_count(&self) -> usize {
        self.streams[StreamKind::Literals as usize].len()
    }

    pub(super) fn sequence_count(&self) -> usize {
        self.extras.len()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.literal_count() + self.sequence_count() == 0
    }

    pub(super) fn classes(&self) -> &[u8] {
        &self.streams[StreamKind::Classes as usize]
    }

    /// Becomes the chunk for what was `parsed` of `data`.
    #[inline(always)]
    pub(super) fn fill(&mut self, data: &[u8], parsed: &Parsed) {
        self.ends_in_literals = parsed.ends_in_literals(data);
        self.fill_literals(data, parsed);
        self.fill_tokens(parsed);
        self.fill_classes(parsed);
        for (counts, stream) in self.statistics.counts.iter_mut().zip(&self.streams) {
            *counts = histogram(stream);
        }
    }

    #[inline(always)]
    fn fill_literals(&mut self, data: &[u8], parsed: &Parsed) {
        let Range { start: mut position, end } = parsed.covered(data);
        let (runs, lengths) = (parsed.literals(), parsed.lengths());
        let count = end - position - lengths.iter().sum::<u32>() as usize;
        let stream = &mut self.streams[StreamKind::Literals as usize];
        stream.resize(count + LITERAL_STEP, 0);
        let (literals, mut filled) = (&mut stream[..], 0);
        for (&run, &length) in runs.iter().zip(lengths) {
            let run = run as usize;
            match data[position..].first_chunk::<LITERAL_STEP>() {
                Some(step) if run <= LITERAL_STEP => {
                    literals[filled..filled + LITERAL_STEP].copy_from_slice(step)
                }
                _ => {
                    literals[filled..filled + run].copy_from_slice(&data[position..position + run])
                }
            }
            filled += run;
            position += run + length as usize;
        }
        literals[filled..count].copy_from_slice(&data[position..end]);
        stream.truncate(count);
    }

    #[inline(always)]
    fn fill_tokens(&mut self, parsed: &Parsed) {
        let [_, tokens, _, literal_escapes, match_escapes] = &mut self.streams;
        let pairs = || {
            parsed
                .literals()
                .iter()
                .zip(parsed.lengths())
                .map(|(&run, &length)| (run, length - MIN_MATCH as u32))
        };
        let field = |value: u32, escape: u8| value.min(escape.into()) as u8;
        tokens.resize(parsed.count(), 0);
        for (token, (run, length)) in tokens.iter_mut().zip(pairs()) {
            *token = field(run, LITERAL_ESCAPE) | field(length, MATCH_ESCAPE) << LITERAL_BITS;
        }

        self.long_lengths.clear();
        literal_escapes.resize(parsed.count(), 0);
        match_escapes.resize(parsed.count(), 0);
        let (escapes, mut taken) = ([&mut literal_escapes[..], &mut match_escapes[..]], [0; 2]);
        for (run, length) in pairs() {
            escapes[0][taken[0]] = run as u8;
            escapes[1][taken[1]] = length as u8;
            if run.max(length) >= LONG.into() {
                for (index, value) in
                    [run, length].into_iter().enumerate().filter(|&(_, value)| value >= LONG.into())
                {
                    escapes[index][taken[index]] = LONG;
                    put_number(&mut self.long_lengths, (value - u32::from(LONG)).into());
                }
            }
            taken[0] += usize::from(run >= LITERAL_ESCAPE.into());
            taken[1] += usize::from(length >= MATCH_ESCAPE.into());
        }
        literal_escapes.truncate(taken[0]);
        match_escapes.truncate(taken[1]);
    }

    /// Any distance that one of the last sequences had is repeated, whether or not the parser meant to.
    #[inline(always)]
    fn fill_classes(&mut self, parsed: &Parsed) {
        let (classes, count) = (&mut self.streams[StreamKind::Classes as usize], parsed.count());
        classes.resize(count, 0);
        self.extras.resize(count, 0);
        let windows = parsed.distances_with_history().windows(REPEATS + 1);
        for ((class, extra), window) in classes.iter_mut().zip(&mut self.extras).zip(windows) {
            let distance = window[REPEATS];
            let (mut chosen, bits) = split_distance(distance);
            for (age, &earlier) in window[..REPEATS].iter().enumerate() {
                chosen =
                    select_unpredictable(earlier == distance, (REPEATS - 1 - age) as u32, chosen);
            }
            *class = chosen as u8;
            *extra = select_unpredictable(chosen < REPEATS as u32, 0, bits);
        }
    }

    pub(super) fn can_take(&self, next: &Self) -> bool {
        !(self.ends_in_literals && next.sequence_count() > 0)
            && self.literal_count() + next.literal_count() <= MAX_LITERALS
            && self.sequence_count() + next.sequence_count() <= MAX_SEQUENCES
    }

    /// Whether `next` can join this chunk, and would cost more with codes of its own.
    #[inline(always)]
    pub(super) fn should_take(&self, next: &Self, overhead: u64) -> bool {
        self.can_take(next) && self.statistics.should_share_codes(&next.statistics, overhead)
    }

    pub(super) fn append(&mut self, other: &Self) {
        self.ends_in_literals |= other.ends_in_literals;
        self.streams
            .iter_mut()
            .zip(&other.streams)
            .for_each(|(stream, more)| stream.extend_from_slice(more));
        self.long_lengths.extend_from_slice(&other.long_lengths);
        self.extras.extend_from_slice(&other.extras);
        self.statistics.add(&other.statistics);
    }

    /// Appends the chunk, unless it is empty, and empties it.
    pub(super) fn write(
        &mut self,
        kernels: Kernels,
        writer: &mut stream::Writer,
        out: &mut Vec<u8>,
    ) {
        if self.is_empty() {
            return;
        }
        put_number(out, self.literal_count() as u64);
        put_number(out, self.sequence_count() as u64);
        let has_sequences = self.sequence_count() > 0;
        for (index, (stream, counts)) in
            self.streams.iter().zip(&self.statistics.counts).enumerate()
        {
            if has_sequences && index >= StreamKind::LiteralEscapes as usize {
                put_number(out, stream.len() as u64);
            }
            writer.write_counted(stream, counts, out);
        }
        if has_sequences {
            self.write_raw_parts(kernels, out);
        }
        self.clear();
    }

    /// Appends the long lengths and the extra bits.
    pub(super) fn write_raw_parts(&mut self, kernels: Kernels, out: &mut Vec<u8>) {
        put_bytes(out, &self.long_lengths);
        let len = kernels.run(
            #[inline(always)]
            || self.pack_extras(),
        );
        put_bytes(out, &self.scratch[..len]);
    }

    pub(super) fn clear(&mut self) {
        self.streams.iter_mut().for_each(Vec::clear);
        self.long_lengths.clear();
        self.extras.clear();
        self.ends_in_literals = false;
        self.statistics = Statistics::default();
    }

    /// Puts the extra bits at the start of `scratch`, and returns their length in bytes.
    #[inline(always)]
    fn pack_extras(&mut self) -> usize {
        let room = self.extras.len() * MAX_EXTRA_BITS as usize / 8 + 2 * WORD;
        self.scratch.resize(self.scratch.len().max(room), 0);
        let mut packer = Packer::new(&mut self.scratch);
        let (class_pairs, last_class) = self.streams[StreamKind::Classes as usize].as_chunks::<2>();
        let (extra_pairs, last_extra) = self.extras.as_chunks::<2>();
        for (classes, extras) in class_pairs.iter().zip(extra_pairs) {
            let widths = [extra_width(classes[0]), extra_width(classes[1])];
            packer.put(
                u64::from(extras[0]) << widths[1] | u64::from(extras[1]),
                (widths[0] + widths[1]) as usize,
            );
        }
        for (&class, &extra) in last_class.iter().zip(last_extra) {
            packer.put(extra.into(), extra_width(class) as usize);
        }
        packer.len()
    }
}
