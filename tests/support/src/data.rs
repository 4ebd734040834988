//! Seeded sample data.

/// Bytes that do not compress.
pub fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Lines of words, which compress about as well as prose.
pub fn text(len: usize, seed: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let words: Vec<Vec<u8>> =
        (0..500).map(|_| (0..rng.usize(1..10)).map(|_| rng.u8(b'a'..=b'z')).collect()).collect();
    let mut bytes = Vec::with_capacity(len + 16);
    while bytes.len() < len {
        let commonest = rng.usize(1..=words.len());
        bytes.extend(&words[rng.usize(..commonest)]);
        bytes.push(if rng.u8(..10) == 0 { b'\n' } else { b' ' });
    }
    bytes.truncate(len);
    bytes
}
