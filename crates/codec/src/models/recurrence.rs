//! Long repeats within a section, which a trial on a sample cannot see. A model hides a span's bytes
//! from the rest of the section, and so loses the repeats that cross its ends.

use std::ops::Range;

use crate::Level;
use crate::repeats::{Anchor, Search};

/// The length of a repeat that counts. Rows of a table are often equal for some tens of bytes.
const LONG: usize = 256;
/// A repeat from nearer than this is within a sample.
const NEAR: usize = 8 << 10;
/// One anchor in this many is looked up.
const THINNING: u64 = 4;

#[derive(Default)]
pub(super) struct Recurrence {
    anchors: Vec<Anchor>,
    /// The latest position with each hash.
    latest: Vec<u32>,
    /// An earlier and a later position with the same bytes, for each repeat in the sample.
    pairs: Vec<[usize; 2]>,
    /// The bytes that each pair stands for.
    weight: usize,
}

impl Recurrence {
    pub(super) fn survey(&mut self, data: &[u8]) {
        let search = Search::new(Level::FASTEST);
        search.anchors(&data[..data.len().saturating_sub(LONG)], &mut self.anchors);
        self.weight = search.spacing() * THINNING as usize;
        self.latest.clear();
        self.latest.resize(self.anchors.len().max(2).next_power_of_two(), 0);
        self.pairs.clear();
        for &Anchor { at, key } in &self.anchors {
            let bytes = &data[at..at + LONG];
            let words = bytes.as_chunks().0.iter().skip(7).step_by(8);
            let hash = words.fold(key, |hash, &word| {
                (hash.rotate_left(29) ^ u64::from_le_bytes(word))
                    .wrapping_mul(0x9E37_79B9_7F4A_7C15)
            });
            if (hash >> 24) % THINNING == 0 {
                let slot = (hash >> (64 - self.latest.len().ilog2())) as usize;
                let earlier = std::mem::replace(&mut self.latest[slot], at as u32) as usize;
                if earlier > 0 && at - earlier >= NEAR && data[earlier..].starts_with(bytes) {
                    self.pairs.push([earlier, at]);
                }
            }
        }
    }

    /// About how many bytes of `span` also occur outside it.
    pub(super) fn repeated_outside(&self, span: &Range<usize>) -> usize {
        self.bytes(span, 1)
    }

    /// About how many bytes of `span` repeat earlier ones within it.
    pub(super) fn repeated_within(&self, span: &Range<usize>) -> usize {
        self.bytes(span, 2)
    }

    /// The bytes of the pairs that have `ends` of their two positions in `span`.
    fn bytes(&self, span: &Range<usize>, ends: usize) -> usize {
        let ends_within = |pair: &[usize; 2]| pair.iter().filter(|at| span.contains(at)).count();
        let count = self.pairs.iter().filter(|pair| ends_within(pair) == ends).count();
        // A third of a copy's anchors lie elsewhere than its original's.
        span.len().min(count * self.weight * 3 / 2)
    }
}
