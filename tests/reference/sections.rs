//! Sections from the real encoder, whole and mutated, get the same verdict from both decoders.

use fastrand::Rng;
use pleat_codec::{Decoder, Encoder, Level, Method, Trials};
use pleat_format::Limit;
use pleat_format::section::SectionHeader;
use pleat_reference::blocks::Section;
use pleat_reference::conventions::{Cap, Fields, Result};
use pleat_reference::filters::Filter;
use pleat_reference::read_section;

use crate::samples::{self, hex, mutate};
use crate::{ADAPTIVE_LZ, CAP, CM, LZ, PPM};

#[derive(Clone)]
pub(crate) struct Coded {
    header: SectionHeader,
    pub(crate) stored: Vec<u8>,
}

impl Coded {
    pub(crate) fn encode(method: Method, level: Level, data: &[u8]) -> Self {
        let mut stored = Vec::new();
        let header = Encoder::new(method, level).encode(data, &mut stored);
        Self { header, stored }
    }

    /// A section without filters, whose stored bytes no encoder wrote.
    pub(crate) fn invented(number: u64, stored: Vec<u8>, decoded_len: usize) -> Self {
        let method = *Method::ALL.iter().find(|&&method| method as u64 == number).unwrap();
        let stored_len = stored.len();
        let header = SectionHeader {
            method,
            models: Default::default(),
            decoded_len,
            checksum: 0,
            filters: Vec::new(),
            stored_len,
        };
        Self { header, stored }
    }

    pub(crate) fn parse(section: &[u8]) -> Self {
        let mut fields = pleat_format::fields::Fields::new(section);
        let header = SectionHeader::read(&mut fields, Limit::BlockData).unwrap();
        Self { header, stored: fields.rest().to_vec() }
    }

    fn bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        self.header.write(&mut bytes);
        bytes.extend(&self.stored);
        bytes
    }

    pub(crate) fn decode_by_reference(&self) -> Result<Vec<u8>> {
        Section::read(&mut Fields::new(&self.bytes()))?.decode_unchecked(&mut Cap(CAP))
    }

    /// Gives each decoder the checksum of its own output, so that only the method's rules refuse.
    /// Returns whether they both accept.
    pub(crate) fn assert_same_verdict(mut self, real: &mut Decoder) -> bool {
        let expected = self.decode_by_reference();
        let mut out = vec![0; self.header.decoded_len];
        let _ = real.decode(&self.header, &self.stored, &mut out);
        self.header.checksum = crc32fast::hash(&out);
        let verdict = real.decode(&self.header, &self.stored, &mut out);
        assert!(
            expected.as_ref().ok() == verdict.is_ok().then_some(&out),
            "reference: {:?}, real: {verdict:?}, section: {}",
            expected.map(|bytes| bytes.len()),
            hex(&self.bytes()),
        );
        verdict.is_ok()
    }

    fn mutated(&self, rng: &mut Rng) -> Self {
        let Self { mut header, mut stored } = self.clone();
        for _ in 0..rng.u8(1..=2) {
            if rng.u8(..8) == 0 {
                header.decoded_len =
                    header.decoded_len.saturating_add_signed(rng.isize(-3..=3)).max(1);
            } else {
                mutate(rng, &mut stored);
            }
        }
        header.stored_len = stored.len();
        Self { header, stored }
    }
}

fn assert_round_trip(method: Method, level: Level, data: &[u8]) -> Vec<u8> {
    let bytes = Coded::encode(method, level, data).bytes();
    let (decoded, taken) = read_section(&[&bytes[..], b"more"].concat(), CAP).unwrap();
    assert!(decoded == data && taken == bytes.len(), "{method:?} at {level:?}");
    bytes
}

/// Long enough to fill the dictionaries, halve the weights, and need several pieces and chunks.
#[test]
fn long_sections_decode() {
    let mut rng = Rng::with_seed(1);
    for &method in Method::ALL {
        let len = match method as u64 {
            CM => 9_000,
            LZ | ADAPTIVE_LZ => 200_000,
            _ => 30_000,
        };
        let data = samples::mixture(&mut rng, len);
        let bytes = assert_round_trip(method, Level::DEFAULT, &data);
        assert_eq!(Section::read(&mut Fields::new(&bytes)).unwrap().method, method as u64);
    }
}

#[test]
fn each_filter_occurs_and_is_undone() {
    let mut rng = Rng::with_seed(2);
    let cases: [(samples::Sample, Filter); 3] = [
        (samples::x86, Filter::X86),
        (samples::arm64, Filter::Arm64),
        (samples::records, Filter::Delta { stride: 3 }),
    ];
    for (sample, filter) in cases {
        let data = [samples::text(&mut rng, 70_000), sample(&mut rng, 200_000)].concat();
        let bytes = assert_round_trip(Method::Lz, Level::new(6).unwrap(), &data);
        let spans = Section::read(&mut Fields::new(&bytes)).unwrap().spans;
        assert!(spans.iter().any(|span| span.filter == filter), "no span has {filter:?}");
    }
}

#[test]
fn mutated_sections_get_the_same_verdict() {
    let mut rng = Rng::with_seed(3);
    let mut real = Decoder::default();
    for &method in Method::ALL.iter().filter(|&&method| method != Method::Store) {
        let (sections, longest) = match method as u64 {
            CM => (16, 300),
            PPM => (40, 600),
            LZ => (300, 12_000),
            ADAPTIVE_LZ => (100, 12_000),
            _ => (60, 3000),
        };
        let (mut tried, mut refused) = (0, 0);
        while tried < sections {
            let len = rng.usize(1..=longest) >> rng.u8(..5);
            let data = samples::ALL[rng.usize(..samples::ALL.len())](&mut rng, len + 1);
            let coded = Coded::encode(method, Level::new(rng.u8(1..=9)).unwrap(), &data);
            if coded.header.method != method {
                continue;
            }
            tried += 1;
            for _ in 0..25 {
                refused += usize::from(!coded.mutated(&mut rng).assert_same_verdict(&mut real));
            }
            assert!(coded.assert_same_verdict(&mut real));
        }
        assert!(refused > sections, "{method:?} refused only {refused}");
    }
}

/// The models take all that they can, so that short data is enough.
#[test]
fn modelled_sections_decode_and_their_mutations_get_the_same_verdict() {
    let (mut rng, mut real) = (Rng::with_seed(4), Decoder::default());
    let mut models = 0;
    for method in [Method::Lz, Method::AdaptiveLz].repeat(15) {
        let parts = [samples::floats, samples::rows, samples::text].map(|sample| {
            let len = rng.usize(..3) * rng.usize(4000..9000);
            sample(&mut rng, len + 1)
        });
        let (data, mut stored) = (parts.concat(), Vec::new());
        let mut encoder = Encoder::new(method, Level::BEST).with_trials(Trials::Waived);
        let coded = Coded { header: encoder.encode(&data, &mut stored), stored };
        assert!(read_section(&coded.bytes(), CAP).unwrap().0 == data);
        let header = Section::read(&mut Fields::new(&coded.bytes())).unwrap().models;
        models |= header.map_or(0, |header| header.models);
        for _ in 0..30 {
            coded.mutated(&mut rng).assert_same_verdict(&mut real);
        }
    }
    assert_eq!(models, 0b11);
}
