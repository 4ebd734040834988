//! Finds the regions of a section that look like records or like a table.
//!
//! Probes are far apart, so that other data costs next to nothing. Where one finds something, the
//! region grows both ways for as long as the same pattern holds, and its ends are found by halving.

use std::ops::Range;

use pleat_format::Model;

use super::planes::Period;
use super::table::Dialect;
use crate::Kernels;

/// The ends of a region are found to within this many bytes.
const GRAIN: usize = 128;
/// The bytes that tell text from other data.
const TEXT_SAMPLE: usize = 256;
/// The pattern may fail at this many probes in a row, if it holds at the next.
const BRIDGED: usize = 1;

#[derive(Debug, Clone)]
pub(super) enum Pattern {
    Records(Period),
    Rows(Dialect),
}

impl Pattern {
    pub(super) fn model(&self) -> Model {
        match self {
            Self::Records(_) => Model::Planes,
            Self::Rows(_) => Model::Table,
        }
    }
}

pub(super) struct Survey<'a> {
    pub(super) kernels: Kernels,
    pub(super) data: &'a [u8],
    /// The bytes from one probe to the next.
    pub(super) spacing: usize,
    pub(super) finds_tables: bool,
}

impl Survey<'_> {
    /// Appends the regions that lie `within` a range of the data, in order.
    pub(super) fn regions(&self, within: Range<usize>, out: &mut Vec<(Range<usize>, Pattern)>) {
        let (mut floor, mut at) = (within.start, within.start + self.spacing.min(within.len()) / 2);
        while at < within.end {
            if let Some(pattern) = self.pattern_at(at) {
                let region = self.grow(&pattern, at, floor..within.end);
                // What only one probe sees is too small to matter.
                if region.len() >= self.spacing {
                    (floor, at) = (region.end, region.end - self.spacing / 2);
                    out.push((region, pattern));
                }
            }
            at += self.spacing;
        }
    }

    fn is_text_at(&self, at: usize) -> bool {
        let sample = self.data[at..].iter().take(TEXT_SAMPLE);
        sample.fold(true, |is_text, &byte| is_text & (byte >= b'\t'))
    }

    fn pattern_at(&self, at: usize) -> Option<Pattern> {
        if self.is_text_at(at) {
            let dialect = self.finds_tables.then(|| Dialect::find(&self.data[at..]));
            return dialect.flatten().map(Pattern::Rows);
        }
        Period::find(self.kernels, self.data, at).map(Pattern::Records)
    }

    fn holds(&self, pattern: &Pattern, at: usize) -> bool {
        match pattern {
            Pattern::Records(period) => period.holds_at(self.kernels, self.data, at),
            Pattern::Rows(dialect) => dialect.holds_in(&self.data[at..]),
        }
    }

    fn grow(&self, pattern: &Pattern, at: usize, bounds: Range<usize>) -> Range<usize> {
        let holds = |at: usize| self.holds(pattern, at);
        let ahead = self.extent(bounds.end - at, |distance| holds(at + distance));
        if ahead == 0 && bounds.end - at > self.spacing {
            return at..at;
        }
        let start = at - self.extent(at - bounds.start, |distance| holds(at - distance));
        // A probe looks ahead, so the pattern goes on behind the last place where it holds. No probe
        // has room at the very end.
        let end = at + ahead + super::PROBE / 2;
        start..if end + super::PROBE >= bounds.end { bounds.end } else { end }
    }

    /// The longest distance up to `most` at which `holds`, which it does at 0.
    fn extent(&self, most: usize, holds: impl Fn(usize) -> bool) -> usize {
        let mut good = 0;
        while good < most {
            let mut further = (1..=BRIDGED + 1).map(|steps| most.min(good + steps * self.spacing));
            let Some(next) = further.find(|&distance| holds(distance)) else { break };
            good = next;
        }
        let mut bad = most.min(good + self.spacing);
        while bad - good > GRAIN {
            let middle = good.midpoint(bad);
            *if holds(middle) { &mut good } else { &mut bad } = middle;
        }
        good
    }
}
