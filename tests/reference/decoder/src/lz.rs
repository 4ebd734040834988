//! Chapter 7: `lz`.

use crate::byte_streams;
use crate::conventions::{Bits, Fields, Output, Result, require};

const MOST_LITERALS: u64 = 262_144;
const MOST_SEQUENCES: u64 = 65_536;
const RUN_ESCAPE: u8 = 7;
const LENGTH_ESCAPE: u8 = 31;
pub(crate) const SHORTEST_MATCH: u64 = 3;
pub(crate) const HIGHEST_CLASS: u8 = 215;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut fields = Fields::new(stored);
    let mut output = Output::new(n);
    let mut distances = Distances::new();
    while !output.is_full() {
        read_chunk(&mut fields, &mut distances, &mut output)?;
    }
    fields.finish()?;
    Ok(output.data)
}

/// 7.1
pub(crate) fn read_chunk(
    fields: &mut Fields,
    distances: &mut Distances,
    out: &mut Output,
) -> Result<()> {
    let (literal_count, sequence_count) = read_counts(fields)?;
    let literals = byte_streams::read(fields, literal_count as usize)?;
    let mut literals = Fields::new(&literals);
    if sequence_count > 0 {
        read_sequences(fields, sequence_count as usize, &mut literals, distances, out)?;
    }
    out.append(literals.rest())
}

/// Of literals and of sequences.
pub(crate) fn read_counts(fields: &mut Fields) -> Result<(u64, u64)> {
    let (literal_count, sequence_count) = (fields.number()?, fields.number()?);
    require(literal_count <= MOST_LITERALS, "7.1: too many literals")?;
    require(sequence_count <= MOST_SEQUENCES, "7.1: too many sequences")?;
    require(literal_count + sequence_count > 0, "7.1: a chunk is empty")?;
    Ok((literal_count, sequence_count))
}

/// 7.2
fn read_sequences(
    fields: &mut Fields,
    count: usize,
    literals: &mut Fields,
    distances: &mut Distances,
    out: &mut Output,
) -> Result<()> {
    let tokens = byte_streams::read(fields, count)?;
    let classes = byte_streams::read(fields, count)?;
    let escapes = [read_escapes(fields, count)?, read_escapes(fields, count)?];
    let [mut literal_escapes, mut match_escapes] = escapes.each_ref().map(|it| Fields::new(it));
    let mut long_lengths = Fields::new(fields.bytes()?);
    let mut extra_bits = Bits::new(fields.bytes()?);
    for (token, class) in tokens.into_iter().zip(classes) {
        let run = match token & 7 {
            RUN_ESCAPE => lengthen(literal_escapes.byte()?, &mut long_lengths)?,
            run => run.into(),
        };
        let length = match token >> 3 {
            LENGTH_ESCAPE => lengthen(match_escapes.byte()?, &mut long_lengths)?,
            length => length.into(),
        };
        let distance = distances.next(class, &mut extra_bits)?;
        out.append(literals.take(run)?)?;
        out.copy(distance, length.saturating_add(SHORTEST_MATCH))?;
    }
    literal_escapes.finish()?;
    match_escapes.finish()?;
    long_lengths.finish()?;
    extra_bits.finish()
}

fn read_escapes(fields: &mut Fields, sequence_count: usize) -> Result<Vec<u8>> {
    let count = fields.number()?;
    require(count <= sequence_count as u64, "7.1: more escapes than sequences")?;
    byte_streams::read(fields, count as usize)
}

/// Adds the next long length to an escape of 255.
pub(crate) fn lengthen(escape: u8, long_lengths: &mut Fields) -> Result<u64> {
    let more = if escape == u8::MAX { long_lengths.number()? } else { 0 };
    Ok(more.saturating_add(escape.into()))
}

/// The distances of the sequences before, the latest first.
pub(crate) struct Distances([u64; 8]);

impl Distances {
    pub(crate) fn new() -> Self {
        Self([1, 2, 3, 4, 5, 6, 7, 8])
    }

    pub(crate) fn latest(&self) -> u64 {
        self.0[0]
    }

    /// Step 3 of 7.2.
    pub(crate) fn next(&mut self, class: u8, extra_bits: &mut Bits) -> Result<u64> {
        let distance = match self.0.get(usize::from(class)) {
            Some(&repeated) => repeated,
            None => {
                require(class <= HIGHEST_CLASS, "7.2: a class is over 215")?;
                let w = u32::from(class / 8 - 1);
                ((1 << w) + extra_bits.bits(w)?) * 8 + u64::from(class % 8) - 7
            }
        };
        self.0.rotate_right(1);
        self.0[0] = distance;
        Ok(distance)
    }
}
