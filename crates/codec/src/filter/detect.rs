//! Chooses filters by content. A small sample of each stretch suggests one, stretches that agree
//! form a span, and a delta must then prove itself on a trial.

use std::num::NonZeroU8;

use pleat_format::section::{Filter, FilterSpan};

use super::{delta, x86};
use crate::entropy_estimate::cost;
use crate::prefix::histogram;
use crate::{Kernels, Level, lz};

const STRETCH: usize = 16 << 10;
const SAMPLE: usize = 512;
/// A sample is small, so a break of up to this many stretches is more likely chance than a change.
const BRIDGED: usize = 4;
const LONGEST_STRIDE: usize = 32;
const LONGEST_TRIAL: usize = 16 << 10;

pub(crate) struct Detector {
    kernels: Kernels,
    trial: lz::Encoder,
    filtered: Vec<u8>,
    coded: Vec<u8>,
}

/// A filter, and for ARM64 the offset of an instruction from a multiple of four.
type Suggestion = Option<(Filter, usize)>;

impl Detector {
    pub(crate) fn new(kernels: Kernels) -> Self {
        Self {
            kernels,
            trial: lz::Encoder::new(kernels, Level::DEFAULT),
            filtered: Vec::new(),
            coded: Vec::new(),
        }
    }

    pub(crate) fn choose(&mut self, data: &[u8]) -> Vec<FilterSpan> {
        let mut suggestions: Vec<Suggestion> = Vec::with_capacity(data.len().div_ceil(STRETCH));
        self.kernels.run(
            #[inline(always)]
            || {
                for stretch in data.chunks(STRETCH) {
                    let window = stretch[stretch.len() / 8 * 4..].first_chunk();
                    let before = suggestions.last().copied().flatten();
                    suggestions.push(window.and_then(|window| suggest(window, before)));
                }
            },
        );
        for index in 1..suggestions.len() {
            let before = suggestions[index - 1];
            if before.is_some()
                && suggestions[index + 1..].iter().take(BRIDGED).any(|&later| later == before)
            {
                suggestions[index] = before;
            }
        }

        let (mut spans, mut start) = (Vec::new(), 0);
        for run in suggestions.chunk_by(PartialEq::eq) {
            let end = data.len().min(start + run.len() * STRETCH);
            if let Some((filter, phase)) =
                run[0].filter(|&(filter, _)| self.pays(filter, &data[start..end]))
            {
                spans.push(FilterSpan { filter, range: start + phase..end });
            }
            start = end;
        }
        spans
    }

    fn pays(&mut self, filter: Filter, span: &[u8]) -> bool {
        let Filter::Delta(stride) = filter else { return true };
        if span.len() < 2 * STRETCH {
            return false;
        }
        let len = (span.len() / 8).min(LONGEST_TRIAL);
        let sample = &span[(span.len() - len) / 2..][..len];
        self.filtered.clear();
        self.filtered.extend_from_slice(sample);
        delta::apply(&mut self.filtered, stride.get().into());
        let [plain, filtered] = [sample, &self.filtered].map(|bytes| {
            self.coded.clear();
            self.trial.encode(bytes, &mut self.coded);
            self.coded.len()
        });
        // A delta must save an eighth, as it also spoils distant matches, which a sample lacks.
        filtered < plain - plain / 8
    }
}

#[inline(always)]
fn count(sample: &[u8], is_wanted: impl Fn(usize) -> bool) -> usize {
    (0..sample.len().min(SAMPLE)).map(|at| u16::from(is_wanted(at))).sum::<u16>().into()
}

/// It takes less to go on with the filter of the stretch `before` than to start one.
#[inline(always)]
fn suggest(window: &[u8; SAMPLE + LONGEST_STRIDE], before: Suggestion) -> Suggestion {
    // Text needs no filter.
    if count(window, |at| window[at] < b'\t') == 0
        && count(window, |at| window[at] >= 0x80) < SAMPLE / 8
    {
        return None;
    }
    // In an object file, calls are still zeros, which are better left alone.
    let is_near = |at: usize| {
        (window[at + 4] == 0xFF) | (window[at + 4] < 4) & (window[at + 1] | window[at + 2] != 0)
    };
    let calls = count(window, |at| (window[at] == x86::CALL) & is_near(at));
    let moves = count(window, |at| (window[at] == 0x89) | (window[at] == 0x8B));
    let is_in_code = before == Some((Filter::X86, 0));
    if (calls >= 2 && moves >= SAMPLE / 48) || (is_in_code && moves >= SAMPLE / 128) {
        return Some((Filter::X86, 0));
    }
    // The last byte of an instruction says what it is: a near `BL`, or else a load, add or move.
    for phase in 0..4 {
        let instructions = |is_wanted: fn(&[u8; 4]) -> bool| {
            window[phase..][..SAMPLE].as_chunks().0.iter().filter(|word| is_wanted(word)).count()
        };
        let is_common = |word: &[u8; 4]| {
            (word[3] == 0xF9) | (word[3] == 0x91) | (word[3] == 0xAA) | (word[3] == 0x52)
        };
        let is_call =
            |word: &[u8; 4]| (word[3] == 0x97) | (word[3] == 0x94) & (word[0] | word[1] != 0);
        let (common, is_in_code) =
            (instructions(is_common), before == Some((Filter::Arm64, phase)));
        if (common >= SAMPLE / 24 && instructions(is_call) >= 2)
            || (is_in_code && common >= SAMPLE / 128)
        {
            // Only in an object file does a call go to itself.
            let is_linked = instructions(|word| *word == [0, 0, 0, 0x94]) == 0;
            return is_linked.then_some((Filter::Arm64, phase));
        }
    }
    suggest_delta(window)
}

#[inline(always)]
fn suggest_delta(window: &[u8; SAMPLE + LONGEST_STRIDE]) -> Suggestion {
    let sample = &window[LONGEST_STRIDE..];
    let differences = |stride: usize| {
        sample
            .iter()
            .zip(&window[LONGEST_STRIDE - stride..])
            .map(|(byte, before)| byte.wrapping_sub(*before))
    };
    let (mut stride, mut least) = (0, u32::MAX);
    for candidate in 1..=LONGEST_STRIDE {
        let roughness = u32::from(
            differences(candidate)
                .map(|step| u16::from(step.cast_signed().unsigned_abs().min(16)))
                .sum::<u16>(),
        );
        // A multiple of the true stride does about as well, and must do clearly better to win.
        if roughness < least - least / 16 {
            (stride, least) = (candidate, roughness);
        }
    }
    if least > 12 * SAMPLE as u32 {
        return None;
    }
    let mut filtered = [0; SAMPLE];
    filtered.iter_mut().zip(differences(stride)).for_each(|(byte, step)| *byte = step);
    let (plain, filtered) = (cost(&histogram(sample)), cost(&histogram(&filtered)));
    let stride = NonZeroU8::new(stride as u8).filter(|_| filtered < plain - plain / 8)?;
    Some((Filter::Delta(stride), 0))
}
