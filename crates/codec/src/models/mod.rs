//! Models: floats, records and tables are split into streams of like values, which code far better
//! than the bytes in their own order. `spec/16-models.md` is the format.
//!
//! A model covers a span of a section. It turns the span into a description and some streams, and
//! the section's method codes those, and the rest of the section as one more stream. Both models
//! end in columns of [`numbers`].
//!
//! The encoder finds regions that look regular ([`survey`]), and keeps a model only if it wins a
//! trial on a sample. None of its choices is part of the format.

mod decode;
mod effort;
mod encode;
mod layout;
mod numbers;
mod packing;
mod parts;
mod planes;
mod recurrence;
mod survey;
mod table;
#[cfg(test)]
mod tests;

pub(crate) use decode::Decoder;
pub use effort::Trials;
pub(crate) use encode::Encoder;

use pleat_format::Method;
use pleat_format::fields::Fields;

use crate::{DecodeError, Meter};

/// The methods, as the models see them. The section supplies them. Encoding returns the method
/// that decodes the result.
pub(crate) type EncodeStream<'a> = &'a mut dyn FnMut(Method, &[u8], &mut Vec<u8>, &Meter) -> Method;
pub(crate) type DecodeStream<'a> =
    &'a mut dyn FnMut(Method, &[u8], &mut [u8], &Meter) -> Result<(), DecodeError>;

/// Rows that are dealt with at a time, so that their values stay in the first-level cache.
const BATCH: usize = 256;

/// About how many bytes a probe looks at.
const PROBE: usize = 2048;

/// Takes a `number` that must lie in `range`.
fn parameter(
    fields: &mut Fields<'_>,
    name: &'static str,
    range: std::ops::RangeInclusive<usize>,
) -> Result<usize, DecodeError> {
    let value = fields.number()?;
    let within = usize::try_from(value).ok().filter(|value| range.contains(value));
    within.ok_or(DecodeError::Parameter { name, value })
}
