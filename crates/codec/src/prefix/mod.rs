//! Constructions of prefix codes. Each takes the symbols' weights and gives their code lengths.

mod codeword;
mod hu_tucker;
mod package_merge;
mod shannon_fano;
#[cfg(test)]
mod tests;
mod tree;
mod two_queues;

pub use codeword::{Codeword, canonical_code, ordered_code};
pub use hu_tucker::hu_tucker;
pub use package_merge::package_merge;
pub use shannon_fano::shannon_fano;
pub use two_queues::huffman;

/// The bits that symbols of these weights take in a code of these lengths.
pub fn total_bits(weights: &[u32], lengths: &[u8]) -> u64 {
    weights
        .iter()
        .zip(lengths)
        .map(|(&weight, &length)| u64::from(weight) * u64::from(length))
        .sum()
}

/// How often each of the 65,536 pairs, first byte high, occurs when `bytes` are taken two at a
/// time. An odd last byte is left out.
pub fn pair_histogram(bytes: &[u8]) -> Vec<u32> {
    let mut counts = vec![0; 1 << u16::BITS];
    let (pairs, _) = bytes.as_chunks();
    pairs.iter().for_each(|&pair| counts[usize::from(u16::from_be_bytes(pair))] += 1);
    counts
}

/// How often each byte value occurs in `bytes`, which must be fewer than 2³².
pub fn histogram(bytes: &[u8]) -> [u32; 256] {
    // Four tables, so that a run of one value does not wait on one counter.
    let mut tables = [[0_u32; 256]; 4];
    let (words, tail) = bytes.as_chunks::<8>();
    for word in words {
        for (index, &byte) in word.iter().enumerate() {
            tables[index % 4][usize::from(byte)] += 1;
        }
    }
    for &byte in tail {
        tables[0][usize::from(byte)] += 1;
    }
    std::array::from_fn(|symbol| tables.iter().map(|table| table[symbol]).sum())
}
