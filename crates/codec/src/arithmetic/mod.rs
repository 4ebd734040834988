//! The `arithmetic` method: a static order-0 model and a bitwise integer coder.
//!
//! The input is cut into pieces, and each is two messages. The first is the model: a weight class
//! for each byte value up to the last that occurs, closed by an end-of-message symbol. The second
//! is the piece's bytes, behind their number in the Elias γ code.

mod coder;
mod message;
mod model;

use pleat_format::bits::{BitReader, BitWriter};
use pleat_format::preamble::SYMBOLS;

use crate::limit::assert_fits;
use crate::prefix::histogram;
use crate::{DecodeError, Meter};
use message::{Ending, Scheme};
use model::StaticModel;

/// Bytes that share one model.
const PIECE: usize = 256 << 10;
const PRECISION: u32 = 32;

/// The class of a byte value that does not occur.
const ABSENT: u8 = 0;
/// 256 weights of this class come to less than a quarter of the registers' range, as they must.
const HEAVIEST: u8 = 80;
const END_OF_CLASSES: u8 = HEAVIEST + 1;
const CLASSES_PER_OCTAVE: u32 = 4;

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::arithmetic;
///
/// let data = b"aaaaaaaaaaaaaaaaaaab".repeat(100);
/// let mut coded = Vec::new();
/// arithmetic::encode(&data, &mut coded);
/// assert!(coded.len() < data.len() / 20);
///
/// let mut decoded = vec![0; data.len()];
/// arithmetic::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(data: &[u8], out: &mut Vec<u8>) {
    encode_with(data, out, &Meter::default());
}

pub(crate) fn encode_with(data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
    assert_fits(data);
    let (mut bits, for_classes) = (BitWriter::new(out), scheme_for_classes());
    for (index, piece) in data.chunks(PIECE).enumerate() {
        meter.reach(index * PIECE);
        let classes = histogram(piece).map(class_of);
        let listed = classes.iter().rposition(|&class| class != ABSENT).map_or(0, |last| last + 1);
        for_classes.write(&classes[..listed], &mut bits);
        scheme_for_bytes(&classes).write(piece, &mut bits);
    }
    bits.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    decode_with(coded, out, &Meter::default())
}

pub(crate) fn decode_with(coded: &[u8], out: &mut [u8], meter: &Meter) -> Result<(), DecodeError> {
    let (mut bits, for_classes) = (BitReader::new(coded), scheme_for_classes());
    let mut classes = [ABSENT; SYMBOLS];
    let mut filled = 0;
    while filled < out.len() {
        meter.reach(filled);
        let listed = match for_classes.read(&mut bits, &mut classes) {
            // Too many classes make a bad model. `Length` would wrongly blame the length of the
            // data.
            Err(DecodeError::Length) => return Err(DecodeError::Code),
            listed => listed?,
        };
        if classes[..listed].last().is_none_or(|&class| class == ABSENT) {
            return Err(DecodeError::Code);
        }
        filled += scheme_for_bytes(&classes[..listed]).read(&mut bits, &mut out[filled..])?;
    }
    Ok(bits.finish_exactly()?)
}

/// Half of the weight is on [`ABSENT`], and the rest is spread evenly.
fn scheme_for_classes() -> Scheme {
    let weight = |class| if class == ABSENT { END_OF_CLASSES.into() } else { 1 };
    let model = StaticModel::new((ABSENT..=END_OF_CLASSES).map(weight));
    Scheme { model, precision: PRECISION, ending: Ending::Symbol(END_OF_CLASSES) }
}

fn scheme_for_bytes(classes: &[u8]) -> Scheme {
    let model = StaticModel::new(classes.iter().copied().map(weight_of));
    Scheme { model, precision: PRECISION, ending: Ending::Length }
}

/// 0, then 4, 5, 6, 7, 8, 10, 12, 14, 16, 20 …
fn weight_of(class: u8) -> u32 {
    u32::from(class).checked_sub(1).map_or(0, |step| {
        (CLASSES_PER_OCTAVE + step % CLASSES_PER_OCTAVE) << (step / CLASSES_PER_OCTAVE)
    })
}

/// The class whose weight is nearest to four times `count`.
fn class_of(count: u32) -> u8 {
    count.checked_ilog2().map_or(ABSENT, |octave| {
        let steps = ((2 * CLASSES_PER_OCTAVE * count) >> octave).div_ceil(2) - CLASSES_PER_OCTAVE;
        (1 + CLASSES_PER_OCTAVE * octave + steps) as u8
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{contract, entropy, prefix, samples};

    #[test]
    fn keeps_the_contract() {
        contract::check(encode, decode);
    }

    #[test]
    fn a_class_is_within_an_eighth_of_its_count() {
        for count in 0..=PIECE as u32 {
            assert!(class_of(count) <= HEAVIEST);
            assert!(weight_of(class_of(count)).abs_diff(4 * count) <= count / 2, "{count}");
        }
        assert!(weight_of(HEAVIEST) * SYMBOLS as u32 <= 1 << (PRECISION - 2));
    }

    fn excess_over_entropy(data: &[u8]) -> f64 {
        let bits = 8 * contract::round_trip(encode, decode, data);
        bits as f64 / data.len() as f64 / entropy::of_weights(&histogram(data)) - 1.0
    }

    #[test]
    fn a_skewed_source_comes_within_one_percent_where_huffman_spends_a_bit() {
        let mut data = [&[b'A'; 99][..], b"B"].concat().repeat(5000);
        fastrand::Rng::with_seed(4).shuffle(&mut data);
        assert_eq!(format!("{:.4}", entropy::of_weights(&histogram(&data))), "0.0808");
        assert_eq!(prefix::huffman(&[99, 1]), [1, 1]);
        assert!(excess_over_entropy(&data) < 0.01);
    }

    #[test]
    fn prose_comes_within_half_a_percent() {
        assert!(excess_over_entropy(&samples::prose(PIECE + 1, 1)) < 0.005);
    }

    #[test]
    fn malformed_models_are_refused() {
        let read = |classes: &[u8]| {
            let mut bytes = Vec::new();
            let mut bits = BitWriter::new(&mut bytes);
            scheme_for_classes().write(classes, &mut bits);
            bits.put_gamma(2);
            bits.finish();
            decode(&bytes, &mut [0])
        };
        assert_eq!(read(&[]), Err(DecodeError::Code));
        assert_eq!(read(&[1, ABSENT]), Err(DecodeError::Code));
        assert_eq!(read(&[1; SYMBOLS + 1]), Err(DecodeError::Code));
        assert_eq!(read(&[1]), Err(DecodeError::Length));
    }
}
