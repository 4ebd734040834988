//! The sums of a shard, for a window that slides one byte at a time.
//!
//! A CRC is affine, so the CRC of `first ‖ rest` is that of `rest` plus a term that depends only on
//! `first` and the length of `rest`. Sliding appends one byte and cancels that term.

use crc32fast::Hasher;
use pleat_format::parity::ShardSums;

pub(super) struct Rolling {
    half: usize,
    entering: [u32; 256],
    leaving: [u32; 256],
}

impl Rolling {
    pub(super) fn new(shard_len: usize) -> Self {
        let half = shard_len / 2;
        let entering: [u32; 256] = std::array::from_fn(|byte| crc32fast::hash(&[byte as u8]));
        let leaving = entering.map(|sum| {
            let mut shifted = Hasher::new_with_initial_len(sum, 1);
            shifted.combine(&Hasher::new_with_initial_len(0, half as u64));
            shifted.finalize()
        });
        Self { half, entering, leaving }
    }

    /// The first window of `bytes`, which hold at least one, whose sums are wanted.
    pub(super) fn find(
        &self,
        bytes: &[u8],
        is_wanted: impl Fn(ShardSums) -> bool,
    ) -> Option<(usize, ShardSums)> {
        let slide = |sum: u32, old: u8, new: u8| {
            (sum >> 8)
                ^ self.entering[usize::from(sum as u8 ^ new)]
                ^ self.leaving[usize::from(old)]
        };
        let first = ShardSums::of(&bytes[..2 * self.half]);
        let edges = bytes.iter().zip(&bytes[self.half..]).zip(&bytes[2 * self.half..]);
        let later = edges.scan(first, |sums, ((&old, &middle), &new)| {
            sums.0 = [slide(sums.0[0], old, middle), slide(sums.0[1], middle, new)];
            Some(*sums)
        });
        std::iter::once(first).chain(later).enumerate().find(|&(_, sums)| is_wanted(sums))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_window_is_found_by_its_sums() {
        let mut bytes = [0; 700];
        fastrand::Rng::with_seed(2).fill(&mut bytes);
        for shard_len in [64, 192, 640] {
            let rolling = Rolling::new(shard_len);
            for (at, sums) in bytes.windows(shard_len).map(ShardSums::of).enumerate() {
                assert_eq!(rolling.find(&bytes, |it| it == sums), Some((at, sums)));
            }
            assert_eq!(rolling.find(&bytes, |it| it == ShardSums::default()), None);
        }
    }
}
