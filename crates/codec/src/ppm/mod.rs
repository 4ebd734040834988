//! The `ppm` method: prediction by partial matching, on the range coder.
//!
//! A context is the last few bytes, and it knows which bytes have followed it and how often. The
//! longest known context is asked first: is it the byte that followed last time, or another that
//! has followed? If not, an escape passes the question to the next shorter context, which leaves
//! out the bytes already offered. The chances of a wrong guess and of an escape are learned from
//! like situations, and a new count is inherited from the shorter context, as in Shkarin's PPMII.
//!
//! A context is made only when it occurs for the second time. When the model reaches the size that
//! the stream declares, the contexts are forgotten. The level sets that size and the orders tried.

mod chance;
mod model;
mod side;
mod tree;

use std::ops::RangeInclusive;

use pleat_format::fields::Fields;
use pleat_format::limits::BLOCK_DATA;

use crate::limit::assert_fits;
use crate::range::coder::{Decoder, Encoder};
use crate::{DecodeError, Level, Meter};
use model::Model;
use side::Sender;

/// What the head of a stream declares.
#[derive(Debug, Clone, Copy)]
struct Parameters {
    /// Bytes in the longest context.
    order: u8,
    /// The binary logarithm of the most contexts, and of the most followers, that are kept.
    size_bits: u8,
}

impl Parameters {
    const ORDERS: RangeInclusive<u8> = 1..=16;
    const SIZE_BITS: RangeInclusive<u8> = 10..=24;

    /// What a level tries, the highest order first. Above 10, an order may lose as much as it gains: it
    /// fills the model sooner, and long contexts mislead on records with random fields.
    fn tried_at(level: Level) -> Vec<Self> {
        const BY_LEVEL: [(&[u8], u8); 9] = [
            (&[4], 19),
            (&[5], 19),
            (&[6], 20),
            (&[7], 21),
            (&[8], 22),
            (&[9], 23),
            (&[10], 23),
            (&[12, 10], 23),
            (&[12, 10, 7], 23),
        ];
        let (orders, size_bits) = BY_LEVEL[usize::from(level.get() - 1)];
        orders.iter().map(|&order| Self { order, size_bits }).collect()
    }

    fn read(fields: &mut Fields<'_>) -> Result<Self, DecodeError> {
        let mut take = |name, allowed: RangeInclusive<u8>| match fields.byte()? {
            value if allowed.contains(&value) => Ok(value),
            value => Err(DecodeError::Parameter { name, value: value.into() }),
        };
        Ok(Self {
            order: take("order", Self::ORDERS)?,
            size_bits: take("size_bits", Self::SIZE_BITS)?,
        })
    }

    fn size_limit(self) -> usize {
        1 << self.size_bits
    }

    /// The size that the tree stays within. A byte adds at most `order` contexts, and as many
    /// followers, and the limit is checked after each.
    fn largest_tree(self, len: usize) -> usize {
        let order = usize::from(self.order);
        len.saturating_mul(order).saturating_add(tree::SYMBOLS).min(self.size_limit() + order)
    }
}

/// Appends the coded form of `data` to `out`.
///
/// ```
/// use pleat_codec::{Level, ppm};
///
/// let data = b"abracadabra".repeat(100);
/// let mut coded = Vec::new();
/// ppm::encode(Level::DEFAULT, &data, &mut coded);
/// assert!(coded.len() < data.len() / 20);
///
/// let mut decoded = vec![0; data.len()];
/// ppm::decode(&coded, &mut decoded)?;
/// assert_eq!(decoded, data);
/// # Ok::<(), pleat_codec::DecodeError>(())
/// ```
pub fn encode(level: Level, data: &[u8], out: &mut Vec<u8>) {
    encode_with(level, data, out, &Meter::default());
}

pub(crate) fn encode_with(level: Level, data: &[u8], out: &mut Vec<u8>, meter: &Meter) {
    let trials = Parameters::tried_at(level);
    let attempt = |(index, &parameters): (usize, &Parameters)| {
        let mut coded = Vec::new();
        encode_as(parameters, data, &mut coded, |done| {
            meter.reach((index * data.len() + done) / trials.len())
        });
        coded
    };
    out.extend(trials.iter().enumerate().map(attempt).min_by_key(Vec::len).into_iter().flatten());
}

fn encode_as(parameters: Parameters, data: &[u8], out: &mut Vec<u8>, progress: impl Fn(usize)) {
    assert_fits(data);
    out.extend([parameters.order, parameters.size_bits]);
    let mut model = Model::new(parameters, data.len());
    let mut sender = Sender { encoder: Encoder::new(out), byte: 0 };
    for step in Meter::default().steps(0..data.len()) {
        progress(step.start);
        for position in step {
            sender.byte = data[position];
            model.code(&mut sender, &data[..position]).expect("the root has every byte");
        }
    }
    sender.encoder.finish();
}

/// Fills `out`, which has the original length, from `coded`.
pub fn decode(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    decode_with(coded, out, &Meter::default())
}

pub(crate) fn decode_with(coded: &[u8], out: &mut [u8], meter: &Meter) -> Result<(), DecodeError> {
    if out.len() > BLOCK_DATA {
        return Err(DecodeError::Length);
    }
    let mut fields = Fields::new(coded);
    let parameters = Parameters::read(&mut fields)?;
    let mut decoder = Decoder::new(fields.rest())?;
    let mut model = Model::new(parameters, out.len());
    for step in meter.steps(0..out.len()) {
        for position in step {
            out[position] = model.code(&mut decoder, &out[..position])?;
        }
    }
    decoder.finish()
}

/// The bytes that [`encode`] allocates for `len` bytes of data, apart from its output.
pub(crate) fn encoder_memory(level: Level, len: usize) -> usize {
    Model::memory(Parameters::tried_at(level)[0], len)
}

/// The bytes that [`decode`] allocates for `coded` and an output of `len` bytes.
pub(crate) fn decoder_memory(coded: &[u8], len: usize) -> Result<usize, DecodeError> {
    Ok(Model::memory(Parameters::read(&mut Fields::new(coded))?, len))
}

#[cfg(test)]
mod tests {
    use pleat_format::Corruption;

    use super::*;
    use crate::contract::{self, coded, decoded};
    use crate::entropy::{self, Order};
    use crate::samples;

    fn with(parameters: Parameters) -> impl Fn(&[u8], &mut Vec<u8>) {
        move |data, out| encode_as(parameters, data, out, drop)
    }

    fn default(data: &[u8], out: &mut Vec<u8>) {
        encode(Level::DEFAULT, data, out);
    }

    #[test]
    fn keeps_the_contract() {
        contract::check(default, decode);
    }

    #[test]
    fn writes_the_example_of_the_specification() {
        let expected = b"\x06\x14\x59\x87\xD4\x72\xF3\xC6\x1A\x98\xA9\xAC\xF7\xD5\x8D";
        assert_eq!(coded(default, b"abracadabra"), expected);
    }

    /// Round trips would not notice a change to the model, which is part of the format.
    #[test]
    fn the_model_is_the_one_that_the_specification_describes() {
        let squares: String = (0..3000).map(|n| format!("{n} squared is {}\n", n * n)).collect();
        let digests = [(3, 10), (16, 14)].map(|(order, size_bits)| {
            let bytes = coded(with(Parameters { order, size_bits }), squares.as_bytes());
            (bytes.len(), bytes.into_iter().map(u32::from).sum())
        });
        assert_eq!(digests, [(12_162, 1_539_425_u32), (11_481, 1_473_516)]);
    }

    #[test]
    fn every_order_round_trips_through_restarts() {
        for data in samples::assortment(12_000) {
            for order in Parameters::ORDERS {
                for size_bits in [10, 24] {
                    contract::round_trip(with(Parameters { order, size_bits }), decode, &data);
                }
            }
        }
    }

    #[test]
    fn every_level_beats_the_order_two_entropy_of_prose() {
        let data = samples::prose(200_000, 1);
        let bound = entropy::of_bytes(&data, Order::Two) * data.len() as f64 / 8.0;
        for level in Level::all() {
            let len = contract::round_trip(|data, out| encode(level, data, out), decode, &data);
            assert!((len as f64) < bound, "{len} bytes at {level:?}");
        }
    }

    #[test]
    fn a_run_costs_next_to_nothing() {
        assert!(contract::round_trip(default, decode, &vec![7; 1 << 20]) < 40);
    }

    #[test]
    fn memory_follows_the_length_up_to_the_declared_size() {
        for level in Level::all() {
            let head = coded(|data, out| encode(level, data, out), b"");
            for len in [0, 100, BLOCK_DATA, usize::MAX] {
                assert_eq!(decoder_memory(&head, len), Ok(encoder_memory(level, len)));
            }
        }
        assert!(decoder_memory(&[16, 24], 1).unwrap() < 64 << 10);
        assert_eq!(encoder_memory(Level::DEFAULT, BLOCK_DATA) >> 20, 44);
    }

    #[test]
    fn parameters_out_of_range_are_refused() {
        let cases = [
            ([0, 20], "order", 0),
            ([17, 20], "order", 17),
            ([6, 9], "size_bits", 9),
            ([6, 25], "size_bits", 25),
        ];
        for (head, name, value) in cases {
            let error = DecodeError::Parameter { name, value };
            assert_eq!(decoder_memory(&head, 1), Err(error));
            assert_eq!(decoded(decode, &head, 1), Err(error));
        }
        assert_eq!(decoder_memory(&[6], 1), Err(Corruption::Overrun.into()));
    }

    #[test]
    fn an_escape_from_the_root_is_refused() {
        // The lowest code sets every flag.
        assert_eq!(decoded(decode, &[6, 20, 0, 0, 0, 0], 1), Err(DecodeError::Code));
    }
}
