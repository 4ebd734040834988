//! Any bytes decode, or fail, in the same way on every set of instructions.
#![no_main]

use libfuzzer_sys::fuzz_target;
use pleat_codec::{DecodeError, Decoder, Kernels, Method};
use pleat_format::Corruption;
use pleat_format::section::SectionHeader;

fuzz_target!(|input: &[u8]| {
    let Some((len, stored)) = input.split_first_chunk() else { return };
    let decoded_len = usize::from(u16::from_le_bytes(*len));
    let header = SectionHeader {
        method: Method::Lz,
        decoded_len,
        checksum: 0,
        filters: Vec::new(),
        stored_len: stored.len(),
    };
    let decode = |kernels| {
        let mut out = vec![0; decoded_len];
        match Decoder::with_kernels(kernels).decode(&header, stored, &mut out) {
            // The checksum comes last, so the method itself has succeeded.
            Ok(()) | Err(DecodeError::Field(Corruption::DecodedChecksum)) => Ok(out),
            Err(error) => Err(error),
        }
    };
    let portable = decode(Kernels::PORTABLE);
    assert!(Kernels::available().into_iter().all(|kernels| decode(kernels) == portable));
});
