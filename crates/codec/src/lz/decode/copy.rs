//! The copy pass. Most sequences are two copies of a fixed size, which write past what they need;
//! the next sequence writes over the excess. Near the end of the output, copies are exact.

use pleat_format::fields::Fields;
use pleat_format::limits::BLOCK_DATA;

use super::batch::{Batch, HISTORY};
use crate::lz::layout::{LONG, MIN_MATCH};
use crate::{DecodeError, Kernels};

/// The fixed sizes of a literal copy and a match copy.
const LITERAL_STEP: usize = 32;
const MATCH_STEP: usize = 64;
/// The output space that the fixed-size copies of one sequence need.
const ROOM: usize = 2 * LITERAL_STEP + MATCH_STEP;

pub(super) struct Copier<'a> {
    out: &'a mut [u8],
    position: usize,
    /// The chunk's `literal_count` literals, and at least [`LITERAL_STEP`] bytes more.
    literals: &'a [u8],
    literal_count: usize,
    next_literal: usize,
    long_lengths: Fields<'a>,
}

#[inline(always)]
fn read<const N: usize>(bytes: &[u8], at: usize) -> [u8; N] {
    let mut copy = [0; N];
    copy.copy_from_slice(&bytes[at..at + N]);
    copy
}

#[inline(always)]
fn write<const N: usize>(bytes: &mut [u8], at: usize, value: [u8; N]) {
    bytes[at..at + N].copy_from_slice(&value);
}

impl<'a> Copier<'a> {
    pub(super) fn new(
        out: &'a mut [u8],
        position: usize,
        literals: &'a [u8],
        literal_count: usize,
        long_lengths: Fields<'a>,
    ) -> Self {
        Self { out, position, literals, literal_count, next_literal: 0, long_lengths }
    }

    pub(super) fn copy(
        &mut self,
        kernels: Kernels,
        batch: &Batch,
        count: usize,
    ) -> Result<(), DecodeError> {
        kernels.run_widest(
            #[inline(always)]
            || {
                let mut index = 0;
                loop {
                    index = self.copy_common(batch, index, count);
                    if index == count {
                        return Ok(());
                    }
                    self.copy_any(
                        batch.literals[index],
                        batch.lengths[index],
                        batch.distances[HISTORY + index] as usize,
                    )?;
                    index += 1;
                }
            },
        )
    }

    /// Adds the literals that follow the last match, and returns where the output ends.
    pub(super) fn finish(mut self) -> Result<usize, DecodeError> {
        self.copy_literals(
            self.literal_count.checked_sub(self.next_literal).ok_or(DecodeError::Length)?,
        )?;
        self.long_lengths.finish()?;
        Ok(self.position)
    }

    /// Copies sequences from `index` on while each is two fixed copies, and returns the first that is not.
    #[inline(always)]
    fn copy_common(&mut self, batch: &Batch, mut index: usize, count: usize) -> usize {
        let (out, literals) = (&mut *self.out, self.literals);
        let (Some(last_start), Some(last_literal)) =
            (out.len().min(BLOCK_DATA).checked_sub(ROOM), literals.len().checked_sub(LITERAL_STEP))
        else {
            return index;
        };
        let (mut position, mut next_literal) = (self.position, self.next_literal);
        let count = count.min(batch.literals.len());
        while index < count {
            let run = usize::from(batch.literals[index]);
            let length = usize::from(batch.lengths[index]) + MIN_MATCH;
            let distance = batch.distances[HISTORY + index] as usize;
            if position > last_start || next_literal > last_literal {
                break;
            }
            let room = &mut out[..position + ROOM];
            // Half a step is nearly always enough, and touches fewer cache lines.
            write(room, position, read::<{ LITERAL_STEP / 2 }>(literals, next_literal));
            if run > LITERAL_STEP / 2 {
                if run > LITERAL_STEP {
                    break;
                }
                write(room, position, read::<LITERAL_STEP>(literals, next_literal));
            }
            // `run` is below the modulus. The `%` only lets the compiler drop the bounds checks.
            let start = position + run % (2 * LITERAL_STEP);
            // A copy reads all its bytes before it writes any, so the distance may be less than the
            // step. Only a match that overlaps itself needs the slow path.
            if distance < length || distance > start {
                break;
            }
            write(room, start, read::<{ MATCH_STEP / 2 }>(room, start - distance));
            if length > MATCH_STEP / 2 {
                if length > MATCH_STEP {
                    break;
                }
                write(room, start, read::<MATCH_STEP>(room, start - distance));
            }
            (position, next_literal) = (start + length, next_literal + run);
            index += 1;
        }
        (self.position, self.next_literal) = (position, next_literal);
        index
    }

    #[inline(always)]
    fn copy_any(&mut self, run: u8, length: u8, distance: usize) -> Result<(), DecodeError> {
        let mut full = |short| full_length(short, &mut self.long_lengths, self.out.len());
        let (run, length) = (full(run)?, full(length)? + MIN_MATCH);
        self.copy_literals(run)?;
        copy_match(self.out, self.position, length, distance)?;
        self.position += length;
        Ok(())
    }

    #[inline(always)]
    fn copy_literals(&mut self, run: usize) -> Result<(), DecodeError> {
        let (from, to) = (self.next_literal, self.position);
        if from + run > self.literal_count || to + run > self.out.len() {
            return Err(DecodeError::Length);
        }
        if run <= MATCH_STEP && to + MATCH_STEP <= self.out.len() {
            write(self.out, to, read::<MATCH_STEP>(self.literals, from));
        } else {
            self.out[to..to + run].copy_from_slice(&self.literals[from..from + run]);
        }
        (self.next_literal, self.position) = (from + run, to + run);
        Ok(())
    }
}

/// A length from a batch, with its long length if it has one. That is not over `most`.
#[inline(always)]
pub(super) fn full_length(
    short: u8,
    long_lengths: &mut Fields<'_>,
    most: usize,
) -> Result<usize, DecodeError> {
    if short < LONG {
        return Ok(short.into());
    }
    match long_lengths.number()? {
        more if more <= most as u64 => Ok(usize::from(LONG) + more as usize),
        _ => Err(DecodeError::Length),
    }
}

/// Copies any match to `start`, and may write past it.
#[inline(always)]
pub(super) fn copy_match(
    out: &mut [u8],
    start: usize,
    length: usize,
    distance: usize,
) -> Result<(), DecodeError> {
    let (source, end) = (start.checked_sub(distance).ok_or(DecodeError::Distance)?, start + length);
    if end + MATCH_STEP > out.len() || length > 16 * MATCH_STEP {
        copy_match_exactly(out.get_mut(source..end).ok_or(DecodeError::Length)?, distance);
    } else if length <= distance.min(MATCH_STEP / 2) {
        write(out, start, read::<{ MATCH_STEP / 2 }>(out, source));
    } else {
        copy_match_widely(out, source, start, end);
    }
    Ok(())
}

/// Fills `start..end` from `source` on, and may write a [`MATCH_STEP`] past `end`.
#[inline(always)]
fn copy_match_widely(out: &mut [u8], source: usize, mut start: usize, end: usize) {
    if start - source == 1 {
        let run = [out[source]; MATCH_STEP];
        return (start..end).step_by(MATCH_STEP).for_each(|at| write(out, at, run));
    }
    // Each copy doubles the stretch that repeats, until a whole step can be taken from it.
    while start - source < MATCH_STEP && start < end {
        write(out, start, read::<MATCH_STEP>(out, source));
        start += start - source;
    }
    let distance = start - source;
    while start < end {
        write(out, start, read::<MATCH_STEP>(out, start - distance));
        start += MATCH_STEP;
    }
}

/// Repeats the first `distance` bytes of `stretch` over the rest of it.
fn copy_match_exactly(stretch: &mut [u8], distance: usize) {
    let mut filled = distance;
    while filled < stretch.len() {
        let count = filled.min(stretch.len() - filled);
        stretch.copy_within(..count, filled);
        filled += count;
    }
}
