//! Every method, at every level, gives back its input and is never larger than `store`.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::{Kernels, Method};
use pleat_format::fields::Fields;
use pleat_fuzz::sample::Sample;
use pleat_fuzz::section::Section;

fuzz_target!(|input: &[u8]| {
    let Some(sample) = Sample::from_input(input, Method::ALL) else { return };
    let bytes = sample.encode(Kernels::detect()).to_bytes();
    assert!(bytes.len() <= Section::stored(&sample.data).to_bytes().len());
    let section = Section::read(&mut Fields::new(&bytes)).expect("the header parses");
    section.assert_holds(Kernels::detect(), &sample.data);
});
