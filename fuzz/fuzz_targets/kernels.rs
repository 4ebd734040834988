//! Every set of instructions encodes to the same bytes, and decodes or fails in the same way.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::{Kernels, Method};
use pleat_format::fields::put_number;
use pleat_fuzz::input::direction;
use pleat_fuzz::sample::Sample;
use pleat_fuzz::section::Section;

/// Up to this length, the `huffman` method is one byte stream.
const HUFFMAN_PIECE: usize = 128 << 10;

fn fast_kernels() -> impl Iterator<Item = Kernels> {
    Kernels::available().into_iter().filter(|&kernels| kernels != Kernels::PORTABLE)
}

fn check_encoding(sample: Sample) {
    let portable = sample.encode(Kernels::PORTABLE);
    portable.assert_holds(Kernels::PORTABLE, &sample.data);
    for kernels in fast_kernels() {
        assert!(sample.encode(kernels) == portable, "{} encodes otherwise", kernels.name());
    }
}

fn check_decoding(mut section: Section) {
    // The `huffman` method picks its own kernels, but an `lz` chunk of literals is the same stream.
    if section.header.method == Method::Huffman && section.header.decoded_len <= HUFFMAN_PIECE {
        let mut counts = Vec::new();
        put_number(&mut counts, section.header.decoded_len as u64);
        put_number(&mut counts, 0);
        section.stored.splice(..0, counts);
        section.header.method = Method::Lz;
    }
    let portable = section.decode_unchecked(Kernels::PORTABLE);
    for kernels in fast_kernels() {
        assert!(section.decode_unchecked(kernels) == portable, "{} differs", kernels.name());
    }
}

/// `store` is among these for the sake of the filters.
fn has_kernels(section: &Section) -> bool {
    matches!(section.header.method, Method::Store | Method::Huffman | Method::Lz | Method::Cm)
}

fuzz_target!(|input: &[u8]| {
    match input {
        [direction::ENCODE, sample @ ..] => {
            Sample::from_input(sample, direction::METHODS).into_iter().for_each(check_encoding);
        }
        [direction::DECODE, section @ ..] => {
            Section::from_input(section).into_iter().filter(has_kernels).for_each(check_decoding);
        }
        _ => {}
    }
});
