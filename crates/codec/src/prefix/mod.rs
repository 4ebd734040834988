//! Constructions of prefix codes. Each takes the symbols' weights and gives their code lengths.

mod package_merge;

pub use package_merge::package_merge;

/// How often each byte value occurs in `bytes`, which must be fewer than 2³².
pub(crate) fn histogram(bytes: &[u8]) -> [u32; 256] {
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
