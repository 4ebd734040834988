//! The stored bytes of a modelled section: its spans, and their coded streams (section 16.2).

use pleat_format::fields::{Fields, put_bytes, put_number};
use pleat_format::section::SectionHeader;
use pleat_format::{Corruption, Method, Model};

use super::parameter;
use crate::DecodeError;

pub(super) const MAX_SPANS: usize = 1 << 16;
pub(super) const MAX_DESCRIPTION: usize = 1 << 18;
pub(super) const MAX_STREAMS: usize = 1 << 14;
/// A span's streams are at most this many times as long as it is.
pub(super) const MAX_GROWTH: usize = 2;

/// A stream as it is stored.
#[derive(Clone, Copy)]
pub(super) struct Coded<'a> {
    pub(super) len: usize,
    pub(super) method: Method,
    pub(super) stored: &'a [u8],
}

impl<'a> Coded<'a> {
    pub(super) fn write(self, out: &mut Vec<u8>) {
        put_number(out, self.len as u64);
        if self.len > 0 {
            put_number(out, self.method as u64);
            put_bytes(out, self.stored);
        }
    }

    /// Reads a stream of at most `room` bytes, in a section whose method is `own`.
    pub(super) fn read(
        fields: &mut Fields<'a>,
        own: Method,
        room: usize,
    ) -> Result<Self, DecodeError> {
        let len = parameter(fields, "a stream's length", 0..=room)?;
        if len == 0 {
            return Ok(Self { len, method: Method::Store, stored: &[] });
        }
        let value = fields.number()?;
        let allowed = [Method::Store, Method::Huffman, Method::Lz, own];
        let method = allowed.into_iter().find(|&method| method as u64 == value);
        let method = method.ok_or(DecodeError::Parameter { name: "a stream's method", value })?;
        let stored = fields.bytes()?;
        if method == Method::Store && stored.len() != len {
            return Err(DecodeError::Length);
        }
        Ok(Self { len, method, stored })
    }
}

pub(super) struct Span<'a> {
    /// The bytes of the rest that come between the span before and this one.
    pub(super) gap: usize,
    pub(super) len: usize,
    pub(super) model: Model,
    pub(super) description: &'a [u8],
    pub(super) streams: Vec<Coded<'a>>,
}

/// Appends all of a span but its streams, of which `streams` must follow.
pub(super) fn write_span_head(
    out: &mut Vec<u8>,
    (gap, len): (usize, usize),
    model: Model,
    description: &[u8],
    streams: usize,
) {
    [gap, len, model as usize].into_iter().for_each(|field| put_number(out, field as u64));
    put_bytes(out, description);
    put_number(out, streams as u64);
}

/// Reads the spans of a section in order.
pub(super) struct Spans<'a> {
    header: &'a SectionHeader,
    fields: Fields<'a>,
    /// The bytes of the rest, and those of spans, that are still to be placed.
    rest_left: usize,
    spans_left: usize,
    used: Vec<Model>,
}

impl<'a> Spans<'a> {
    /// Also returns the rest: the stream of all bytes that are in no span.
    pub(super) fn open(
        header: &'a SectionHeader,
        stored: &'a [u8],
    ) -> Result<(Coded<'a>, Self), DecodeError> {
        let mut fields = Fields::new(stored);
        let rest = Coded::read(&mut fields, header.method, header.decoded_len)?;
        let spans_left = header.decoded_len - rest.len;
        Ok((rest, Self { header, fields, rest_left: rest.len, spans_left, used: Vec::new() }))
    }

    pub(super) fn next(&mut self) -> Result<Option<Span<'a>>, DecodeError> {
        let fields = &mut self.fields;
        if self.spans_left == 0 {
            if self.header.models != self.used.iter().copied().collect() {
                return Err(Corruption::Models.into());
            }
            fields.clone().finish()?;
            return Ok(None);
        }
        if self.used.len() == MAX_SPANS {
            let value = MAX_SPANS as u64 + 1;
            return Err(DecodeError::Parameter { name: "the number of spans", value });
        }
        let gap = parameter(fields, "a span's gap", 0..=self.rest_left)?;
        let len = parameter(fields, "a span's length", 1..=self.spans_left)?;
        let number = fields.number()?;
        let model = self.header.models.iter().find(|&model| model as u64 == number);
        let model = model.ok_or(Corruption::Models)?;
        let description = parameter(fields, "a description's length", 0..=MAX_DESCRIPTION)?;
        let description = fields.take(description)?;
        let (mut streams, mut room) = (Vec::new(), MAX_GROWTH * len);
        for _ in 0..parameter(fields, "a span's stream count", 0..=MAX_STREAMS)? {
            let stream = Coded::read(fields, self.header.method, room)?;
            room -= stream.len;
            streams.push(stream);
        }
        self.rest_left -= gap;
        self.spans_left -= len;
        self.used.push(model);
        Ok(Some(Span { gap, len, model, description, streams }))
    }
}
