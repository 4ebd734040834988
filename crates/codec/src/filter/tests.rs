use std::num::NonZeroU8;

use fastrand::Rng;

use super::*;
use crate::{Decoder, Encoder, Level, Method, samples};

fn delta(stride: u8) -> Filter {
    Filter::Delta(NonZeroU8::new(stride).unwrap())
}

fn filtered(
    kernels: Kernels,
    direction: Direction,
    filter: Filter,
    start: usize,
    data: &[u8],
) -> Vec<u8> {
    let mut data = data.to_vec();
    run(kernels, direction, &[FilterSpan { filter, range: start..data.len() }], &mut data);
    data
}

#[test]
fn each_filter_gives_the_specified_bytes() {
    let apply = |filter, start, data: &[u8]| {
        filtered(Kernels::PORTABLE, Direction::Apply, filter, start, data)
    };
    let call_load_far_cut = b"\x90\xE8\xFA\xFF\xFF\xFF\x8D\x3D\xE8\0\0\0\xE8\0\0\0\x10\xE8\0\0\0";
    assert_eq!(
        apply(Filter::X86, 1, call_load_far_cut),
        b"\x90\xE8\0\0\0\0\x8D\x3D\xF4\0\0\0\xE8\0\0\0\x10\xE8\0\0\0"
    );
    assert_eq!(
        apply(Filter::Arm64, 5, b"12345\xFF\xFF\xFF\x97\x01\0\0\x14"),
        b"12345\0\0\0\x94\x01\0\0\x14"
    );
    assert_eq!(apply(delta(2), 1, &[9, 1, 10, 3, 20, 2]), [9, 1, 10, 2, 10, 255]);
}

#[test]
fn every_filter_is_undone_on_every_kernel() {
    let mut random = Rng::with_seed(6);
    let tricky = [0xE8, 0x8B, 0x8D, 0x05, 0x00, 0xFF, 0x97, 0x07];
    for len in (1..80).chain([2047, 2049, 4100, 9000]) {
        let data: Vec<u8> = (0..len).map(|_| tricky[random.usize(..tricky.len())]).collect();
        for filter in
            [Filter::X86, Filter::Arm64].into_iter().chain((1..=33).chain([255]).map(delta))
        {
            let start = random.usize(..len.min(9));
            let applied = filtered(Kernels::PORTABLE, Direction::Apply, filter, start, &data);
            for kernels in Kernels::available() {
                assert_eq!(filtered(kernels, Direction::Apply, filter, start, &data), applied);
                assert_eq!(filtered(kernels, Direction::Undo, filter, start, &applied), data);
            }
        }
    }
}

/// The filters that the encoder picks, after checking that the data comes back.
fn chosen(data: &[u8]) -> Vec<Filter> {
    let mut stored = Vec::new();
    let header = Encoder::new(Method::Lz, Level::DEFAULT).encode(data, &mut stored);
    let mut decoded = vec![0; data.len()];
    assert_eq!(Decoder::default().decode(&header, &stored, &mut decoded), Ok(()));
    assert!(decoded == data);
    header.filters.iter().map(|span| span.filter).collect()
}

#[test]
fn filters_are_chosen_by_content() {
    const LEN: usize = 100_000;
    let mut random = Rng::with_seed(7);
    let (mut x86, mut arm64, mut sound) = (Vec::new(), vec![0], Vec::new());
    let mut levels = [0_i16; 2];
    while sound.len() < LEN {
        let target = random.u32(..50) * 4096;
        x86.extend([0x48, 0x89, random.u8(..), 0x48, 0x8B, 0x47, random.u8(..), 0xE8]);
        x86.extend(target.wrapping_sub(x86.len() as u32 + 4).to_le_bytes());
        arm64.extend([random.u8(..), 0x03, 0x40, 0xF9, random.u8(..), 0x03, 0x00, 0xAA]);
        arm64.extend(
            (0x9400_0000 | (target / 4).wrapping_sub(arm64.len() as u32 / 4) & 0x03FF_FFFF)
                .to_le_bytes(),
        );
        for level in &mut levels {
            *level = level.wrapping_add(random.i16(-20..=20));
            sound.extend(level.to_le_bytes());
        }
    }
    assert_eq!(chosen(&x86), [Filter::X86]);
    assert_eq!(chosen(&arm64), [Filter::Arm64]);
    // In an object file, the calls to other files have no target yet.
    let mut object = arm64.clone();
    object[1..].chunks_exact_mut(48).for_each(|code| code[44..].copy_from_slice(&[0, 0, 0, 0x94]));
    assert_eq!(chosen(&object), []);
    assert_eq!(chosen(&sound), [delta(4)]);
    for plain in [samples::prose(LEN, 1), samples::noise(LEN, 1), vec![0; LEN]] {
        assert_eq!(chosen(&plain), []);
    }
}
