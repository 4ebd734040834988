//! Decoding: each chunk's streams are decoded whole, then expanded and copied in batches that stay
//! in the first-level cache.

mod adaptive;
mod batch;
mod copy;
mod expand;

use pleat_format::bits::BitReader;
use pleat_format::fields::Fields;

use super::adaptive::{MARK, Model};
use super::layout::{MAX_CLASS, MAX_LITERALS, MAX_SEQUENCES};
use crate::huffman::stream;
use crate::{DecodeError, Kernels, Meter};
use batch::{BATCH, Batch, Side};
use copy::Copier;
use expand::expand;

/// Bytes behind each decoded stream, so that a whole batch or vector can be loaded at its end.
const SLACK: usize = BATCH + 64;

/// A decoded byte stream, and room to read past its end.
#[derive(Debug, Default)]
struct Stream {
    bytes: Vec<u8>,
    len: usize,
}

impl Stream {
    fn read(
        &mut self,
        kernels: Kernels,
        fields: &mut Fields<'_>,
        len: usize,
    ) -> Result<(), DecodeError> {
        if self.bytes.len() < len + SLACK {
            self.bytes.resize(len + SLACK, 0);
        }
        self.len = len;
        stream::read(kernels, fields, &mut self.bytes[..len])
    }

    /// A batch of bytes from `start`, of which those past the stream's end are zeros.
    fn batch(&mut self, start: usize) -> &[u8; BATCH] {
        let valid = (self.len - start).min(BATCH);
        let (batch, _) = self.bytes[start..].as_chunks_mut::<BATCH>();
        batch[0][valid..].fill(0);
        &batch[0]
    }
}

#[derive(Debug, Default)]
pub(crate) struct Decoder {
    literals: Stream,
    tokens: Stream,
    classes: Stream,
    literal_escapes: Stream,
    match_escapes: Stream,
}

fn count(fields: &mut Fields<'_>, name: &'static str, most: usize) -> Result<usize, DecodeError> {
    let value = fields.number()?;
    if value > most as u64 {
        return Err(DecodeError::Parameter { name, value });
    }
    Ok(value as usize)
}

/// A chunk's numbers of literals and of sequences.
fn counts(fields: &mut Fields<'_>) -> Result<(usize, usize), DecodeError> {
    let literals = count(fields, "a chunk's literal count", MAX_LITERALS)?;
    match count(fields, "a chunk's sequence count", MAX_SEQUENCES)? {
        0 if literals == 0 => Err(DecodeError::Length),
        sequences => Ok((literals, sequences)),
    }
}

impl Decoder {
    pub(crate) fn decode(
        &mut self,
        kernels: Kernels,
        coded: &[u8],
        out: &mut [u8],
    ) -> Result<(), DecodeError> {
        let mut fields = Fields::new(coded);
        let mut batch = Batch::new();
        let mut position = 0;
        while position < out.len() {
            position = self.decode_chunk(kernels, &mut fields, &mut batch, out, position)?;
        }
        Ok(fields.finish()?)
    }

    /// Decodes `adaptive-lz`.
    pub(crate) fn decode_adaptively(
        &mut self,
        kernels: Kernels,
        coded: &[u8],
        out: &mut [u8],
        meter: &Meter,
    ) -> Result<(), DecodeError> {
        let (mut fields, mut model, mut batch) = (Fields::new(coded), Model::new(), Batch::new());
        let mut position = 0;
        while position < out.len() {
            meter.reach(position);
            position = if let Some(rest) = fields.rest().strip_prefix(&MARK) {
                fields = Fields::new(rest);
                adaptive::decode_chunk(
                    kernels,
                    &mut fields,
                    (&mut model, &mut batch),
                    out,
                    position,
                )?
            } else {
                self.decode_chunk(kernels, &mut fields, &mut batch, out, position)?
            };
        }
        Ok(fields.finish()?)
    }

    /// Returns where the chunk's output ends.
    fn decode_chunk(
        &mut self,
        kernels: Kernels,
        fields: &mut Fields<'_>,
        batch: &mut Batch,
        out: &mut [u8],
        position: usize,
    ) -> Result<usize, DecodeError> {
        let (literals, sequences) = counts(fields)?;
        if sequences == 0 {
            let room = out.get_mut(position..position + literals);
            stream::read(kernels, fields, room.ok_or(DecodeError::Length)?)?;
            return Ok(position + literals);
        }
        self.literals.read(kernels, fields, literals)?;
        self.tokens.read(kernels, fields, sequences)?;
        self.classes.read(kernels, fields, sequences)?;
        for escapes in [&mut self.literal_escapes, &mut self.match_escapes] {
            let len = count(fields, "a chunk's escape count", sequences)?;
            escapes.read(kernels, fields, len)?;
        }
        let long_lengths = Fields::new(fields.bytes()?);
        let extra_bits = fields.bytes()?;
        if self.classes.bytes[..sequences].iter().fold(0, |highest, &class| class.max(highest))
            > MAX_CLASS
        {
            return Err(DecodeError::Code);
        }

        let mut side = Side {
            literal_escapes: &self.literal_escapes.bytes,
            match_escapes: &self.match_escapes.bytes,
            taken: [0; 2],
            extra_bits,
            bit_position: 0,
        };
        let escape_counts = [self.literal_escapes.len, self.match_escapes.len];
        let mut copier = Copier::new(out, position, &self.literals.bytes, literals, long_lengths);
        for start in (0..sequences).step_by(BATCH) {
            let count = BATCH.min(sequences - start);
            expand(
                kernels,
                batch,
                self.tokens.batch(start),
                self.classes.batch(start),
                count,
                &mut side,
            );
            if side.taken[0] > escape_counts[0] || side.taken[1] > escape_counts[1] {
                return Err(DecodeError::Escapes);
            }
            copier.copy(kernels, batch, count)?;
            batch.keep_history(count);
        }
        if side.taken != escape_counts {
            return Err(DecodeError::Escapes);
        }
        let mut extra = BitReader::new(extra_bits);
        extra.skip(side.bit_position);
        extra.finish_exactly()?;
        copier.finish()
    }
}
