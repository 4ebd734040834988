//! The `range` method: an adaptive order-0 model and a bytewise range coder.
//!
//! There is no preamble. All byte values start with the same weight, a byte gains weight each
//! time it occurs, and the weights are halved now and then, so that recent bytes count most.

pub(crate) mod coder;
mod model;

use crate::limit::assert_fits;
use crate::{DecodeError, Meter};
use coder::{Decoder, Encoder};
use model::AdaptiveModel;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::range;
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// range::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 3);
///
/// let mut decoded = vec![0; data.len()];
/// range::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    encode_with(data, out, &Meter::default());
}

pub(crate) fn encode_with(data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
    assert_fits(data);
    let (mut model, mut encoder) = (AdaptiveModel::new(), Encoder::new(out));
    for step in meter.steps(0..data.len()) {
        for &byte in &data[step] {
            encoder.put(model.span(byte));
            model.count(byte);
        }
    }
    encoder.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    decode_with(coded, out, &Meter::default())
}

pub(crate) fn decode_with(coded: &[u8], out: &mut [u8], meter: &Meter) -> Result<(), DecodeError> {
    let (mut model, mut decoder) = (AdaptiveModel::new(), Decoder::new(coded)?);
    for step in meter.steps(0..out.len()) {
        for byte in &mut out[step] {
            *byte = decoder.take(model.total(), |target| model.find(target))?;
            model.count(*byte);
        }
    }
    decoder.finish()
}

#[cfg(test)]
mod tests {
    use pleat_format::Corruption;

    use super::*;
    use crate::contract::{self, coded, decoded};
    use crate::samples;

    #[test]
    fn keeps_the_contract() {
        contract::check(encode, decode);
    }

    #[test]
    fn writes_the_example_of_the_specification() {
        assert_eq!(coded(encode, b"a"), [0x60, 0xFF, 0xFF, 0x9F, 0x00]);
    }

    #[test]
    fn the_model_follows_a_change_in_the_data() {
        // Four bits a byte within each half, and five over the whole.
        let mut data = samples::noise(200_000, 1);
        let (first, second) = data.split_at_mut(100_000);
        first.iter_mut().for_each(|byte| *byte &= 0x0F);
        second.iter_mut().for_each(|byte| *byte |= 0xF0);
        assert!(contract::round_trip(encode, decode, &data) < 102_000);
    }

    #[test]
    fn malformed_streams_are_refused() {
        assert_eq!(decoded(decode, &[0xFF; 4], 0), Err(DecodeError::Code));
        assert_eq!(decoded(decode, &[0xFF, 0xFF, 0xFF, 0, 0], 1), Err(DecodeError::Code));
        assert_eq!(decoded(decode, &[0x60, 0xFF, 0xFF, 0x9F, 1], 1), Err(DecodeError::Ending));
        assert_eq!(decoded(decode, &[0x60, 0xFF, 0xFF, 0x9F], 1), Err(Corruption::Overrun.into()));
    }
}
