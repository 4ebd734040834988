//! Section 16.3: columns of numbers.

use super::description::Description;
use crate::conventions::{Bits, Fields, Refusal, Result, signed};

/// The most columns that one may lie within.
const DEEPEST: usize = 3;

pub(super) enum Numbers<'a> {
    Planes(Vec<Fields<'a>>),
    Centred { centre: i64, planes: Box<Self> },
    Delta { last: u64, steps: Box<Self> },
    Choice { bits: Bits<'a>, sides: Box<[Self; 2]> },
}

impl<'a> Numbers<'a> {
    pub(super) fn read(description: &mut Description<'a>) -> Result<Self> {
        Self::read_within(description, 0)
    }

    fn read_within(description: &mut Description<'a>, others: usize) -> Result<Self> {
        let inner = |description: &mut Description<'a>| Self::read_within(description, others + 1);
        Ok(match description.fields.number()? {
            0 => Self::read_planes(description)?,
            1 => Self::Centred {
                centre: description.fields.signed()?,
                planes: Self::read_planes(description)?.into(),
            },
            2 if others < DEEPEST => Self::Delta { last: 0, steps: inner(description)?.into() },
            3 if others < DEEPEST => Self::Choice {
                bits: Bits::new(description.take_stream()?),
                sides: [inner(description)?, inner(description)?].into(),
            },
            _ => return Err(Refusal::Corrupt("16.3: the form of a column")),
        })
    }

    fn read_planes(description: &mut Description<'a>) -> Result<Self> {
        let count = description.fields.number_in(0..=8, "16.3: too many planes")?;
        let planes = (0..count).map(|_| description.take_stream().map(Fields::new));
        planes.collect::<Result<_>>().map(Self::Planes)
    }

    pub(super) fn next(&mut self) -> Result<u64> {
        match self {
            Self::Planes(planes) => {
                let planes = planes.iter_mut().enumerate();
                planes.map(|(i, plane)| Ok(u64::from(plane.byte()?) << (8 * i))).sum()
            }
            Self::Centred { centre, planes } => {
                Ok(centre.wrapping_add(signed(planes.next()?)) as u64)
            }
            Self::Delta { last, steps } => {
                *last = last.wrapping_add(steps.next()?);
                Ok(*last)
            }
            Self::Choice { bits, sides } => sides[bits.bits(1)? as usize].next(),
        }
    }

    /// Checks that every stream is used up.
    pub(super) fn finish(self) -> Result<()> {
        match self {
            Self::Planes(planes) => planes.iter().try_for_each(Fields::finish),
            Self::Centred { planes: inner, .. } | Self::Delta { steps: inner, .. } => {
                inner.finish()
            }
            Self::Choice { bits, sides } => {
                bits.finish()?;
                (*sides).into_iter().try_for_each(Self::finish)
            }
        }
    }
}
