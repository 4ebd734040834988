//! Whole messages: a model, the coder, and a way for the decoder to know the end.

use pleat_format::bits::{BitReader, BitWriter};

use super::coder::{Decoder, Encoder};
use super::model::StaticModel;
use crate::DecodeError;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Ending {
    /// The length, which is not zero, stands in front as an Elias γ code.
    Length,
    /// This symbol, which the message does not hold, follows it.
    Symbol(u8),
}

/// All that both sides must agree on.
pub(super) struct Scheme {
    pub(super) model: StaticModel,
    /// Bits in the coder's registers.
    pub(super) precision: u32,
    pub(super) ending: Ending,
}

impl Scheme {
    pub(super) fn write(&self, message: &[u8], bits: &mut BitWriter<'_>) {
        if self.ending == Ending::Length {
            bits.put_gamma(message.len() as u32);
        }
        let mut encoder = Encoder::new(self.precision, bits);
        message.iter().for_each(|&symbol| encoder.put(self.model.span(symbol)));
        if let Ending::Symbol(end) = self.ending {
            encoder.put(self.model.span(end));
        }
        encoder.finish();
    }

    /// Reads a message into the front of `room`, and returns its length.
    pub(super) fn read(
        &self,
        bits: &mut BitReader<'_>,
        room: &mut [u8],
    ) -> Result<usize, DecodeError> {
        let mut len = if self.ending == Ending::Length { bits.gamma()? as usize } else { 0 };
        let mut decoder = Decoder::new(self.precision, bits);
        let mut next = || self.take(&mut decoder);
        match self.ending {
            Ending::Length => room.get_mut(..len).ok_or(DecodeError::Length)?.fill_with(next),
            Ending::Symbol(end) => {
                while let Some(symbol) = Some(next()).filter(|&symbol| symbol != end) {
                    *room.get_mut(len).ok_or(DecodeError::Length)? = symbol;
                    len += 1;
                }
            }
        }
        decoder.finish(bits).map(|()| len)
    }

    #[inline]
    fn take(&self, decoder: &mut Decoder<'_>) -> u8 {
        let symbol = self.model.symbol(decoder.target(self.model.total()));
        decoder.take(self.model.span(symbol));
        symbol
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::contract::bits;

    fn scheme(weights: &[u32], precision: u32, ending: Ending) -> Scheme {
        Scheme { model: StaticModel::new(weights.iter().copied()), precision, ending }
    }

    fn symbols(alphabet: &str, text: &str) -> Vec<u8> {
        text.chars().map(|letter| alphabet.find(letter).unwrap() as u8).collect()
    }

    /// The coded message, followed by a 1 bit to show where it ends. Also checks that it decodes.
    fn written(scheme: &Scheme, message: &[u8]) -> Vec<u8> {
        let mut bytes = Vec::new();
        let mut writer = BitWriter::new(&mut bytes);
        scheme.write(message, &mut writer);
        writer.put(1, 1);
        writer.finish();
        let (mut reader, mut room) = (BitReader::new(&bytes), vec![0; message.len()]);
        assert_eq!(scheme.read(&mut reader, &mut room), Ok(message.len()));
        assert_eq!((&room[..], reader.take(1), reader.finish_exactly()), (message, 1, Ok(())));
        bytes
    }

    #[test]
    fn six_bit_registers_give_the_known_bits() {
        let scheme = scheme(&[13, 32, 19], 6, Ending::Length);
        assert_eq!(written(&scheme, &symbols("abc", "cab")), bits("011 101110 1"));
    }

    #[test]
    fn an_end_of_message_symbol_gives_the_known_bits() {
        let scheme = scheme(&[4, 3, 1, 2], 32, Ending::Symbol(3));
        assert_eq!(written(&scheme, &symbols("abc", "abbc")), bits("001111000111 1"));
        let read = scheme.read(&mut BitReader::new(&bits("001111000111")), &mut [0; 3]);
        assert_eq!(read, Err(DecodeError::Length));
    }

    #[test]
    fn spans_give_the_known_exact_intervals() {
        const UNIT: u64 = 10_u64.pow(10);
        let interval = |weights: &[u32], alphabet, text| {
            let model = StaticModel::new(weights.iter().copied());
            let spans = symbols(alphabet, text).into_iter().map(|symbol| model.span(symbol));
            spans.fold(0..UNIT, |outer, span| {
                let step = (outer.end - outer.start) / u64::from(span.total);
                let start = outer.start + step * u64::from(span.start);
                start..start + step * u64::from(span.weight)
            })
        };
        assert_eq!(interval(&[4, 3, 1, 2], "abc#", "abbc#"), 2_360_800_000..2_368_000_000);
        assert_eq!(interval(&[8, 2], "01", "00100"), 5_120_000_000..5_939_200_000);
        assert_eq!(interval(&[5, 3, 2], "ABC", "ACBBCAABAA"), 4_724_250_000..4_724_587_500);
    }

    #[test]
    fn any_code_inside_the_interval_decodes() {
        let cases: [(&[u32], _, _, _); 6] = [
            (&[8, 2], "01", "1001", "00100"),
            (&[5, 3, 2], "ABC", "0111100011110001", "ACBBCAABAA"),
            (&[9, 1], "AB", "011100", "AAAAAAABAA"),
            (&[1, 1, 1, 1], "ABCD", "0010110100101", "ACDBAC"),
            (&[1, 6, 3], "ABC", "1001101", "BCBBCBBBCB"),
            (&[99, 1], "AB", "0101111000", &("A".repeat(99) + "B")),
        ];
        for (weights, alphabet, code, text) in cases {
            let (scheme, code) = (scheme(weights, 32, Ending::Length), bits(code));
            let mut decoder = Decoder::new(scheme.precision, &BitReader::new(&code));
            let message: Vec<u8> = text.chars().map(|_| scheme.take(&mut decoder)).collect();
            assert_eq!(message, symbols(alphabet, text));
        }
    }

    #[test]
    fn thousands_of_bits_may_be_pending() {
        let scheme = scheme(&[1, 2, 1], 32, Ending::Symbol(0));
        assert_eq!(written(&scheme, &[1; 5000]), bits(&format!("0{}0011", "1".repeat(5000))));
    }

    #[test]
    fn messages_round_trip_at_every_precision() {
        let mut random = fastrand::Rng::with_seed(3);
        for precision in (4..=32).cycle().take(600) {
            let weights = [(); 4].map(|()| 1 << random.u32(..=precision - 4));
            let message: Vec<u8> = (0..random.usize(1..80)).map(|_| random.u8(..3)).collect();
            for ending in [Ending::Length, Ending::Symbol(3)] {
                written(&scheme(&weights, precision, ending), &message);
            }
        }
    }

    #[test]
    fn only_the_encoders_last_bits_are_valid() {
        let scheme = scheme(&[1, 1], 32, Ending::Length);
        let read = |code| scheme.read(&mut BitReader::new(&bits(code)), &mut [0]);
        assert_eq!(read("1 0 01"), Ok(1));
        assert_eq!(read("1 0 10"), Err(DecodeError::Ending));
    }
}
