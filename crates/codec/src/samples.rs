//! Seeded inputs for the tests of every method.

use fastrand::Rng;

pub(crate) fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// Words from a small vocabulary, the first ones most often.
pub(crate) fn prose(len: usize, seed: u64) -> Vec<u8> {
    let mut random = Rng::with_seed(seed);
    let words: Vec<Vec<u8>> = (0..2000)
        .map(|_| (0..random.usize(1..10)).map(|_| random.lowercase() as u8).collect())
        .collect();
    let mut text = Vec::new();
    while text.len() < len {
        text.extend(&words[(random.f64().powi(4) * words.len() as f64) as usize]);
        text.push(if random.u8(..12) == 0 { b'\n' } else { b' ' });
    }
    text.truncate(len);
    text
}

/// Noise, runs and copies, with lengths and distances of every magnitude.
pub(crate) fn patchwork(len: usize, seed: u64) -> Vec<u8> {
    let mut random = Rng::with_seed(seed);
    let mut bytes = vec![0];
    while bytes.len() < len {
        let [count, reach] = [11, 22].map(|bits| 1_usize << random.u32(..bits));
        let count = random.usize(1..=count);
        if random.u8(..3) == 0 {
            bytes.extend((0..count).map(|_| random.u8(..)));
        } else {
            let distance = random.usize(1..=reach.min(bytes.len()));
            (0..count).for_each(|_| bytes.push(bytes[bytes.len() - distance]));
        }
    }
    bytes.truncate(len);
    bytes
}

/// One input of each shape, all of `len` bytes.
pub(crate) fn assortment(len: usize) -> Vec<Vec<u8>> {
    let seed = len as u64;
    vec![
        vec![b'a'; len],
        (0..len).map(|index| index as u8).collect(),
        noise(len, seed),
        noise(len, seed).iter().map(|byte| b'a' + byte % 2).collect(),
        noise(len, seed).iter().map(|byte| byte.leading_zeros() as u8).collect(),
        prose(len, seed),
        patchwork(len, seed),
    ]
}
