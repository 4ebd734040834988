//! Any sequence of edits, updates, cuts and prunes leaves the snapshots that a model expects.
#![no_main]

use libfuzzer_sys::fuzz_target;

/// Each update syncs, and may wait for the clock, so long games would be few.
const MOST_CHOICES: usize = 256;

fuzz_target!(|choices: &[u8]| {
    pleat_testing::history::play(&choices[..choices.len().min(MOST_CHOICES)]);
});
