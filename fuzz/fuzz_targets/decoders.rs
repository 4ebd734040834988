//! Any section is refused, or decodes to bytes that depend on nothing else and use all of it.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::Kernels;
use pleat_fuzz::section::Section;

fuzz_target!(|input: &[u8]| {
    let Some(mut section) = Section::from_input(input) else { return };
    let Ok(data) = section.seal() else { return };
    section.assert_holds(Kernels::detect(), &data);
    section.stored.push(0);
    assert!(section.decode_unchecked(Kernels::detect()) != Ok(data), "a spare byte is ignored");
});
