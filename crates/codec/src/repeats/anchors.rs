//! Chooses one anchor in each window of a block: the position whose first four bytes have the
//! highest hash. However the windows lie on a copy, two in three of the anchors stay the same. The
//! work is the same for all data, and has no branch.

use std::ops::Range;

use super::Search;

/// The bytes at an anchor that its key is a hash of.
pub(super) const KEY_LEN: usize = 32;
/// A word's hash has its position in these bits, so that the maximum of the hashes says where it is.
const POSITION_BITS: u32 = 0xFF;
const MULTIPLIER: u32 = 0x9E37_79B1;
const KEY_MULTIPLIERS: [u64; 4] =
    [0x9E37_79B9_7F4A_7C15, 0xC2B2_AE3D_27D4_EB4F, 0x1656_67B1_9E37_79F9, 0xD6E8_FEB8_6659_FD93];

/// A sample of a block.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Anchor {
    pub(crate) at: usize,
    pub(crate) key: u64,
}

impl Anchor {
    /// Keeps those of `anchors` that start in `kept`, a list of ranges in order, and moves them to
    /// where they are once all else is cut out.
    pub fn compact(anchors: &mut Vec<Self>, kept: impl IntoIterator<Item = Range<usize>>) {
        let (mut kept, mut before) = (kept.into_iter().peekable(), 0);
        anchors.retain_mut(|anchor| {
            while let Some(passed) = kept.next_if(|range| range.end <= anchor.at) {
                before += passed.len();
            }
            let range = kept.peek().filter(|range| range.start <= anchor.at);
            range.map(|range| anchor.at = before + anchor.at - range.start).is_some()
        });
    }
}

impl Search {
    /// Replaces `out` by the anchors of `data`, in order.
    pub fn anchors(&self, data: &[u8], out: &mut Vec<Anchor>) {
        self.kernels.run(
            #[inline(always)]
            || sample(data, self.spacing, out),
        );
    }
}

#[inline(always)]
fn sample(data: &[u8], window: usize, out: &mut Vec<Anchor>) {
    let windows = data.len().saturating_sub(KEY_LEN) / window;
    out.resize(windows, Anchor { at: 0, key: 0 });
    let (mut count, mut previous) = (0, 0);
    for start in (0..windows).map(|index| index * window) {
        let bytes = &data[start..][..window + KEY_LEN];
        let at = highest(bytes, window);
        let key = key(&bytes[at..][..KEY_LEN]);
        out[count] = Anchor { at: start + at, key };
        // Runs and short periods get one anchor, since any coder does well on them.
        count += usize::from(key != previous);
        previous = key;
    }
    out.truncate(count);
}

/// The window's length must not be a constant. The compiler would unroll the loop, and then not make
/// vector code of it.
#[inline(always)]
fn highest(bytes: &[u8], window: usize) -> usize {
    let shifted = |shift: usize| &bytes[shift..].as_chunks().0[..window / 4];
    let words = [shifted(0), shifted(1), shifted(2), shifted(3)];
    let hash = |shift: usize, index: usize| {
        u32::from_le_bytes(words[shift][index]).wrapping_mul(MULTIPLIER)
    };
    let mut best = 0;
    for index in 0..window / 4 {
        let highest = hash(0, index).max(hash(1, index)).max(hash(2, index).max(hash(3, index)));
        best = best.max(highest & !POSITION_BITS | index as u32);
    }
    let index = (best & POSITION_BITS) as usize;
    let best =
        (0..4).map(|shift| hash(shift, index) & !POSITION_BITS | shift as u32).fold(0, u32::max);
    4 * index + (best & POSITION_BITS) as usize
}

#[inline(always)]
fn key(bytes: &[u8]) -> u64 {
    let (words, _) = bytes.as_chunks();
    let word = |index: usize| u64::from_le_bytes(words[index]) ^ KEY_MULTIPLIERS[index];
    let fold = |a: u64, b: u64| {
        let product = u128::from(a) * u128::from(b);
        product as u64 ^ (product >> u64::BITS) as u64
    };
    fold(word(0), word(1)) ^ fold(word(2), word(3))
}
