//! Under the tools' allocator, vectors of any size start as zeros and keep their contents.
#![no_main]

use libfuzzer_sys::fuzz_target;
// Linking the tools installs their allocator.
use pleat_cli as _;

/// One byte in this many is marked, which is at least one in every page.
const STRIDE: usize = 4093;

fuzz_target!(|input: &[u8]| {
    let mut vectors: [Vec<u8>; 3] = Default::default();
    for &[choice, high, low] in input.as_chunks().0.iter().take(16) {
        let index = usize::from(choice) % vectors.len();
        let (vector, mark) = (&mut vectors[index], index as u8 + 1);
        // Sizes cluster around multiples of 32 KiB, and so around the allocator's boundaries.
        let len = (usize::from(high) << 15).saturating_add_signed(low.cast_signed().into());
        let kept = if choice < 0x80 { vector.len().min(len) } else { 0 };
        if kept == 0 {
            *vector = vec![0; len];
        }
        vector.reserve_exact(len.saturating_sub(vector.len()));
        vector.resize(len, 0);
        vector.shrink_to_fit();
        for at in (0..len).step_by(STRIDE) {
            assert_eq!(std::mem::replace(&mut vector[at], mark), if at < kept { mark } else { 0 });
        }
    }
});
