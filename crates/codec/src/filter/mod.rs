//! Reversible filters, and the choice of them by content.

mod arm64;
mod delta;
mod detect;
mod x86;

use pleat_format::section::{Filter, FilterSpan};

pub(crate) use detect::Detector;

use crate::Kernels;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Apply,
    Undo,
}

impl Direction {
    /// What turns a relative address at `position` into an absolute one, or back.
    #[inline(always)]
    fn shift(self, position: usize) -> u32 {
        match self {
            Self::Apply => position as u32,
            Self::Undo => (position as u32).wrapping_neg(),
        }
    }
}

/// Runs each span's filter over its range, which lies within `data`.
pub(crate) fn run(kernels: Kernels, direction: Direction, spans: &[FilterSpan], data: &mut [u8]) {
    run_within(kernels, direction, spans, 0, data);
}

/// As [`run`], on the part of a section that starts at `offset`. Spans are cut to that part.
pub(crate) fn run_within(
    kernels: Kernels,
    direction: Direction,
    spans: &[FilterSpan],
    offset: usize,
    part: &mut [u8],
) {
    for FilterSpan { filter, range } in spans {
        let range = range.start.max(offset)..range.end.min(offset + part.len());
        if range.is_empty() {
            continue;
        }
        let bytes = &mut part[range.start - offset..range.end - offset];
        kernels.run(
            #[inline(always)]
            || match (filter, direction) {
                (Filter::X86, _) => x86::convert(bytes, range.start, direction),
                (Filter::Arm64, _) => arm64::convert(bytes, range.start, direction),
                (Filter::Delta(stride), Direction::Apply) => {
                    delta::apply(bytes, stride.get().into())
                }
                (Filter::Delta(stride), Direction::Undo) => delta::undo(bytes, stride.get().into()),
            },
        );
    }
}

#[cfg(test)]
mod tests;
