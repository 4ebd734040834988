//! Sections 16.1 and 16.2: a section whose spans are made by models.

mod description;

mod numbers; // 16.3

mod planes; // 16.4

mod table; // 16.5

mod values; // 16.5

use std::ops::RangeInclusive;

use self::description::Description;
pub use self::table::SHORT_TABLE;
use crate::blocks::decoder_of;
use crate::conventions::{Fields, Refusal, Result, require};

/// The number of the method.
pub const MODELLED: u64 = 14;
/// A stream may have these methods in any section.
const COMMON_METHODS: [u64; 3] = [0, 1, 4];
const MOST_SPANS: usize = 65_536;
const LONGEST_DESCRIPTION: usize = 262_144;
const STREAM_COUNT: RangeInclusive<u64> = 0..=16_384;

/// Makes a span of the given length.
type Model = fn(&mut Description, usize) -> Result<Vec<u8>>;

/// By number.
const MODELS: [Model; 2] = [planes::decode, table::decode];

/// The two more fields of the section's header (16.1).
#[derive(Clone, Copy)]
pub struct Header {
    pub own_method: u64,
    pub models: u64,
}

impl Header {
    pub(crate) fn read(fields: &mut Fields) -> Result<Self> {
        let own_method = fields.number()?;
        require(own_method != MODELLED, "16.1: the own method is 14")?;
        decoder_of(own_method)?;
        let models = fields.number()?;
        require(models != 0, "16.1: no model")?;
        if models >> MODELS.len() != 0 {
            return Err(Refusal::TooNew("16.1: model"));
        }
        Ok(Self { own_method, models })
    }

    /// 16.2
    pub(crate) fn decode(self, stored: &[u8], n: usize) -> Result<Vec<u8>> {
        let (mut fields, mut left) = (Fields::new(stored), n as u64);
        let rest = self.read_stream(&mut fields, &mut left)?;
        let (mut rest, mut data) = (Fields::new(&rest), Vec::new());
        let (mut spans, mut models) = (0, 0);
        while left > 0 {
            spans += 1;
            require(spans <= MOST_SPANS, "16.2: too many spans")?;
            data.extend(rest.take(fields.number()?)?);
            let length = fields.number_in(1..=left, "16.2: a span's length")?;
            let model = fields.number_in(0..=MODELS.len() as u64 - 1, "16.2: a span's model")?;
            data.extend(self.read_span(&mut fields, MODELS[model as usize], length)?);
            (left, models) = (left - length, models | (1 << model));
        }
        require(models == self.models, "16.1: the spans have other models than the header")?;
        fields.finish()?;
        data.extend(rest.rest());
        Ok(data)
    }

    /// From the description on.
    fn read_span(self, fields: &mut Fields, model: Model, length: u64) -> Result<Vec<u8>> {
        let description = fields.bytes()?;
        require(description.len() <= LONGEST_DESCRIPTION, "16.2: a description is too long")?;
        let (count, mut room) = (fields.number_in(STREAM_COUNT, "16.2: stream count")?, 2 * length);
        let streams = (0..count).map(|_| self.read_stream(fields, &mut room));
        let streams = streams.collect::<Result<Vec<_>>>()?;
        let mut description = Description::new(description, &streams);
        let span = model(&mut description, length as usize)?;
        description.finish()?;
        Ok(span)
    }

    /// Takes the stream's length from `room`.
    fn read_stream(self, fields: &mut Fields, room: &mut u64) -> Result<Vec<u8>> {
        let length = fields.number_in(0..=*room, "16.2: a stream is too long")?;
        if length == 0 {
            return Ok(Vec::new());
        }
        *room -= length;
        let method = fields.number()?;
        let is_allowed = COMMON_METHODS.contains(&method) || method == self.own_method;
        require(is_allowed, "16.2: a stream's method")?;
        decoder_of(method)?(fields.bytes()?, length as usize)
    }
}
