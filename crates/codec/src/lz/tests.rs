use pleat_format::{Corruption, Method};

use super::encode::SEGMENT;
use super::*;
use crate::{Meter, contract, samples};

fn coded(kernels: Kernels, level: Level, data: &[u8]) -> Vec<u8> {
    contract::coded(|data, out| Encoder::new(kernels, level).encode(data, out), data)
}

/// What every kernel makes of `coded`, which must be the same.
fn decoded(coded: &[u8], len: usize) -> Result<Vec<u8>, DecodeError> {
    let with = |kernels| {
        let mut out = vec![0xAA; len];
        Decoder::default().decode(kernels, coded, &mut out).map(|()| out)
    };
    let expected = with(Kernels::PORTABLE);
    assert!(Kernels::available().into_iter().all(|kernels| with(kernels) == expected));
    expected
}

#[test]
fn every_level_keeps_the_contract() {
    for level in Level::all() {
        contract::check(|data, out| encode(level, data, out), decode);
    }
}

#[test]
fn every_kernel_writes_and_reads_the_same_bytes() {
    for data in [SEGMENT - 1, SEGMENT, SEGMENT + 1, 5 * SEGMENT + 7]
        .into_iter()
        .flat_map(samples::assortment)
    {
        for level in Level::all() {
            let bytes = coded(Kernels::PORTABLE, level, &data);
            assert!(
                Kernels::available()
                    .into_iter()
                    .all(|kernels| coded(kernels, level, &data) == bytes)
            );
            assert!(decoded(&bytes, data.len()) == Ok(data.clone()));
        }
    }
}

#[test]
fn a_block_does_not_depend_on_the_blocks_before_it() {
    let (first, second) = (samples::patchwork(200_000, 1), samples::prose(50_000, 2));
    for level in Level::all() {
        let mut encoder = Encoder::new(Kernels::detect(), level);
        encoder.encode(&first, &mut Vec::new());
        let mut bytes = Vec::new();
        encoder.encode(&second, &mut bytes);
        assert!(bytes == coded(Kernels::detect(), level, &second));
    }
}

#[test]
fn long_literal_runs_between_matches_come_back() {
    for gap in [254, 255, 256, SEGMENT - 1, SEGMENT + 1, 3 * SEGMENT, 300_000] {
        let text = samples::prose(3000, 3);
        let data = [&text[..], &samples::noise(gap, 4), &text, &samples::noise(gap, 5)].concat();
        for level in Level::all() {
            contract::round_trip(|data, out| encode(level, data, out), decode, &data);
        }
    }
}

#[test]
fn more_effort_is_never_much_worse_on_hex_digests() {
    let mut random = fastrand::Rng::with_seed(8);
    let line = |id| {
        format!(
            "{{\"id\":{id},\"sha256\":\"{:032x}{:032x}\",\"size\":{}}}\n",
            random.u128(..),
            random.u128(..),
            random.u16(..)
        )
    };
    let data: String = (0..15_000).map(line).collect();
    let mut smallest = usize::MAX / 2;
    for level in Level::all() {
        let len = coded(Kernels::detect(), level, data.as_bytes()).len();
        assert!(len <= smallest + smallest / 100, "{level:?} gives {len} after {smallest}");
        smallest = smallest.min(len);
    }
}

/// A chunk with raw streams.
fn chunk(
    literals: &[u8],
    tokens: &[u8],
    classes: &[u8],
    escapes: [&[u8]; 2],
    long: &[u8],
    extra: &[u8],
) -> Vec<u8> {
    let raw = |stream: &[u8]| if stream.is_empty() { Vec::new() } else { [&[0], stream].concat() };
    let mut bytes =
        [vec![literals.len() as u8, tokens.len() as u8], raw(literals), raw(tokens), raw(classes)]
            .concat();
    escapes
        .iter()
        .for_each(|stream| bytes.extend([vec![stream.len() as u8], raw(stream)].concat()));
    [long, extra].iter().for_each(|field| bytes.extend([&[field.len() as u8], *field].concat()));
    bytes
}

#[test]
fn a_chunk_means_what_the_specification_says() {
    // Distance 2; distance 1, which is two back; a long match at the new distance 9; a last literal.
    let bytes = chunk(b"abcd", &[2 | 1 << 3, 7, 31 << 3], &[9, 1, 16], [&[1], &[255]], &[2], &[0]);
    let expected = [&b"abababcccc"[..], &b"bababcccc".repeat(29)[..260], b"d"].concat();
    assert_eq!(decoded(&bytes, expected.len()), Ok(expected));
}

#[test]
fn each_malformed_chunk_has_its_error() {
    let none: [&[u8]; 2] = [&[], &[]];
    let too_many = DecodeError::Parameter { name: "a chunk's sequence count", value: 65_537 };
    for (bytes, error) in [
        (vec![0, 0], DecodeError::Length),
        (vec![0, 0x81, 0x80, 0x04], too_many),
        (chunk(b"a", &[1], &[9], none, &[], &[]), DecodeError::Distance),
        (chunk(b"a", &[2], &[8], none, &[], &[]), DecodeError::Length),
        (chunk(b"a", &[1], &[216], none, &[], &[]), DecodeError::Code),
        (chunk(b"a", &[7], &[8], none, &[], &[]), DecodeError::Escapes),
        (chunk(b"a", &[1], &[8], [&[], &[0]], &[], &[]), DecodeError::Escapes),
        (chunk(b"a", &[1], &[8], none, &[0], &[]), Corruption::LeftoverBytes.into()),
        (chunk(b"a", &[1], &[8], none, &[], &[0]), Corruption::LeftoverBytes.into()),
        (chunk(b"a", &[1 | 31 << 3], &[8], [&[], &[255]], &[], &[]), Corruption::Overrun.into()),
        (chunk(b"a", &[1 | 31 << 3], &[8], [&[], &[255]], &[0xFF, 0x7F], &[]), DecodeError::Length),
    ] {
        // The second length puts the chunk on the path that copies widely.
        assert_eq!([decoded(&bytes, 4), decoded(&bytes, 400)], [Err(error), Err(error)]);
    }
}

fn adaptively(
    kernels: Kernels,
    level: Level,
    adapting: Adapting,
    data: &[u8],
) -> (Method, Vec<u8>) {
    let mut out = Vec::new();
    (Encoder::new(kernels, level).encode_metered(data, adapting, &mut out, &Meter::default()), out)
}

fn decode_adaptively(coded: &[u8], out: &mut [u8]) -> Result<(), DecodeError> {
    Decoder::default().decode_adaptively(Kernels::detect(), coded, out, &Meter::default())
}

#[test]
fn adaptive_chunks_keep_the_contract() {
    for level in [Level::FASTEST, Level::BEST] {
        let encode = |data: &[u8], out: &mut Vec<u8>| {
            out.extend(adaptively(Kernels::detect(), level, Adapting::Always, data).1)
        };
        contract::check(encode, decode_adaptively);
    }
}

#[test]
fn every_kernel_writes_and_reads_the_same_adaptive_chunks() {
    for data in samples::assortment(3 * SEGMENT + 7) {
        let (_, bytes) = adaptively(Kernels::PORTABLE, Level::BEST, Adapting::Always, &data);
        for kernels in Kernels::available() {
            assert!(adaptively(kernels, Level::BEST, Adapting::Always, &data).1 == bytes);
            let mut out = vec![0xAA; data.len()];
            assert_eq!(
                Decoder::default().decode_adaptively(kernels, &bytes, &mut out, &Meter::default()),
                Ok(())
            );
            assert!(out == data);
        }
    }
}

#[test]
fn only_what_gains_from_it_is_coded_adaptively() {
    // Each byte says much about the next, but few stretches repeat.
    let mut byte = 0_u8;
    let walk: Vec<u8> = samples::noise(8 * SEGMENT, 1)
        .iter()
        .map(|step| {
            byte = byte.wrapping_mul(37).wrapping_add(step % 32);
            byte
        })
        .collect();
    let noise = samples::noise(8 * SEGMENT, 2);
    let code = |adapting, data: &[u8]| adaptively(Kernels::detect(), Level::BEST, adapting, data);
    assert!(code(Adapting::WhereItPays, &noise) == code(Adapting::Never, &noise));

    let mixed = [&noise[..], &walk, &noise, &walk].concat();
    let (method, bytes) = code(Adapting::WhereItPays, &mixed);
    assert_eq!(method, Method::AdaptiveLz);
    assert!(bytes.len() < code(Adapting::Never, &mixed).1.len());
    assert!(bytes.len() < code(Adapting::Always, &mixed).1.len());
    let mut out = vec![0; mixed.len()];
    assert_eq!(decode(&bytes, &mut out), Err(DecodeError::Length));
    assert_eq!(decode_adaptively(&bytes, &mut out), Ok(()));
    assert!(out == mixed);
}
