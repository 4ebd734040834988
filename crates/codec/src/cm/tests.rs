use fastrand::Rng;
use pleat_format::Corruption;

use super::segments::Content;
use super::*;
use crate::contract;
use crate::samples::{assortment, noise, patchwork, prose};

fn encoded(data: &[u8]) -> Vec<u8> {
    contract::coded(encode, data)
}

fn decoded(coded: &[u8], len: usize) -> Result<Vec<u8>, DecodeError> {
    contract::decoded(decode, coded, len)
}

/// Rows of a counter, a constant and a random byte.
fn table(rows: u32) -> Vec<u8> {
    let mut random = Rng::with_seed(1);
    (0..rows)
        .flat_map(|row| [&(row * 24).to_le_bytes()[..], b"\0\x08", &[random.u8(..)]].concat())
        .collect()
}

#[test]
fn keeps_the_contract() {
    contract::check(encode, decode);
}

#[test]
fn all_kernels_write_and_read_the_same_bytes() {
    let data = [assortment(20_000).concat(), table(3000)].concat();
    let expected = encoded(&data);
    for kernels in Kernels::available() {
        let mut coded = vec![7];
        encode_with(kernels, &data, &mut coded, &Meter::default());
        assert_eq!((coded[0], &coded[1..]), (7, &expected[..]));
        let mut out = vec![0; data.len()];
        assert_eq!(decode_with(kernels, &expected, &mut out, &Meter::default()), Ok(()));
        assert_eq!(out, data);
    }
}

#[test]
fn segments_that_the_encoder_would_not_choose_round_trip() {
    let mut random = Rng::with_seed(2);
    let data = patchwork(60_000, 2);
    let strides = [1, 2, 300, 65_535].map(Content::Records);
    let contents = [&[Content::Noise, Content::Text, Content::Binary][..], &strides].concat();
    let segments: Vec<_> = (0..200)
        .map(|_| Segment { content: contents[random.usize(..contents.len())], len: 300 })
        .collect();
    let mut coded = Vec::new();
    encode_segments(
        Kernels::detect(),
        Scale::largest(0),
        &segments,
        &data,
        &mut coded,
        &Meter::default(),
    );
    assert_eq!(decoded(&coded, data.len()), Ok(data));
}

#[test]
fn the_survey_tells_contents_apart() {
    let len = 32 << 10;
    let skewed = noise(len, 4).iter().map(|byte| byte % 32).collect();
    let data = [prose(len, 3), noise(len, 3), skewed, table(9000)[..len].to_vec()].concat();
    let expected = [Content::Text, Content::Noise, Content::Binary, Content::Records(7)];
    assert_eq!(survey::survey(&data), expected.map(|content| Segment { content, len }));
}

#[test]
fn noise_is_stored_and_its_repeats_are_found() {
    let once = noise(1 << 18, 5);
    assert!(encoded(&once).len() < once.len() + 16);
    let twice = once.repeat(2);
    let coded = encoded(&twice);
    assert!(coded.len() < once.len() + 200);
    assert_eq!(decoded(&coded, twice.len()), Ok(twice));
}

#[test]
fn a_long_run_costs_next_to_nothing() {
    assert!(encoded(&vec![0; 4 << 20]).len() < 64);
}

#[test]
fn memory_follows_the_block_and_stays_below_a_gibibyte() {
    assert!(decoder_memory(&encoded(b"a"), 1).unwrap() < 3 << 20);
    let len = pleat_format::limits::BLOCK_DATA;
    assert!(decoder_memory(&[24], len).unwrap() + len < 1 << 30);
    assert!(encoder_memory(64 << 20) + (128 << 20) < 1 << 30);
}

#[test]
fn each_malformed_header_has_its_error() {
    let parameter = |name, value| DecodeError::Parameter { name, value };
    let cases: [(&[u8], DecodeError); 11] = [
        (&[], Corruption::Overrun.into()),
        (&[9, 2, 0, 1, 1, b'a', 0xFF], parameter("scale", 9)),
        (&[11, 2, 0, 1, 1, b'a', 0xFF], parameter("scale", 11)),
        (&[10, 4, 0x82, 0x80, 4, 1, 1, b'a', 0xFF], parameter("content", 65_538)),
        (&[10, 2, 0, 0, 1, b'a', 0xFF], DecodeError::Length),
        (&[10, 2, 0, 2, 1, b'a', 0xFF], DecodeError::Length),
        (&[10, 0, 1, b'a', 0xFF], Corruption::Overrun.into()),
        (&[10, 4, 0, 1, 0, 1, 1, b'a', 0xFF], Corruption::LeftoverBytes.into()),
        (&[10, 2, 0, 1, 0, 0xFF], Corruption::Overrun.into()),
        (&[10, 2, 0, 1, 2, b'a', b'b', 0xFF], Corruption::LeftoverBytes.into()),
        (&[10, 2, 0, 1, 1, b'a', 0xFE], DecodeError::Ending),
    ];
    assert_eq!(decoded(&[10, 2, 0, 1, 1, b'a', 0xFF], 1), Ok(b"a".to_vec()));
    for (coded, error) in cases {
        assert_eq!(decoded(coded, 1), Err(error), "{coded:?}");
    }
    assert_eq!(decoder_memory(&[25], usize::MAX), Err(parameter("scale", 25)));
}

#[test]
fn the_example_of_the_specification_is_fixed() {
    let coded = b"\x0A\x02\x01\x30\x00\x9E\x99\x10\xFF\xF7\x6F\x68\x0C\xAD\x83\x3C\x68\x20\x93\x79";
    assert_eq!(encoded(&b"abracadabra ".repeat(4)), coded);
}

/// Any change to the model changes these bytes, and makes old archives unreadable.
#[test]
fn the_model_is_fixed() {
    let line = |n: u32| {
        format!(
            "<{}> Item({}) café {}\n",
            n % 7,
            n * n % 1000,
            "ab".repeat((n * n % 601 / 590 * 200) as usize)
        )
    };
    let data: Vec<u8> = (0..3000).flat_map(|n| line(n).into_bytes()).collect();
    let contents = [Content::Text, Content::Noise, Content::Binary, Content::Records(21)];
    let pieces = data.chunks(9000).zip(contents.into_iter().cycle());
    let segments: Vec<_> =
        pieces.map(|(piece, content)| Segment { content, len: piece.len() }).collect();
    let mut coded = Vec::new();
    encode_segments(
        Kernels::detect(),
        Scale::largest(4096),
        &segments,
        &data,
        &mut coded,
        &Meter::default(),
    );
    let digest = coded
        .iter()
        .fold(0, |digest, &byte| numbers::hash(u64::from(digest) << 8 | u64::from(byte)));
    assert_eq!((coded.len(), digest), (14_271, 4_157_725_630));
}

#[test]
fn a_byte_that_its_flag_rules_out_is_refused() {
    // In noise, a clear flag and then the expected byte as a plain one.
    let data = [0; 300];
    let (mut model, mut coder) = (Model::new(Scale::largest(0)), Encoder::new());
    for position in 0..data.len() - 1 {
        model.code(&mut coder, Content::Noise, &data[..position], 0);
        model.update(Content::Noise, &data[..=position], 0);
    }
    model.code(&mut coder, Content::Noise, &data[1..], 1);
    let mut coded = vec![10, 3, 0, 0xAC, 2];
    coder.finish(&mut coded);
    let last_plain = 5 + usize::from(coded[5]);
    assert_eq!(decoded(&coded, 300).map(|out| out[299]), Ok(1));
    coded[last_plain] = 0;
    assert_eq!(decoded(&coded, 300), Err(DecodeError::Code));
}

#[test]
fn an_overrun_stops_the_decoder_early() {
    let mut out = vec![0xAA; 1 << 20];
    let coded = [20, 4, 1, 0x80, 0x80, 0x40, 0];
    assert_eq!(decode(&coded, &mut out), Err(Corruption::Overrun.into()));
    assert!(out.iter().all(|&byte| byte == 0xAA));
}

#[test]
fn damage_never_goes_unnoticed_or_panics() {
    let mut random = Rng::with_seed(7);
    for data in assortment(2000) {
        let coded = encoded(&data);
        for _ in 0..40 {
            let mut damaged = coded.clone();
            damaged[random.usize(5..coded.len())] ^= 1 << random.u8(..8);
            assert_ne!(decoded(&damaged, data.len()).as_ref(), Ok(&data));
        }
    }
}
