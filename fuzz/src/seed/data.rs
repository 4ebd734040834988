//! Made-up data of the kinds that the coders tell apart.

use fastrand::Rng;

pub fn noise(len: usize, random: &mut Rng) -> Vec<u8> {
    let mut bytes = vec![0; len];
    random.fill(&mut bytes);
    bytes
}

fn made_of(len: usize, mut part: impl FnMut(&mut Rng) -> Vec<u8>) -> Vec<u8> {
    let mut random = Rng::with_seed(len as u64);
    std::iter::repeat_with(|| part(&mut random)).flatten().take(len).collect()
}

pub fn text(len: usize) -> Vec<u8> {
    const WORDS: [&str; 9] =
        ["fold ", "the ", "Paper, ", "along ", "a ", "crease.\n", "(twice) ", "1984 ", "quickly "];
    made_of(len, |random| WORDS[random.usize(..WORDS.len())].into())
}

/// Long runs between long stretches of noise, which need every escape.
pub fn runs(len: usize) -> Vec<u8> {
    made_of(len, |random| {
        [vec![random.u8(..); random.usize(260..400)], noise(270, random)].concat()
    })
}

/// Samples of three channels that drift, for the delta filter.
pub fn waves(len: usize) -> Vec<u8> {
    let mut channels = [0_u8, 90, 180];
    made_of(len, |random| {
        channels = channels.map(|level| level.wrapping_add(random.u8(..4)));
        channels.into()
    })
}

/// A move, a load relative to the instruction pointer, and a near call.
pub fn x86(len: usize) -> Vec<u8> {
    made_of(len, |random| {
        vec![0x48, 0x89, 0xC7, 0x8B, 0x05, random.u8(..), 1, 0, 0, 0xE8, random.u8(..), 2, 0, 0]
    })
}

/// A load and a near call.
pub fn arm64(len: usize) -> Vec<u8> {
    made_of(len, |random| vec![random.u8(..), 3, 0x40, 0xF9, random.u8(..), 1, 0, 0x94])
}
