//! Reading the values of one column, a batch at a time.

use std::ops::Range;

use super::decimal::Decimal;
use super::digits::{Pen, ROOM};
use super::pattern::Pattern;
use super::{CHOICE, Cell, DECIMAL, DICTIONARY, PATTERN, TEXT, scan};
use crate::models::BATCH;
use crate::models::numbers::{ChoicesReader, Reader};
use crate::models::parts::{PartsReader, used_up};
use crate::{DecodeError, Kernels};

/// All text that cells point into: prefixes and streams, and behind those the numbers of one batch.
#[derive(Debug, Default)]
pub(super) struct Arena {
    /// Has [`ROOM`] bytes or more behind those in use.
    pub(super) bytes: Vec<u8>,
    pub(super) len: usize,
}

impl Arena {
    pub(super) fn push(&mut self, text: &[u8]) -> Range<usize> {
        let range = self.len..self.len + text.len();
        self.make_room(text.len());
        self.bytes[range.clone()].copy_from_slice(text);
        self.len = range.end;
        range
    }

    pub(super) fn make_room(&mut self, len: usize) {
        let needed = self.len + len + ROOM;
        if self.bytes.len() < needed {
            self.bytes.resize(needed, 0);
        }
    }

    /// Appends the text that `print` makes of each number.
    #[inline(always)]
    fn print(
        &mut self,
        numbers: &[u64],
        out: &mut [Cell],
        print: impl Fn(u64, &mut Pen<'_>) -> Result<(), DecodeError>,
    ) -> Result<(), DecodeError> {
        self.make_room(numbers.len() * 256);
        let (bytes, mut len) = (&mut self.bytes[..], self.len);
        for (&number, cell) in numbers.iter().zip(out) {
            let mut pen = Pen::new(bytes[len..].first_chunk_mut().expect("there is room"));
            print(number, &mut pen)?;
            *cell = Cell { start: len as u32, len: pen.len() as u32 };
            len += pen.len();
        }
        self.len = len;
        Ok(())
    }
}

/// Values that each end with a terminator.
pub(super) struct Texts {
    terminator: u8,
    left: Range<usize>,
}

impl Texts {
    fn open(parts: &mut PartsReader<'_>, arena: &mut Arena) -> Result<Self, DecodeError> {
        Ok(Self { terminator: parts.description.byte()?, left: arena.push(parts.stream()?) })
    }

    fn fill(&mut self, arena: &Arena, out: &mut [Cell]) -> Result<(), DecodeError> {
        let text = &arena.bytes[..self.left.end];
        for cell in out {
            let end = scan::find(text, self.left.start, [self.terminator]);
            used_up(end < text.len())?;
            *cell = Cell::new(self.left.start..end);
            self.left.start = end + 1;
        }
        Ok(())
    }
}

pub(super) enum Spelling {
    Dictionary(Vec<Cell>),
    Decimal(Decimal),
    Pattern(Pattern),
}

/// The text of the small numbers of a long column, which is printed once and then looked up.
#[derive(Default)]
pub(super) struct PrintCache {
    first: u64,
    cells: Vec<Cell>,
}

impl PrintCache {
    /// How many numbers are printed, and how many of a decimal's are negative.
    pub(super) const COUNT: usize = 4096;
    const NEGATIVE: u64 = 512;
    /// They stop at a longer value than this, which bounds their memory.
    pub(super) const LONGEST: usize = 24;

    fn new(spelling: &Spelling, arena: &mut Arena) -> Self {
        let is_signed = matches!(spelling, Spelling::Decimal(_));
        let first = if is_signed { Self::NEGATIVE.wrapping_neg() } else { 0 };
        let mut cells = Vec::with_capacity(Self::COUNT);
        for number in (0..Self::COUNT as u64).map(|index| first.wrapping_add(index)) {
            let mut cell = [Cell::default()];
            if spelling.spell(arena, &[number], &mut cell).is_err()
                || cell[0].len as usize > Self::LONGEST
            {
                break;
            }
            cells.extend(cell);
        }
        Self { first, cells }
    }

    /// Fills `out` if all of `numbers` are in the cache.
    #[inline(always)]
    fn look_up(&self, numbers: &[u64], out: &mut [Cell]) -> Option<()> {
        numbers.iter().zip(out).try_for_each(|(number, cell)| {
            *cell = *self.cells.get(usize::try_from(number.wrapping_sub(self.first)).ok()?)?;
            Some(())
        })
    }
}

pub(super) enum Values<'a> {
    Text(Texts),
    Numbered { spelling: Spelling, cached: PrintCache, base: Option<usize>, reader: Reader<'a> },
    Choice { choices: ChoicesReader<'a>, columns: Box<[Self; 2]> },
}

/// What the columns of a span share while they are opened.
pub(super) struct Opening<'a, 'b> {
    pub(super) parts: &'b mut PartsReader<'a>,
    pub(super) arena: &'b mut Arena,
    pub(super) entries_left: usize,
    /// How many more columns may have a [`PrintCache`].
    pub(super) caches_left: usize,
}

impl<'a> Values<'a> {
    /// Opens the values of the column with this `index`, or else one side of a choice.
    pub(super) fn open(
        with: &mut Opening<'a, '_>,
        index: Option<usize>,
    ) -> Result<Self, DecodeError> {
        let last_form = if index.is_some() { CHOICE } else { PATTERN };
        let spelling = match with.parts.parameter("the form of values", TEXT..=last_form)? {
            TEXT => return Texts::open(with.parts, with.arena).map(Self::Text),
            DICTIONARY => {
                let mut texts = Texts::open(with.parts, with.arena)?;
                let most = with.entries_left.min(texts.left.len());
                let count = with.parts.parameter("a dictionary's size", 0..=most)?;
                let mut entries = vec![Cell::default(); count];
                texts.fill(with.arena, &mut entries)?;
                used_up(texts.left.is_empty())?;
                with.entries_left -= count;
                Spelling::Dictionary(entries)
            }
            DECIMAL => Spelling::Decimal(Decimal::read(with.parts)?),
            PATTERN => Spelling::Pattern(Pattern::read(with.parts)?),
            _ => {
                let choices = ChoicesReader::new(with.parts.stream()?);
                let columns = Box::new([Self::open(with, None)?, Self::open(with, None)?]);
                return Ok(Self::Choice { choices, columns });
            }
        };
        let base = with.parts.parameter("a column's base", 0..=index.unwrap_or(0))?.checked_sub(1);
        let mut cached = PrintCache::default();
        if with.caches_left > 0 && !matches!(spelling, Spelling::Dictionary(_)) {
            (cached, with.caches_left) =
                (PrintCache::new(&spelling, with.arena), with.caches_left - 1);
        }
        Ok(Self::Numbered { spelling, cached, base, reader: Reader::open(with.parts)? })
    }

    /// Fills `out` with the next values, and `numbers` with theirs, if they have any. `base` has
    /// those of the base column, or is empty.
    pub(super) fn fill(
        &mut self,
        (kernels, arena): (Kernels, &mut Arena),
        base: &[u64],
        numbers: &mut [u64],
        out: &mut [Cell],
    ) -> Result<(), DecodeError> {
        match self {
            Self::Text(texts) => texts.fill(arena, out),
            Self::Numbered { spelling, cached, reader, .. } => {
                reader.fill(kernels, numbers)?;
                numbers.iter_mut().zip(base).for_each(|(own, base)| *own = own.wrapping_add(*base));
                kernels.run(
                    #[inline(always)]
                    || match cached.look_up(numbers, out) {
                        Some(()) => Ok(()),
                        None => spelling.spell(arena, numbers, out),
                    },
                )
            }
            Self::Choice { choices, columns } => {
                let (mut parted, first) =
                    ([Cell::default(); BATCH], choices.count_first(out.len()));
                for (column, side) in columns.iter_mut().zip([0..first, first..out.len()]) {
                    column.fill(
                        (kernels, arena),
                        &[],
                        &mut numbers[side.clone()],
                        &mut parted[side],
                    )?;
                }
                choices.merge(&parted, first, out);
                Ok(())
            }
        }
    }

    /// Checks that no value is left.
    pub(super) fn finish(&self) -> Result<(), DecodeError> {
        match self {
            Self::Text(texts) => used_up(texts.left.is_empty()),
            Self::Numbered { reader, .. } => reader.finish(),
            Self::Choice { choices, columns } => {
                choices.finish()?;
                columns.iter().try_for_each(Self::finish)
            }
        }
    }
}

impl Spelling {
    #[inline(always)]
    fn spell(
        &self,
        arena: &mut Arena,
        numbers: &[u64],
        out: &mut [Cell],
    ) -> Result<(), DecodeError> {
        match self {
            Self::Dictionary(entries) => numbers.iter().zip(out).try_for_each(|(&number, cell)| {
                let entry = usize::try_from(number).ok().and_then(|index| entries.get(index));
                *cell = *entry.ok_or(DecodeError::Code)?;
                Ok(())
            }),
            Self::Decimal(decimal) => arena.print(
                numbers,
                out,
                #[inline(always)]
                |number, pen| {
                    decimal.print(number, pen);
                    Ok(())
                },
            ),
            Self::Pattern(pattern) => arena.print(
                numbers,
                out,
                #[inline(always)]
                |number, pen| pattern.print(number, pen),
            ),
        }
    }
}
