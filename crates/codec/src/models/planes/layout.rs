//! Finds the fields of a record: the cheapest way to cover it with numbers, by a sample's entropy.

use super::field::Field;
use super::{Column, Period};
use crate::Kernels;
use crate::entropy_estimate::BIT;
use crate::models::numbers::{Effort, Plan};

/// Widest first, because that is the fastest and wins a tie.
const WIDTHS: [usize; 5] = [8, 4, 3, 2, 1];
/// A sample is this many runs of records, from all over the region.
const RUNS: usize = 4;
/// The records in each of those when the fields are known, and their plans are chosen.
const PLANNED_RUN: usize = 256;
/// A field of text starts with this many bytes that are mostly letters.
const FEWEST_LETTERS: usize = 3;
/// About what a field of text costs, in bits for each byte that is not padding.
const TEXT_BITS: u64 = 2;

pub(in crate::models) struct Layout {
    /// Where the first record starts in the region.
    pub(in crate::models) phase: usize,
    pub(super) columns: Vec<Column<Plan, ()>>,
}

/// A way to read the bytes at some offset, and the sample's cost in it.
type Candidate = (Column<(), ()>, u64);

impl Layout {
    pub(in crate::models) fn stride(&self) -> usize {
        self.columns.iter().map(Column::width).sum()
    }

    /// About how many bytes `sample` would take as text and planes of single bytes. It is quick to
    /// find, and seldom far above what the best layout gives.
    pub(in crate::models) fn rough_len(kernels: Kernels, period: &Period, sample: &[u8]) -> usize {
        let sampler = Sampler::new(kernels, sample, period.stride, 32);
        let (mut offset, mut bits) = (0, 0);
        while offset < period.stride {
            let (column, cost) = sampler.text(offset).unwrap_or_else(|| sampler.number(offset, 1));
            (offset, bits) = (offset + column.width(), bits + cost);
        }
        let per_record = bits as usize / (RUNS * sampler.run).max(1);
        per_record * (sample.len() / period.stride) / (8 * BIT as usize)
    }

    /// For records of `stride` bytes, or of a divisor of that. Looks at about `budget` bytes of `region`.
    pub(in crate::models) fn find(
        kernels: Kernels,
        stride: usize,
        region: &[u8],
        budget: usize,
    ) -> Self {
        let sampler =
            Sampler::new(kernels, region, stride, (budget / stride / RUNS).clamp(48, 256));
        let at_offset = |offset| {
            let widths = WIDTHS.into_iter().filter(|&width| width <= stride);
            widths.map(|width| sampler.number(offset, width)).chain(sampler.text(offset)).collect()
        };
        let candidates: Vec<Vec<Candidate>> = (0..stride).map(at_offset).collect();
        // Each field costs a little time, so one more must save a little.
        let penalty = (RUNS * sampler.run) as u64 * u64::from(BIT) / 8;
        let cover = |phase: usize| {
            // The cheapest cover of the record from each offset to its end, and its first field.
            let mut best = vec![(0, None); stride + 1];
            for offset in (0..stride).rev() {
                let totals =
                    candidates[(phase + offset) % stride].iter().filter_map(|(column, bits)| {
                        Some((best.get(offset + column.width())?.0 + bits + penalty, Some(column)))
                    });
                best[offset] = totals.min_by_key(|it| it.0).unwrap_or_default();
            }
            (phase, best)
        };
        let (phase, best) =
            (0..stride).map(cover).min_by_key(|(_, best)| best[0].0).unwrap_or_default();

        let (mut fields, mut offset) = (Vec::new(), 0);
        while let (_, Some(field)) = best[offset] {
            fields.push(field);
            offset += field.width();
        }
        // A probe may have seen a multiple of the true stride. Then the fields repeat, and their
        // differences are smaller from one to the next than from record to record.
        let repeats =
            |&len: &usize| fields.len() % len == 0 && fields[len..] == fields[..fields.len() - len];
        let shortest = (1..fields.len()).find(repeats);
        let plan = |len: usize| {
            Self::planned(
                kernels,
                region,
                phase,
                &fields[..len],
                PLANNED_RUN * (fields.len() / len),
            )
        };
        let whole = plan(fields.len());
        shortest.map(plan).filter(|short| short.1 < whole.1).unwrap_or(whole).0
    }

    /// The layout with `fields`, and what the numbers in runs of `run` records cost in it.
    fn planned(
        kernels: Kernels,
        region: &[u8],
        phase: usize,
        fields: &[&Column<(), ()>],
        run: usize,
    ) -> (Self, u64) {
        let stride = fields.iter().map(|field| field.width()).sum();
        let sampler = Sampler::new(kernels, region, stride, run);
        let (mut columns, mut offset, mut bits) = (Vec::new(), phase, 0);
        for column in fields {
            columns.push(match **column {
                Column::Numbers(field, ()) => {
                    let values = sampler.values(offset % stride, field);
                    let (plan, cost) =
                        Plan::choose(kernels, &values, field.width, Effort::Thorough);
                    bits += cost;
                    Column::Numbers(field, plan)
                }
                Column::Verbatim(width, ()) => Column::Verbatim(width, ()),
            });
            offset += column.width();
        }
        (Self { phase: phase % stride, columns }, bits)
    }
}

struct Sampler<'a> {
    kernels: Kernels,
    region: &'a [u8],
    stride: usize,
    /// The records in each run, and those from one run to the next.
    run: usize,
    step: usize,
}

impl<'a> Sampler<'a> {
    fn new(kernels: Kernels, region: &'a [u8], stride: usize, run: usize) -> Self {
        // A field may reach into the next record.
        let step = (region.len() / stride).saturating_sub(1) / RUNS;
        Self { kernels, region, stride, run: run.min(step), step }
    }

    /// The region from the start of each run.
    fn runs(&self) -> impl Iterator<Item = &'a [u8]> {
        let first = (self.step - self.run) / 2;
        (0..RUNS).map(move |index| &self.region[(first + index * self.step) * self.stride..])
    }

    fn values(&self, offset: usize, field: Field) -> Vec<u64> {
        let mut values = vec![0; RUNS * self.run];
        for (values, run) in values.chunks_mut(self.run.max(1)).zip(self.runs()) {
            field.load(self.kernels, &run[offset..], self.stride, values);
        }
        values
    }

    /// The cheapest way to read `width` bytes at `offset` as a number.
    fn number(&self, offset: usize, width: usize) -> Candidate {
        let forms = [(false, false), (true, false), (false, true), (true, true)];
        let count = match width {
            1 => 1,
            3 => 2,
            _ => forms.len(),
        };
        let priced = |&(is_big_endian, is_rotated): &(bool, bool)| {
            let field = Field { width, is_big_endian, is_rotated };
            let (_, bits) =
                Plan::choose(self.kernels, &self.values(offset, field), width, Effort::Quick);
            (Column::Numbers(field, ()), bits)
        };
        forms[..count].iter().map(priced).min_by_key(|it| it.1).expect("there is a form")
    }

    /// The field of padded text that starts at `offset`, if one does.
    fn text(&self, offset: usize) -> Option<Candidate> {
        let bytes = |at: usize| {
            self.runs().flat_map(move |run| {
                run.iter().skip(offset + at).step_by(self.stride).take(self.run)
            })
        };
        let letters = |at| bytes(at).filter(|byte| byte.is_ascii_alphabetic()).count();
        let is_text = |at| bytes(at).all(|byte| matches!(byte, 0 | b' '..=b'~'));
        let width = (0..self.stride).take_while(|&at| is_text(at)).count();
        if width < FEWEST_LETTERS
            || (0..FEWEST_LETTERS).any(|at| 2 * letters(at) <= RUNS * self.run)
        {
            return None;
        }
        let written = (0..width).flat_map(bytes).filter(|&&byte| byte > b' ').count() as u64;
        Some((Column::Verbatim(width, ()), written * TEXT_BITS * u64::from(BIT)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_multiple_of_the_stride_is_shortened_and_separate_channels_are_not() {
        let stride_for = |channels: usize| {
            let (mut rng, mut values) = (fastrand::Rng::with_seed(1), [9000_u16, 25_000, 41_000]);
            let step = |index: usize| {
                let value = &mut values[index % channels];
                *value = value.wrapping_add(rng.u16(..40));
                value.to_le_bytes()
            };
            let region: Vec<u8> = (0..60_000).flat_map(step).collect();
            Layout::find(Kernels::detect(), 6, &region, 0).stride()
        };
        assert_eq!([1, 3].map(stride_for), [2, 6]);
    }
}
