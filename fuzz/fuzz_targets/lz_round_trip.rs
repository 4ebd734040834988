//! Every level gives the same bytes on every set of instructions, and they decode to the input.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::{Decoder, Encoder, Kernels, Level, Method};

fuzz_target!(|input: &[u8]| {
    let [level, copies, data @ ..] = input else { return };
    let (Some(level), false) = (Level::new(level % 9 + 1), data.is_empty()) else { return };
    // Copies that drift apart reach across segments, which a short input alone does not.
    let drifting = |copy: u8| {
        data.iter()
            .enumerate()
            .map(move |(at, byte)| if at % 61 == usize::from(copy) { !byte } else { *byte })
    };
    let data: Vec<u8> = (0..=copies % 32).flat_map(drifting).collect();
    let encode = |kernels| {
        let mut stored = Vec::new();
        (
            Encoder::with_kernels(kernels, Method::Lz, level)
                .encode(&mut data.clone(), &mut stored),
            stored,
        )
    };
    let portable = encode(Kernels::PORTABLE);
    for kernels in Kernels::available() {
        assert!(encode(kernels) == portable);
        let mut out = vec![0; data.len()];
        assert_eq!(
            Decoder::with_kernels(kernels).decode(&portable.0, &portable.1, &mut out),
            Ok(())
        );
        assert!(out == data);
    }
});
