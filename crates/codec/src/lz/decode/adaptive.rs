//! Decodes an adaptive chunk: a batch of sequences, and then its literals between the copies.

use std::hint::select_unpredictable;

use pleat_format::bits::BitReader;
use pleat_format::fields::Fields;

use super::batch::{BATCH, Batch, HISTORY};
use super::copy::{copy_match, full_length};
use super::counts;
use crate::cpu::prefetch;
use crate::lz::adaptive::{Model, Reader, Sequence, Surroundings};
use crate::lz::layout::{MAX_CLASS, MIN_MATCH, REPEATS, extra_width, join_distance};
use crate::{DecodeError, Kernels};

/// Returns where the chunk's output ends.
pub(super) fn decode_chunk(
    kernels: Kernels,
    fields: &mut Fields<'_>,
    (model, batch): (&mut Model, &mut Batch),
    out: &mut [u8],
    position: usize,
) -> Result<usize, DecodeError> {
    let (literal_count, sequence_count) = counts(fields)?;
    let (literals, mut sequences) = (Reader::new(fields.bytes()?)?, Reader::new(fields.bytes()?)?);
    let (long_lengths, mut extra_bits) =
        (Fields::new(fields.bytes()?), BitReader::new(fields.bytes()?));
    let mut output = Output { out, position, literals, literals_left: literal_count, long_lengths };
    kernels.run(
        #[inline(always)]
        || {
            for start in (0..sequence_count).step_by(BATCH) {
                let count = BATCH.min(sequence_count - start);
                read_batch(model, (&mut sequences, &mut extra_bits), batch, count, &output)?;
                output.add_batch(model, batch, count)?;
                batch.keep_history(count);
            }
            output.add_literals(model, output.literals_left, batch.distances[HISTORY - 1])
        },
    )?;
    sequences.finish().and(output.literals.finish())?;
    extra_bits.finish_exactly().and(output.long_lengths.finish())?;
    Ok(output.position)
}

#[inline(always)]
fn read_batch(
    model: &mut Model,
    (sequences, extra_bits): (&mut Reader<'_>, &mut BitReader<'_>),
    batch: &mut Batch,
    count: usize,
    output: &Output<'_>,
) -> Result<(), DecodeError> {
    // A local copy stays in registers.
    let (mut reader, mut position) = (*sequences, output.position);
    for index in 0..count.min(BATCH) {
        let Sequence { run, length, class } = model.sequence(&mut reader, Sequence::default());
        if class > MAX_CLASS {
            return Err(DecodeError::Code);
        }
        let new = join_distance(class, extra_bits.take(extra_width(class)));
        let repeated = batch.distances[HISTORY + index - 1 - usize::from(class) % REPEATS];
        let distance = select_unpredictable(usize::from(class) < REPEATS, repeated, new);
        (batch.literals[index], batch.lengths[index], batch.distances[HISTORY + index]) =
            (run, length, distance);
        // After a long length, the rest of the batch fetches in vain.
        position += usize::from(run);
        let source = position.wrapping_sub(distance as usize);
        prefetch(output.out, source);
        prefetch(output.out, source.wrapping_add(usize::from(length) + 2 * MIN_MATCH));
        position += usize::from(length) + MIN_MATCH;
    }
    *sequences = reader;
    Ok(())
}

struct Output<'a> {
    out: &'a mut [u8],
    position: usize,
    literals: Reader<'a>,
    literals_left: usize,
    long_lengths: Fields<'a>,
}

impl Output<'_> {
    #[inline(always)]
    fn add_batch(
        &mut self,
        model: &mut Model,
        batch: &Batch,
        count: usize,
    ) -> Result<(), DecodeError> {
        for index in 0..count.min(BATCH) {
            let mut full = |short| full_length(short, &mut self.long_lengths, self.out.len());
            let (run, length) =
                (full(batch.literals[index])?, full(batch.lengths[index])? + MIN_MATCH);
            if run > 0 {
                self.add_literals(model, run, batch.distances[HISTORY + index - 1])?;
            }
            copy_match(self.out, self.position, length, batch.distances[HISTORY + index] as usize)?;
            self.position += length;
        }
        Ok(())
    }

    /// `distance` is that of the latest match.
    #[inline(always)]
    fn add_literals(
        &mut self,
        model: &mut Model,
        run: usize,
        distance: u32,
    ) -> Result<(), DecodeError> {
        let (start, mut reader) = (self.position, self.literals);
        self.literals_left = self.literals_left.checked_sub(run).ok_or(DecodeError::Length)?;
        let out = self.out.get_mut(..start + run).ok_or(DecodeError::Length)?;
        for at in start..out.len() {
            let around = Surroundings::at(out, at, distance as usize, at == start);
            out[at] = model.literal(&mut reader, around, 0);
        }
        (self.position, self.literals) = (start + run, reader);
        Ok(())
    }
}
