//! Choosing the spans of a section, and writing them.

use std::ops::Range;

use pleat_format::section::{Filter, FilterSpan};
use pleat_format::{Method, Model, Models};

use super::effort::{Effort, Trials};
use super::layout::{Coded, MAX_SPANS, write_span_head};
use super::packing::{Matching, Packer};
use super::parts::Parts;
use super::recurrence::Recurrence;
use super::survey::{Pattern, Survey};
use super::table::Dialect;
use super::{EncodeStream, planes, table};
use crate::filter::{self, Direction};
use crate::{Kernels, Level, Meter};

/// A longer region is cut into equal spans, which bounds the memory for their streams.
const LONGEST_SPAN: usize = 12 << 20;

/// A model, with all that it needs to split a region.
enum Splitter {
    Planes(planes::Layout),
    Table(Dialect),
}

/// A region on which a model won its trial.
struct Winner {
    range: Range<usize>,
    model: Model,
    splitter: Splitter,
    /// What the sample took without the model, and with it.
    plain: usize,
    modelled: usize,
}

pub(crate) struct Encoder {
    kernels: Kernels,
    method: Method,
    /// Whether a stream of this section came out as `adaptive-lz`, which the header must then name.
    is_adaptive: bool,
    trials: Trials,
    effort: Effort,
    parts: Parts,
    packer: Packer,
    recurrence: Recurrence,
    /// A sample in a trial, and later the bytes that are in no span.
    plain: Vec<u8>,
    coded: Vec<u8>,
}

impl Encoder {
    pub(crate) fn new(kernels: Kernels, method: Method, level: Level, trials: Trials) -> Self {
        let (effort, packer) = (Effort::new(method, level, trials), Packer::new(kernels));
        let (parts, recurrence, plain, coded) = Default::default();
        Self {
            kernels,
            method,
            is_adaptive: false,
            trials,
            effort,
            parts,
            packer,
            recurrence,
            plain,
            coded,
        }
    }

    /// About how many bytes the encoder takes for a section of `len` that is all modelled.
    pub(crate) fn memory(method: Method, level: Level, len: usize) -> usize {
        let span = len.min(LONGEST_SPAN);
        let finds_tables = Effort::new(method, level, Trials::Held).finds_tables;
        len.max(span + span / 2) + if finds_tables { table::splitting_memory(span) } else { 0 }
    }

    /// Appends the stored bytes of `data` with models, and takes their spans out of `filters`,
    /// which are yet to be applied. Returns what the header names. If no model gains, it changes
    /// nothing.
    pub(crate) fn encode(
        &mut self,
        (encode, meter): (EncodeStream<'_>, &Meter),
        data: &[u8],
        filters: &mut Vec<FilterSpan>,
        out: &mut Vec<u8>,
    ) -> Option<(Method, Models)> {
        let regions = self.regions(data, filters).into_iter();
        let try_region =
            |(range, pattern)| self.try_region(encode, (data, filters), range, pattern);
        let winners: Vec<Winner> = regions.filter_map(try_region).collect();
        if winners.is_empty() {
            return None;
        }
        self.is_adaptive = false;
        self.recurrence.survey(data);
        let (start, mut spans) = (out.len(), Vec::new());
        for winner in &winners {
            self.write_spans((encode, meter), data, winner, &mut spans, out);
        }
        if spans.is_empty() {
            return None;
        }
        let ranges: Vec<_> = spans.iter().map(|(range, _)| range.clone()).collect();
        *filters = filters.iter().flat_map(|span| outside(span, &ranges)).collect();
        self.write_rest((encode, meter), (data, filters), &ranges, out);
        // The rest is stored first, but known last.
        let rest = std::mem::take(&mut self.coded);
        out.splice(start..start, rest);
        let method = if self.is_adaptive { Method::AdaptiveLz } else { self.method };
        Some((method, spans.into_iter().map(|(_, model)| model).collect()))
    }

    fn regions(&self, data: &[u8], filters: &[FilterSpan]) -> Vec<(Range<usize>, Pattern)> {
        let Effort { spacing, finds_tables, .. } = self.effort;
        // A section of a few probes' length is probed more closely.
        let spacing = spacing.min((data.len() / 2).max(16 << 10));
        let survey = Survey { kernels: self.kernels, data, spacing, finds_tables };
        // ARM64 code looks like records of four bytes, and is better off with its filter.
        let code = filters.iter().filter(|span| span.filter == Filter::Arm64);
        let code: Vec<_> = code.map(|span| span.range.clone()).collect();
        let mut regions = Vec::new();
        gaps(0..data.len(), &code).for_each(|gap| survey.regions(gap, &mut regions));
        regions
    }

    fn try_region(
        &mut self,
        encode: EncodeStream<'_>,
        (data, filters): (&[u8], &[FilterSpan]),
        mut range: Range<usize>,
        pattern: Pattern,
    ) -> Option<Winner> {
        let (model, is_held) = (pattern.model(), self.trials == Trials::Held);
        let len = (range.len() / 32).max(16 << 10).min(self.effort.sample).min(range.len());
        let sample = range.start + (range.len() - len) / 2;
        let plain = self.plain_len(encode, (data, filters), sample..sample + len);
        let (splitter, sample) = match pattern {
            Pattern::Records(period) => {
                let rough =
                    || planes::Layout::rough_len(self.kernels, &period, &data[sample..][..len]);
                // Finding a layout takes time for each byte of a record, which a gain must repay.
                let scaled_plain = plain as u64 * range.len() as u64;
                let is_slight =
                    scaled_plain < (self.effort.least_coded * period.stride) as u64 * len as u64;
                // The rough length is no guide to the stronger methods, which also have the time.
                let is_hopeless = || self.method.is_lz() && rough() > plain + plain / 4;
                if is_held && (is_slight || is_hopeless()) {
                    return None;
                }
                let region = &data[range.clone()];
                let layout =
                    planes::Layout::find(self.kernels, period.stride, region, region.len() / 2048);
                range.start += layout.phase;
                let records = sample.saturating_sub(range.start) / layout.stride();
                let sample = range.start + records * layout.stride();
                (Splitter::Planes(layout), sample)
            }
            Pattern::Rows(dialect) => (Splitter::Table(dialect), sample),
        };
        let mut modelled = 0;
        if is_held {
            let covered = self.split(&splitter, &data[sample..range.end.min(sample + len)])?;
            let mut coded = std::mem::take(&mut self.coded);
            coded.clear();
            self.write_streams((encode, &Meter::default()), 0..0, self.effort.matching, &mut coded);
            modelled = coded.len() * len / covered.len();
            // A description is paid for once, however long the span.
            modelled += self.parts.description.len() * len / range.len();
            self.coded = coded;
            if !wins(modelled, plain, len) {
                return None;
            }
        }
        Some(Winner { range, model, splitter, plain, modelled })
    }

    /// What `sample` takes without a model, but with the filters that are meant for it.
    fn plain_len(
        &mut self,
        encode: EncodeStream<'_>,
        (data, filters): (&[u8], &[FilterSpan]),
        sample: Range<usize>,
    ) -> usize {
        self.plain.clear();
        self.append_filtered(data, filters, sample);
        self.coded.clear();
        if !self.plain.is_empty() {
            encode(self.method, &self.plain, &mut self.coded, &Meter::default());
        }
        self.coded.len().min(self.plain.len())
    }

    /// Appends a `range` of `data` to the plain bytes, with the filters applied that reach into it.
    fn append_filtered(&mut self, data: &[u8], filters: &[FilterSpan], range: Range<usize>) {
        let start = self.plain.len();
        self.plain.extend_from_slice(&data[range.clone()]);
        filter::run_within(
            self.kernels,
            Direction::Apply,
            filters,
            range.start,
            &mut self.plain[start..],
        );
    }

    /// Splits as much of `region` as the model can into the parts, and returns which bytes that is.
    fn split(&mut self, splitter: &Splitter, region: &[u8]) -> Option<Range<usize>> {
        self.parts.clear();
        let covered = match splitter {
            Splitter::Planes(layout) => {
                let len = region.len() - region.len() % layout.stride();
                planes::split(self.kernels, layout, &region[..len], &mut self.parts);
                0..len
            }
            Splitter::Table(dialect) => {
                table::split(self.kernels, dialect, region, &mut self.parts)?
            }
        };
        (!covered.is_empty() && self.parts.fit(covered.len())).then_some(covered)
    }

    fn write_spans(
        &mut self,
        (encode, meter): (EncodeStream<'_>, &Meter),
        data: &[u8],
        winner: &Winner,
        spans: &mut Vec<(Range<usize>, Model)>,
        out: &mut Vec<u8>,
    ) {
        let (mut start, end) = (winner.range.start, winner.range.end);
        let mut done: usize = spans.iter().map(|(range, _)| range.len()).sum();
        let shortest = self.effort.spacing.min(winner.range.len() / 2).max(1);
        // Each span may also cut a filter's span in two, and those have the same limit.
        while end - start >= shortest && spans.len() < MAX_SPANS / 2 {
            let piece = start..start + (end - start).div_ceil((end - start).div_ceil(LONGEST_SPAN));
            // Bytes that the section also has elsewhere would cost nothing without the model.
            let unique = (piece.len() - self.recurrence.repeated_outside(&piece)) as u64;
            let plain = (winner.plain as u64 * unique / piece.len() as u64) as usize;
            let pays = self.trials == Trials::Waived || winner.modelled < plain;
            let covered =
                pays.then(|| self.split(&winner.splitter, &data[piece.clone()])).flatten();
            let Some(covered) = covered.filter(|covered| covered.len() >= shortest) else { return };
            let span = start + covered.start..start + covered.end;
            let repeats_itself = self.recurrence.repeated_within(&span) > span.len() / 64;
            let matching = if repeats_itself { Matching::Always } else { self.effort.matching };

            let gap = span.start - spans.last().map_or(0, |(range, _)| range.end);
            let Parts { description, streams, .. } = &self.parts;
            write_span_head(out, (gap, span.len()), winner.model, description, streams.len());
            self.write_streams((encode, meter), done..done + span.len(), matching, out);
            (start, done) = (span.end, done + span.len());
            spans.push((span, winner.model));
        }
    }

    /// Appends the streams of the parts, and moves the meter through `progress`.
    fn write_streams(
        &mut self,
        (encode, meter): (EncodeStream<'_>, &Meter),
        mut progress: Range<usize>,
        matching: Matching,
        out: &mut Vec<u8>,
    ) {
        for stream in &self.parts.streams {
            let meter = meter.part(progress.clone());
            let method = self.packer.pack((self.method, matching), (encode, &meter), stream, out);
            self.is_adaptive |= method == Method::AdaptiveLz;
            progress.start += stream.len();
        }
    }

    /// Leaves the stream of the bytes outside `spans` in `self.coded`.
    fn write_rest(
        &mut self,
        (encode, meter): (EncodeStream<'_>, &Meter),
        (data, filters): (&[u8], &[FilterSpan]),
        spans: &[Range<usize>],
        out: &mut Vec<u8>,
    ) {
        self.plain.clear();
        gaps(0..data.len(), spans).for_each(|gap| self.append_filtered(data, filters, gap));
        let (len, start) = (self.plain.len(), out.len());
        let meter = meter.part(data.len() - len..data.len());
        let method = (len > 0).then(|| encode(self.method, &self.plain, out, &meter));
        let (method, stored) = match (method, &out[start..]) {
            (Some(method), coded) if coded.len() < len => (method, coded),
            _ => (Method::Store, &self.plain[..]),
        };
        self.is_adaptive |= method == Method::AdaptiveLz;
        self.coded.clear();
        Coded { len, method, stored }.write(&mut self.coded);
        out.truncate(start);
    }
}

/// Whether a model is worth its time, given what a sample of `len` bytes takes with it and without.
fn wins(modelled: usize, plain: usize, len: usize) -> bool {
    // The better a sample codes, the more the method gains from the matches that a sample lacks.
    let margin = (plain / 8 * (len - plain) / len).max(plain / 64);
    modelled + margin < plain
}

/// The parts of `whole` that none of `taken` covers. Those are in order, and do not overlap.
fn gaps(whole: Range<usize>, taken: &[Range<usize>]) -> impl Iterator<Item = Range<usize>> {
    let starts = [whole.start].into_iter().chain(taken.iter().map(|range| range.end));
    let ends = taken.iter().map(|range| range.start).chain([whole.end]);
    let gaps = starts.zip(ends).map(move |(start, end)| start.max(whole.start)..end.min(whole.end));
    gaps.filter(|gap| !gap.is_empty())
}

/// What is left of a filter's span beside the spans of models.
fn outside(span: &FilterSpan, models: &[Range<usize>]) -> impl Iterator<Item = FilterSpan> {
    gaps(span.range.clone(), models).map(|range| FilterSpan { filter: span.filter, range })
}
