//! The `cm` method: bitwise context mixing, the smallest and slowest of the methods.
//!
//! A block is cut into segments of text, binary data, records and noise. Two matchers follow
//! earlier occurrences of the latest bytes, and where the gate finds that one is nearly always
//! right, a byte costs a single flag. Other bytes of noise are stored. All the rest are coded bit by
//! bit: nine contexts each find a bit history in a hash table, and a mixer turns those and the
//! matchers' votes into a probability for the arithmetic coder.
//!
//! Every constant outside `survey` is part of the format, which `spec/11-cm.md` defines.

mod coder;
mod contexts;
mod gate;
mod history;
mod logistic;
mod matcher;
mod mixer;
mod model;
mod numbers;
mod segments;
mod survey;
#[cfg(test)]
mod tests;

use pleat_format::fields::{Fields, put_bytes};

use crate::limit::assert_fits;
use crate::{DecodeError, Kernels, Meter};
use coder::{Decoder, Encoder};
use model::{Model, Scale};
use segments::Segment;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::cm;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// cm::encode(&data, &mut coded);
/// assert!(coded.len() < 40);
///
/// let mut decoded = vec![0; data.len()];
/// cm::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    encode_with(Kernels::detect(), data, out, &Meter::default());
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    decode_with(Kernels::detect(), coded, out, &Meter::default())
}

/// The most bytes that [`encode`] allocates for `len` bytes of data, apart from growing `out`.
pub(crate) fn encoder_memory(len: usize) -> usize {
    // The code is gathered apart from `out`, in vectors that grow by doubling.
    Scale::largest(len).memory().saturating_add(len.saturating_mul(2))
}

/// The most bytes that [`decode`] allocates to decode `len` bytes from `coded`.
pub(crate) fn decoder_memory(coded: &[u8], len: usize) -> Result<usize, DecodeError> {
    read_scale(&mut Fields::new(coded), len).map(Scale::memory)
}

/// As [`encode`], with the given instructions and a meter.
pub(crate) fn encode_with(kernels: Kernels, data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
    assert_fits(data);
    let segments = kernels.run(
        #[inline(always)]
        || survey::survey(data),
    );
    encode_segments(kernels, Scale::largest(data.len()), &segments, data, out, meter);
}

fn encode_segments(
    kernels: Kernels,
    scale: Scale,
    segments: &[Segment],
    data: &[u8],
    out: &mut Vec<u8>,
    meter: &Meter,
) {
    let mut list = Vec::new();
    segments.iter().for_each(|segment| segment.write(&mut list));
    out.push(scale.to_byte());
    put_bytes(out, &list);
    let (mut model, mut coder) = (Model::new(scale), Encoder::new());
    let mut start = 0;
    for &Segment { content, len } in segments {
        for step in meter.steps(start..start + len) {
            kernels.run(
                #[inline(always)]
                || {
                    for position in step {
                        let byte = data[position];
                        model.code(&mut coder, content, &data[..position], byte);
                        model.update(content, &data[..=position], byte);
                    }
                },
            );
        }
        start += len;
    }
    drop(model);
    coder.finish(out);
}

/// As [`decode`], with the given instructions and a meter.
pub(crate) fn decode_with(
    kernels: Kernels,
    coded: &[u8],
    out: &mut [u8],
    meter: &Meter,
) -> Result<(), DecodeError> {
    let mut fields = Fields::new(coded);
    let scale = read_scale(&mut fields, out.len())?;
    let mut list = Fields::new(fields.bytes()?);
    let mut coder = Decoder::new(fields)?;
    let mut model = Model::new(scale);
    let mut start = 0;
    while start < out.len() {
        let Segment { content, len } = Segment::read(&mut list, out.len() - start)?;
        for step in meter.steps(start..start + len) {
            kernels.run(
                #[inline(always)]
                || {
                    for position in step {
                        let byte = model.code(&mut coder, content, &out[..position], 0);
                        coder.check_overrun()?;
                        let byte = byte.ok_or(DecodeError::Code)?;
                        out[position] = byte;
                        model.update(content, &out[..=position], byte);
                    }
                    Ok::<(), DecodeError>(())
                },
            )?;
        }
        start += len;
    }
    list.finish()?;
    coder.finish()
}

fn read_scale(fields: &mut Fields, len: usize) -> Result<Scale, DecodeError> {
    let byte = fields.byte()?;
    Scale::from_byte(byte, len).ok_or(DecodeError::Parameter { name: "scale", value: byte.into() })
}
