//! Every set of instructions encodes to the same bytes, and decodes or fails in the same way.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::{Kernels, Method};
use pleat_fuzz::input::direction;
use pleat_fuzz::sample::Sample;
use pleat_fuzz::section::Section;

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

fn check_decoding(section: Section) {
    let portable = section.decode_unchecked(Kernels::PORTABLE);
    for kernels in fast_kernels() {
        assert!(section.decode_unchecked(kernels) == portable, "{} differs", kernels.name());
    }
}

/// `store` is among these for the sake of the filters.
fn has_kernels(section: &Section) -> bool {
    matches!(
        section.header.method,
        Method::Store | Method::Huffman | Method::Lz | Method::AdaptiveLz | Method::Cm
    )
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
