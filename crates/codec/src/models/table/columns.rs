//! Chooses a form for each column's values, and writes it.

use std::collections::VecDeque;

use super::cells::Spelling;
use super::decimal::Decimal;
use super::dictionary::Dictionary;
use super::pattern::Pattern;
use super::{CHOICE, Cell, DECIMAL, DICTIONARY, MAX_ENTRIES, PATTERN, TEXT};
use crate::Kernels;
use crate::entropy_estimate::BIT;
use crate::models::numbers::{Choices, Effort, Plan, Writer};
use crate::models::parts::Parts;
use crate::prefix::histogram;

/// A column is judged by this many runs of values.
const RUNS: usize = 4;
/// The length of a run, for choosing a spelling and for choosing a plan.
const SHORT_RUN: usize = 32;
const LONG_RUN: usize = 256;
/// A dictionary's entries are used this many times each, on average, or it does not pay.
const FEWEST_USES: usize = 4;
/// About what a byte of text costs.
const TEXT_BYTE: u64 = 3 * BIT as u64;
/// A column may be told as its difference from one of this many before it.
const BASES: usize = 6;
/// Shorter columns are not worth the search for a spelling, and for a base.
const FEWEST_TO_SPELL: usize = 32;
const FEWEST_FOR_BASE: usize = 128;

/// A column as numbers.
struct Numbered {
    spelling: Spelling,
    numbers: Vec<u64>,
    /// The values that have no number, and which they are.
    exceptions: Vec<Cell>,
    choices: Choices,
}

/// How to write some numbers.
struct Coding {
    plan: Plan,
    /// The place among the bases of the column that they are added to.
    base: Option<usize>,
    bits: u64,
}

pub(super) struct ColumnWriter<'a> {
    kernels: Kernels,
    text: &'a [u8],
    /// The shapes that each column is in.
    shapes_of_column: &'a [Vec<usize>],
    /// The latest columns that are all numbers, and those.
    bases: VecDeque<(usize, Vec<u64>)>,
    entries_left: usize,
}

impl<'a> ColumnWriter<'a> {
    pub(super) fn new(
        kernels: Kernels,
        text: &'a [u8],
        shapes_of_column: &'a [Vec<usize>],
    ) -> Self {
        Self { kernels, text, shapes_of_column, bases: VecDeque::new(), entries_left: MAX_ENTRIES }
    }

    pub(super) fn write_numbers(&self, numbers: &[u64], parts: &mut Parts) {
        Writer::write_all(self.kernels, &self.coding(None, numbers).plan, numbers, parts);
    }

    /// `None` if the values have every byte, so that none can end them.
    pub(super) fn write(&mut self, column: usize, cells: &[Cell], parts: &mut Parts) -> Option<()> {
        let listed = self.listed(cells).map(|listed| self.priced(Some(column), listed));
        let is_constant =
            listed.as_ref().is_some_and(|(listed, _)| listed.numbers.iter().all(|&it| it == 0));
        let spelled =
            if is_constant || cells.len() < FEWEST_TO_SPELL { None } else { self.spelled(cells) };
        let spelled = spelled.map(|spelled| self.priced(Some(column), spelled));
        let (numbered, coding) = match (listed, spelled) {
            (Some(listed), Some(spelled)) => {
                // An exception costs about what it would in the dictionary, and a bit to mark it.
                let each = listed.1.bits / cells.len() as u64 + u64::from(BIT);
                let bits = spelled.1.bits + spelled.0.exceptions.len() as u64 * each;
                if bits <= listed.1.bits { spelled } else { listed }
            }
            (Some(only), None) | (None, Some(only)) => only,
            (None, None) => return self.write_text(TEXT, cells, parts),
        };
        if numbered.exceptions.is_empty() {
            self.write_numbered(&numbered, &coding, parts)?;
            self.bases.push_front((column, numbered.numbers));
            self.bases.truncate(BASES);
            return Some(());
        }
        parts.describe(CHOICE);
        parts.streams.push(numbered.choices.to_stream());
        self.write_numbered(&numbered, &coding, parts)?;
        match self.listed(&numbered.exceptions).map(|listed| self.priced(None, listed)) {
            Some((listed, coding)) => self.write_numbered(&listed, &coding, parts),
            None => self.write_text(TEXT, &numbered.exceptions, parts),
        }
    }

    fn listed(&self, cells: &[Cell]) -> Option<Numbered> {
        let most = cells.len().div_ceil(FEWEST_USES).min(self.entries_left);
        let Dictionary { entries, indices } = Dictionary::build(self.text, cells, most)?;
        let (spelling, (exceptions, choices)) = (Spelling::Dictionary(entries), Default::default());
        Some(Numbered { spelling, numbers: indices, exceptions, choices })
    }

    /// The column as decimals or by a pattern, if a good part of it is such.
    fn spelled(&self, cells: &[Cell]) -> Option<Numbered> {
        let values = || cells.iter().map(|cell| cell.of(self.text));
        let sample: Vec<&[u8]> = sample(cells, SHORT_RUN).map(|cell| cell.of(self.text)).collect();
        // Blanks and the like cost little either way. Other exceptions are better off in one column.
        let others = sample.iter().filter(|value| value.iter().any(u8::is_ascii_digit)).count();
        let is_enough = |fitting: usize| fitting > sample.len() / 16 && 4 * fitting >= 3 * others;
        let count =
            |parse: &dyn Fn(&[u8]) -> Option<u64>| sample.iter().filter_map(|it| parse(it)).count();
        if let Some(decimal) =
            Decimal::guess(&sample).filter(|it| is_enough(count(&|value| it.parse(value))))
        {
            let spelling = Spelling::Decimal(decimal.clone());
            return Some(self.parsed(spelling, cells, |value| decimal.parse(value)));
        }
        let pattern = Pattern::guess(&sample, is_enough, values())?;
        Some(self.parsed(Spelling::Pattern(pattern.clone()), cells, |value| pattern.parse(value)))
    }

    fn parsed(
        &self,
        spelling: Spelling,
        cells: &[Cell],
        parse: impl Fn(&[u8]) -> Option<u64>,
    ) -> Numbered {
        let (mut exceptions, mut choices) = (Vec::new(), Choices::default());
        let mut numbers = Vec::with_capacity(cells.len());
        for &cell in cells {
            let number = parse(cell.of(self.text));
            choices.push(number.is_none());
            match number {
                Some(number) => numbers.push(number),
                None => exceptions.push(cell),
            }
        }
        Numbered { spelling, numbers, exceptions, choices }
    }

    /// Only a whole `column` may have a base.
    fn priced(&self, column: Option<usize>, numbered: Numbered) -> (Numbered, Coding) {
        let column = column.filter(|_| {
            numbered.exceptions.is_empty() && numbered.numbers.len() >= FEWEST_FOR_BASE
        });
        let mut coding = self.coding(column, &numbered.numbers);
        if let Spelling::Dictionary(entries) = &numbered.spelling {
            coding.bits +=
                entries.iter().map(|entry| u64::from(entry.len + 1) * TEXT_BYTE).sum::<u64>();
        }
        (numbered, coding)
    }

    fn coding(&self, column: Option<usize>, numbers: &[u64]) -> Coding {
        let own: Vec<u64> = sample(numbers, LONG_RUN).collect();
        let choose = |base, sample: &[u64]| {
            let (plan, bits) = Plan::choose(self.kernels, sample, 8, Effort::Thorough);
            Coding { plan, base, bits: bits * numbers.len() as u64 / sample.len().max(1) as u64 }
        };
        let mut best = choose(None, &own);
        for (place, (other, base)) in self.bases.iter().enumerate() {
            if best.bits > 0
                && column.is_some_and(|column| {
                    self.shapes_of_column[column] == self.shapes_of_column[*other]
                })
            {
                let rival = choose(Some(place), &differences(&own, sample(base, LONG_RUN)));
                if rival.bits < best.bits - best.bits / 16 {
                    best = rival;
                }
            }
        }
        best
    }

    fn write_numbered(
        &mut self,
        numbered: &Numbered,
        coding: &Coding,
        parts: &mut Parts,
    ) -> Option<()> {
        match &numbered.spelling {
            Spelling::Dictionary(entries) => {
                self.write_text(DICTIONARY, entries, parts)?;
                parts.describe(entries.len());
                self.entries_left -= entries.len();
            }
            Spelling::Decimal(decimal) => {
                parts.describe(DECIMAL);
                decimal.write(parts);
            }
            Spelling::Pattern(pattern) => {
                parts.describe(PATTERN);
                pattern.write(parts);
            }
        }
        let base = coding.base.map(|place| &self.bases[place]);
        parts.describe(base.map_or(0, |(column, _)| column + 1));
        let relative = base.map(|(_, base)| differences(&numbered.numbers, base.iter().copied()));
        let numbers = relative.as_ref().unwrap_or(&numbered.numbers);
        Writer::write_all(self.kernels, &coding.plan, numbers, parts);
        Some(())
    }

    /// Writes `form`, and the values with a byte behind each that none of them has.
    fn write_text(&self, form: usize, cells: &[Cell], parts: &mut Parts) -> Option<()> {
        let join = |terminator: u8, stream: &mut Vec<u8>| {
            stream.clear();
            stream.reserve(cells.iter().map(|cell| cell.len as usize + 1).sum());
            for cell in cells {
                stream.extend_from_slice(cell.of(self.text));
                stream.push(terminator);
            }
        };
        let (mut stream, mut terminator) = (parts.buffer(), b'\n');
        join(terminator, &mut stream);
        let counts = histogram(&stream);
        if counts[usize::from(terminator)] as usize > cells.len() {
            terminator =
                (b'\t'..=u8::MAX).chain(0..b'\t').find(|&byte| counts[usize::from(byte)] == 0)?;
            join(terminator, &mut stream);
        }
        parts.describe(form);
        parts.description.push(terminator);
        parts.streams.push(stream);
        Some(())
    }
}

/// Runs of `run` items from all over `items`, or all of them if they are few.
fn sample<T: Copy>(items: &[T], run: usize) -> impl Iterator<Item = T> {
    let parts = items.chunks(items.len().div_ceil(RUNS).max(run));
    parts.flat_map(move |part| part[part.len().saturating_sub(run) / 2..].iter().take(run).copied())
}

fn differences(numbers: &[u64], base: impl Iterator<Item = u64>) -> Vec<u64> {
    numbers.iter().zip(base).map(|(number, base)| number.wrapping_sub(base)).collect()
}
