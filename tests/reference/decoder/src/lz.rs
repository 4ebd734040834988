//! Chapter 7: `lz`.

use crate::byte_streams;
use crate::conventions::{Bits, Fields, Output, Result, require};

const MOST_LITERALS: u64 = 262_144;
const MOST_SEQUENCES: u64 = 65_536;
const RUN_ESCAPE: u8 = 7;
const LENGTH_ESCAPE: u8 = 31;
const SHORTEST_MATCH: u64 = 3;
const REPEATS: usize = 8;
const HIGHEST_CLASS: u8 = 215;

pub(crate) fn decode(stored: &[u8], n: usize) -> Result<Vec<u8>> {
    let mut fields = Fields::new(stored);
    let mut output = Output::new(n);
    // The distances of the sequences before, the latest first.
    let mut distances = [1, 2, 3, 4, 5, 6, 7, 8];
    while !output.is_full() {
        read_chunk(&mut fields, &mut distances, &mut output)?;
    }
    fields.finish()?;
    Ok(output.data)
}

/// 7.1
fn read_chunk(fields: &mut Fields, distances: &mut [u64; REPEATS], out: &mut Output) -> Result<()> {
    let (literal_count, sequence_count) = (fields.number()?, fields.number()?);
    require(literal_count <= MOST_LITERALS, "7.1: too many literals")?;
    require(sequence_count <= MOST_SEQUENCES, "7.1: too many sequences")?;
    require(literal_count + sequence_count > 0, "7.1: a chunk is empty")?;
    let literals = byte_streams::read(fields, literal_count as usize)?;
    let mut literals = Fields::new(&literals);
    if sequence_count > 0 {
        read_sequences(fields, sequence_count as usize, &mut literals, distances, out)?;
    }
    out.append(literals.rest())
}

/// 7.2
fn read_sequences(
    fields: &mut Fields,
    count: usize,
    literals: &mut Fields,
    distances: &mut [u64; REPEATS],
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
            RUN_ESCAPE => escaped(&mut literal_escapes, &mut long_lengths)?,
            run => run.into(),
        };
        let length = match token >> 3 {
            LENGTH_ESCAPE => escaped(&mut match_escapes, &mut long_lengths)?,
            length => length.into(),
        };
        let distance = match distances.get(usize::from(class)) {
            Some(&repeated) => repeated,
            None => {
                require(class <= HIGHEST_CLASS, "7.2: a class is over 215")?;
                let w = u32::from(class / 8 - 1);
                ((1 << w) + extra_bits.bits(w)?) * 8 + u64::from(class % 8) - 7
            }
        };
        distances.rotate_right(1);
        distances[0] = distance;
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

fn escaped(escapes: &mut Fields, long_lengths: &mut Fields) -> Result<u64> {
    let escape = escapes.byte()?;
    let more = if escape == u8::MAX { long_lengths.number()? } else { 0 };
    Ok(more.saturating_add(escape.into()))
}
