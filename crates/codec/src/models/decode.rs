//! Decoding a modelled section, one span at a time.

use pleat_format::fields::Fields;
use pleat_format::section::SectionHeader;
use pleat_format::{Method, Model};

use super::layout::{Coded, Span, Spans};
use super::parts::PartsReader;
use super::{DecodeStream, planes, table};
use crate::{DecodeError, Kernels, Meter};

/// The most memory that a byte of a description turns into, with the stream that it may name.
const MEMORY_PER_DESCRIBED_BYTE: usize = 128;

#[derive(Debug, Default)]
pub(crate) struct Decoder {
    /// The decoded streams of one span. Those that are stored as they are stay where they lie.
    streams: Vec<u8>,
    table: table::Joiner,
}

impl Decoder {
    /// The most bytes that decoding allocates, given what a method needs for one stream.
    pub(crate) fn memory(
        header: &SectionHeader,
        stored: &[u8],
        of_method: impl Fn(Method, &[u8], usize) -> Result<usize, DecodeError>,
    ) -> Result<usize, DecodeError> {
        let of_stream = |stream: &Coded<'_>| of_method(stream.method, stream.stored, stream.len);
        let (rest, mut spans) = Spans::open(header, stored)?;
        // The buffers outlast a span, so each counts at its largest.
        let (mut method, mut streams, mut described, mut joining) = (of_stream(&rest)?, 0, 0, 0);
        while let Some(span) = spans.next()? {
            for stream in &span.streams {
                method = method.max(of_stream(stream)?);
            }
            streams = streams.max(decoded_len(&span));
            described = described.max(span.description.len() + span.streams.len());
            if span.model == Model::Table {
                joining = joining.max(table::Joiner::memory(&span)?);
            }
        }
        Ok(method + streams + described * MEMORY_PER_DESCRIBED_BYTE + joining)
    }

    #[cfg(test)]
    pub(super) fn capacity(&self) -> usize {
        self.streams.capacity() + self.table.capacity()
    }

    /// Fills `out`, which has the decoded length.
    pub(crate) fn decode(
        &mut self,
        (kernels, meter): (Kernels, &Meter),
        decode: DecodeStream<'_>,
        (header, stored): (&SectionHeader, &[u8]),
        out: &mut [u8],
    ) -> Result<(), DecodeError> {
        let (rest, mut spans) = Spans::open(header, stored)?;
        // The rest waits at the end of the output, and each gap moves forward when its turn comes.
        let (mut written, mut waiting) = (0, out.len() - rest.len);
        decode(rest.method, rest.stored, &mut out[waiting..], meter)?;
        let mut done = rest.len;
        while let Some(span) = spans.next()? {
            out.copy_within(waiting..waiting + span.gap, written);
            (written, waiting) = (written + span.gap, waiting + span.gap);
            let streams = decode_streams(&span, decode, (meter, done), &mut self.streams)?;
            let description = Fields::new(span.description);
            let parts = PartsReader { description, streams: streams.into_iter() };
            let out = &mut out[written..written + span.len];
            match span.model {
                Model::Planes => planes::join(kernels, parts, out)?,
                Model::Table => self.table.join(kernels, parts, out)?,
                _ => unreachable!("the header names only models that this version has"),
            }
            (written, done) = (written + span.len, done + span.len);
        }
        Ok(())
    }
}

/// The length of the streams that a method has to decode.
fn decoded_len(span: &Span<'_>) -> usize {
    let coded = span.streams.iter().filter(|stream| stream.method != Method::Store);
    coded.map(|stream| stream.len).sum()
}

/// The meter stands at `done` before the span.
fn decode_streams<'a>(
    span: &Span<'a>,
    decode: DecodeStream<'_>,
    (meter, done): (&Meter, usize),
    buffer: &'a mut Vec<u8>,
) -> Result<Vec<&'a [u8]>, DecodeError> {
    let len = decoded_len(span);
    if buffer.len() < len {
        drop(std::mem::take(buffer));
        *buffer = vec![0; len];
    }
    let (mut room, mut position) = (&mut buffer[..], done);
    let decode_one = |stream: &Coded<'a>| {
        if stream.method == Method::Store {
            return Ok(stream.stored);
        }
        let out = room.split_off_mut(..stream.len).expect("the buffer holds all streams");
        decode(stream.method, stream.stored, out, &meter.part(position..done + span.len))?;
        position += stream.len;
        Ok(&*out)
    };
    span.streams.iter().map(decode_one).collect()
}
