//! Choosing the tree for a column, by the entropy that each would leave in a sample.

use pleat_format::fields::zigzag;

use crate::Kernels;
use crate::entropy_estimate::{BIT, cost, log2};

#[derive(Debug, Clone, PartialEq, Eq)]
pub(in crate::models) enum Plan {
    /// The numbers themselves, or their distances from a centre.
    Planes { centre: Option<u64> },
    /// Each number's difference from the one before.
    Delta(Box<Self>),
    /// The numbers below a threshold apart from the others. That parts pointers from the leaves of
    /// a tree, and measurements from the value that marks a gap in them.
    Choice { threshold: u64, plans: Box<[Self; 2]> },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::models) enum Effort {
    /// Enough to compare ways of reading some bytes as numbers.
    Quick,
    Thorough,
}

/// Fewer numbers than this say too little about a column of their own.
const FEWEST_TO_PART: usize = 16;

impl Plan {
    /// The best plan for a sample of numbers of `width` bytes, and the sample's cost under it.
    pub(in crate::models) fn choose(
        kernels: Kernels,
        sample: &[u64],
        width: usize,
        effort: Effort,
    ) -> (Self, u64) {
        let planner = Planner { kernels, width, effort };
        let whole = planner.unparted(sample);
        planner.parted(sample).into_iter().fold(whole, better)
    }
}

/// Takes `rival`, which is the slower, only if it saves more than chance would.
fn better(best: (Plan, u64), rival: (Plan, u64)) -> (Plan, u64) {
    if rival.1 + rival.1 / 32 < best.1 { rival } else { best }
}

struct Planner {
    kernels: Kernels,
    width: usize,
    effort: Effort,
}

impl Planner {
    fn unparted(&self, sample: &[u64]) -> (Plan, u64) {
        let mut best = (Plan::Planes { centre: None }, bits_of(self.kernels, sample));
        if self.effort == Effort::Thorough {
            let centred = self.centred(sample);
            best = if centred.1 == 0 && best.1 > 0 { centred } else { better(best, centred) };
        }
        // Differences of differences suit what is smooth.
        let mut differences = sample.to_vec();
        for order in 1..=2 {
            (1..differences.len()).rev().for_each(|at| {
                differences[at] = differences[at].wrapping_sub(differences[at - 1]);
            });
            let (leaf, bits) = self.centred(differences.get(order..).unwrap_or_default());
            let plan = (0..order).fold(leaf, |plan, _| Plan::Delta(Box::new(plan)));
            if sample.len() <= 2 * order || bits >= best.1 {
                break;
            }
            best = better(best, (plan, bits));
        }
        best
    }

    fn centred(&self, sample: &[u64]) -> (Plan, u64) {
        let signed = |&value: &u64| sign_extended(value, self.width);
        let mut some: Vec<i64> =
            sample.iter().step_by((sample.len() / 32) | 1).map(signed).collect();
        some.sort_unstable();
        let centre = some.get(some.len() / 2).map_or(0, |&median| median as u64);
        let distances: Vec<u64> =
            sample.iter().map(|&value| distance(value, centre, self.width)).collect();
        (Plan::Planes { centre: Some(centre) }, bits_of(self.kernels, &distances))
    }

    /// Parts the sample at its widest gap, if that is most of its range.
    fn parted(&self, sample: &[u64]) -> Option<(Plan, u64)> {
        let (least, most) = (*sample.iter().min()?, *sample.iter().max()?);
        let (quarter, threshold) = ((most - least) / 4, least.midpoint(most));
        if quarter < 64 || sample.iter().any(|value| value.abs_diff(threshold) < quarter) {
            return None;
        }
        let (low, high): (Vec<u64>, Vec<u64>) = sample.iter().partition(|&&it| it < threshold);
        if low.len().min(high.len()) < FEWEST_TO_PART {
            return None;
        }
        let choices = [low.len(), high.len()]
            .map(|count| count as u64 * u64::from(log2(sample.len() as u32) - log2(count as u32)));
        let [(low, low_bits), (high, high_bits)] = [low, high].map(|side| self.unparted(&side));
        let plan = Plan::Choice { threshold, plans: Box::new([low, high]) };
        Some((plan, choices[0] + choices[1] + low_bits + high_bits))
    }
}

#[inline(always)]
fn sign_extended(value: u64, width: usize) -> i64 {
    let unused = 64 - 8 * width;
    (value << unused) as i64 >> unused
}

/// How far `value` is from `centre` among numbers of `width` bytes, with the sign in the low bit.
#[inline(always)]
pub(super) fn distance(value: u64, centre: u64, width: usize) -> u64 {
    zigzag(sign_extended(value.wrapping_sub(centre), width))
}

/// What the byte planes of `values` cost, each under a code of its own.
fn bits_of(kernels: Kernels, values: &[u64]) -> u64 {
    kernels.run_widest(
        #[inline(always)]
        || {
            let all = values.iter().fold(0, |all, value| all | value);
            let mut bits = 0;
            for shift in (0..64).step_by(8).filter(|shift| (all >> shift) as u8 != 0) {
                // Two tables, so that a run of one value does not wait on one counter.
                let mut tables = [[0_u32; 256]; 2];
                for (index, value) in values.iter().enumerate() {
                    tables[index % 2][usize::from((value >> shift) as u8)] += 1;
                }
                let counts = std::array::from_fn(|byte| tables[0][byte] + tables[1][byte]);
                // A sample has less entropy than its source, by about a bit for each value in it.
                let kinds = counts.iter().filter(|&&count| count > 0).count() as u64;
                bits += cost(&counts) + kinds * u64::from(BIT);
            }
            bits
        },
    )
}
