//! Finds the width of records: in them, a byte is often like the one a whole record before it.

use crate::Kernels;

const LONGEST_STRIDE: usize = 128;
/// The bytes that are compared at each stride.
const COMPARED: usize = 512;
/// The bytes that a profile is taken from.
const PROFILED: usize = 2048;
/// Bytes are alike if these bits are equal. The others hold a sign, or change with small steps.
const STEADY_BITS: u8 = 0x78;
/// A profile's unit is one in this many records.
const WHOLE: usize = 256;

/// A width of records, and what they are like.
#[derive(Debug, Clone)]
pub(in crate::models) struct Period {
    pub(in crate::models) stride: usize,
    /// For each position in the section modulo the stride, how often its byte is like the one a
    /// record before. It changes where other records start, or the same ones are shifted.
    profile: Vec<usize>,
}

impl Period {
    /// The period of the bytes from `at` on, if they have one.
    pub(in crate::models) fn find(kernels: Kernels, data: &[u8], at: usize) -> Option<Self> {
        let window: &[u8; COMPARED + LONGEST_STRIDE] = data[at..].first_chunk()?;
        let scores: [u16; LONGEST_STRIDE] = kernels.run_widest(
            #[inline(always)]
            || {
                let mut scores = [0; LONGEST_STRIDE];
                for (index, score) in scores.iter_mut().enumerate() {
                    *score = count_alike(&window[..COMPARED], &window[index + 1..]);
                }
                scores
            },
        );
        let (least, most) = (*scores.iter().min()?, *scores.iter().max()?);
        if usize::from(most - least) < COMPARED / 9 {
            return None;
        }
        // A multiple of the true stride does about as well, and must do clearly better to win.
        let enough = most - ((most - least) / 8).max(COMPARED as u16 / 24);
        let best = scores.iter().position(|&score| score >= enough)? + 1;
        let is_as_good = |stride: usize| {
            let multiples = scores.iter().skip(stride - 1).step_by(stride);
            let mean =
                multiples.clone().map(|&it| usize::from(it)).sum::<usize>() / multiples.len();
            mean + COMPARED / 24 >= usize::from(scores[best - 1])
        };
        let stride = (1..best).find(|&it| best % it == 0 && is_as_good(it)).unwrap_or(best);
        let profile = profile(kernels, data, at, stride)?;
        let spread = profile.iter().max()? - profile.iter().min()?;
        (spread >= WHOLE / 8).then_some(Self { stride, profile })
    }

    /// Whether the bytes from `at` on are records of the same kind.
    pub(in crate::models) fn holds_at(&self, kernels: Kernels, data: &[u8], at: usize) -> bool {
        let Some(other) = profile(kernels, data, at, self.stride) else { return false };
        // The steady bytes must stand out in the same places, by a good part of as much.
        let centred = |profile: &[usize]| -> Vec<i64> {
            let mean = (profile.iter().sum::<usize>() / self.stride) as i64;
            profile.iter().map(|&share| share as i64 - mean).collect()
        };
        let (own, other) = (centred(&self.profile), centred(&other));
        let product = |a: &[i64], b: &[i64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<i64>();
        let (both, own, other) =
            (product(&own, &other), product(&own, &own), product(&other, &other));
        4 * both > own && 2 * both * both > own * other
    }
}

#[inline(always)]
fn count_alike(early: &[u8], late: &[u8]) -> u16 {
    let mut lanes = [0_u8; 64];
    for (early, late) in early.as_chunks::<64>().0.iter().zip(late.as_chunks::<64>().0) {
        for (lane, count) in lanes.iter_mut().enumerate() {
            *count = count.wrapping_add(u8::from((early[lane] ^ late[lane]) & STEADY_BITS == 0));
        }
    }
    lanes.iter().fold(0, |sum, &count| sum.wrapping_add(u16::from(count)))
}

fn profile(kernels: Kernels, data: &[u8], at: usize, stride: usize) -> Option<Vec<usize>> {
    // Rows of several records each make vector code of any stride.
    let row = LONGEST_STRIDE / stride * stride;
    let (start, rows) = (at - at % stride, PROFILED / LONGEST_STRIDE);
    let window = data.get(start..start + rows * row + LONGEST_STRIDE + stride)?;
    let mut counts = [0_u8; LONGEST_STRIDE];
    kernels.run_widest(
        #[inline(always)]
        || {
            for start in (0..rows).map(|index| index * row) {
                let [early, late] =
                    [start, start + stride].map(|at| &window[at..][..LONGEST_STRIDE]);
                for (lane, count) in counts.iter_mut().enumerate() {
                    let is_alike = (early[lane] ^ late[lane]) & STEADY_BITS == 0;
                    *count = count.wrapping_add(is_alike.into());
                }
            }
        },
    );
    let share = |offset: usize| {
        let alike = counts[offset..row].iter().step_by(stride).map(|&count| usize::from(count));
        alike.sum::<usize>() * WHOLE / (rows * row / stride)
    };
    Some((0..stride).map(share).collect())
}
