//! Whatever the models make of any data comes back, and a modelled section is refused or decodes
//! alike on every instruction set.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::{Decoder, Kernels};
use pleat_fuzz::input::direction::{DECODE, ENCODE};
use pleat_fuzz::section::Section;

fuzz_target!(|input: &[u8]| match input {
    [ENCODE, data @ ..] if !data.is_empty() => {
        let section = Section::modelled(Kernels::detect(), data);
        section.assert_holds(Kernels::detect(), data);
        for kernels in Kernels::available() {
            assert!(Section::modelled(kernels, data) == section, "{} differs", kernels.name());
        }
    }
    [DECODE, section @ ..] => {
        let Some(mut section) = Section::from_input(section) else { return };
        let Ok(data) = section.seal() else { return };
        assert!(Decoder::memory(&section.header, &section.stored).is_ok());
        Kernels::available().into_iter().for_each(|kernels| section.assert_holds(kernels, &data));
    }
    _ => {}
});
