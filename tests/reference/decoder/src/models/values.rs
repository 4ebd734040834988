//! Section 16.5: the values of a table's column.

use super::description::Description;
use super::numbers::Numbers;
use crate::conventions::{Bits, Fields, Refusal, Result, require};

const CHOICE: u64 = 4;

pub(super) enum Values<'a> {
    Text {
        terminator: u8,
        stream: Fields<'a>,
    },
    /// Forms 1 to 3, each of which has a source.
    Numbered {
        style: Style<'a>,
        base: Option<usize>,
        column: Numbers<'a>,
    },
    Choice {
        bits: Bits<'a>,
        sides: Box<[Self; 2]>,
    },
}

/// How a source's number becomes a value.
pub(super) enum Style<'a> {
    Dictionary(Vec<&'a [u8]>),
    Decimal(Decimal<'a>),
    Pattern(Pattern<'a>),
}

impl<'a> Values<'a> {
    /// Takes the size of each dictionary from `entries_left`.
    pub(super) fn read(description: &mut Description<'a>, entries_left: &mut u64) -> Result<Self> {
        let form = description.fields.number()?;
        if form != CHOICE {
            return Self::read_simple(form, description, entries_left);
        }
        let bits = Bits::new(description.take_stream()?);
        let mut side = || {
            let values =
                Self::read_simple(description.fields.number()?, description, entries_left)?;
            require(values.base().is_none(), "16.5: a base within a choice")?;
            Ok(values)
        };
        Ok(Self::Choice { bits, sides: [side()?, side()?].into() })
    }

    fn read_simple(
        form: u64,
        description: &mut Description<'a>,
        entries_left: &mut u64,
    ) -> Result<Self> {
        let style = match form {
            0 | 1 => {
                let terminator = description.fields.byte()?;
                let mut stream = Fields::new(description.take_stream()?);
                if form == 0 {
                    return Ok(Self::Text { terminator, stream });
                }
                let size = description.fields.number_in(0..=*entries_left, "16.5: entries")?;
                *entries_left -= size;
                let entries = (0..size).map(|_| stream.until(terminator)).collect::<Result<_>>()?;
                stream.finish()?;
                Style::Dictionary(entries)
            }
            2 => Style::Decimal(Decimal::read(&mut description.fields)?),
            3 => Style::Pattern(Pattern::read(&mut description.fields)?),
            _ => return Err(Refusal::Corrupt("16.5: the form of values")),
        };
        let base = description.fields.number_in(0..=1024, "16.5: a base is no column")? as usize;
        Ok(Self::Numbered { style, base: base.checked_sub(1), column: Numbers::read(description)? })
    }

    pub(super) fn has_source(&self) -> bool {
        matches!(self, Self::Numbered { .. })
    }

    /// The index of the base's column.
    pub(super) fn base(&self) -> Option<usize> {
        if let Self::Numbered { base, .. } = self { *base } else { None }
    }

    /// `numbers` has the latest number of each column's source, and this column has `index`.
    pub(super) fn next(&mut self, index: usize, numbers: &mut [u64]) -> Result<Vec<u8>> {
        match self {
            Self::Text { terminator, stream } => Ok(stream.until(*terminator)?.to_vec()),
            Self::Choice { bits, sides } => sides[bits.bits(1)? as usize].next(index, numbers),
            Self::Numbered { style, base, column } => {
                numbers[index] = column.next()?.wrapping_add(base.map_or(0, |base| numbers[base]));
                style.print(numbers[index])
            }
        }
    }

    /// Checks that every stream is used up.
    pub(super) fn finish(self) -> Result<()> {
        match self {
            Self::Text { stream, .. } => stream.finish(),
            Self::Numbered { column, .. } => column.finish(),
            Self::Choice { bits, sides } => {
                bits.finish()?;
                (*sides).into_iter().try_for_each(Self::finish)
            }
        }
    }
}

impl Style<'_> {
    fn print(&self, number: u64) -> Result<Vec<u8>> {
        match self {
            Self::Dictionary(entries) => {
                require(number < entries.len() as u64, "16.5: no such entry")?;
                Ok(entries[number as usize].to_vec())
            }
            Self::Decimal(decimal) => Ok(decimal.print(number as i64)),
            Self::Pattern(pattern) => pattern.print(number),
        }
    }
}

fn read_literal<'a>(fields: &mut Fields<'a>) -> Result<&'a [u8]> {
    let length = fields.number_in(0..=16, "16.5: a literal is too long")?;
    fields.take(length)
}

fn in_digits(number: u64, digits: u64) -> Vec<u8> {
    format!("{number:0width$}", width = digits as usize).into()
}

/// 16.5.1
pub(super) struct Decimal<'a> {
    before: &'a [u8],
    after: &'a [u8],
    digits: u64,
    places: u64,
    fewest_places: u64,
    point: u8,
}

impl<'a> Decimal<'a> {
    fn read(fields: &mut Fields<'a>) -> Result<Self> {
        let (before, after) = (read_literal(fields)?, read_literal(fields)?);
        let digits = fields.number_in(1..=20, "16.5.1: digits")?;
        let places = fields.number_in(0..=18, "16.5.1: places")?;
        let fewest_places = fields.number_in(0..=places, "16.5.1: fewest places")?;
        Ok(Self { before, after, digits, places, fewest_places, point: fields.byte()? })
    }

    fn print(&self, number: i64) -> Vec<u8> {
        let (m, unit) = (number.unsigned_abs(), 10u64.pow(self.places as u32));
        let mut value = self.before.to_vec();
        value.extend((number < 0).then_some(b'-'));
        value.extend(in_digits(m / unit, self.digits));
        let mut fraction = in_digits(m % unit, self.places);
        fraction.truncate(self.places as usize);
        while fraction.len() as u64 > self.fewest_places && fraction.ends_with(b"0") {
            fraction.pop();
        }
        value.extend((!fraction.is_empty()).then_some(self.point));
        [&value, &fraction, self.after].concat()
    }
}

/// 16.5.2
pub(super) struct Pattern<'a> {
    groups: Vec<Group<'a>>,
    after: &'a [u8],
}

struct Group<'a> {
    before: &'a [u8],
    digits: u64,
    least: u64,
    weight: u64,
}

impl<'a> Pattern<'a> {
    fn read(fields: &mut Fields<'a>) -> Result<Self> {
        let mut groups = Vec::new();
        for _ in 0..fields.number_in(1..=8, "16.5.2: the number of groups")? {
            groups.push(Group {
                before: read_literal(fields)?,
                digits: fields.number_in(1..=9, "16.5.2: digits")?,
                least: fields.number()?,
                weight: fields.number_in(1..=u64::MAX, "16.5.2: a weight of 0")?,
            });
        }
        Ok(Self { groups, after: read_literal(fields)? })
    }

    fn print(&self, mut n: u64) -> Result<Vec<u8>> {
        let mut value = Vec::new();
        for &Group { before, digits, least, weight } in &self.groups {
            let sum = least.saturating_add(n / weight);
            require(sum < 10u64.pow(digits as u32), "16.5.2: a group has too many digits")?;
            value.extend([before, &in_digits(sum, digits)].concat());
            n %= weight;
        }
        value.extend(self.after);
        Ok(value)
    }
}
