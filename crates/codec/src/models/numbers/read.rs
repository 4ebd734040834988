//! Reading a column of numbers, a batch at a time.

use pleat_format::fields::unzigzag;

use super::{CENTRED, CHOICE, ChoicesReader, DELTA, MAX_DEPTH, PLANES, with_width};
use crate::models::BATCH;
use crate::models::parts::{PartsReader, used_up};
use crate::{DecodeError, Kernels};

pub(in crate::models) enum Reader<'a> {
    Planes { centre: Option<u64>, planes: Vec<&'a [u8]> },
    Delta { previous: u64, differences: Box<Self> },
    Choice { choices: ChoicesReader<'a>, columns: Box<[Self; 2]> },
}

impl<'a> Reader<'a> {
    pub(in crate::models) fn open(parts: &mut PartsReader<'a>) -> Result<Self, DecodeError> {
        Self::open_at(0, parts)
    }

    fn open_at(depth: usize, parts: &mut PartsReader<'a>) -> Result<Self, DecodeError> {
        let last_form = if depth < MAX_DEPTH { CHOICE } else { CENTRED };
        let below = |parts: &mut PartsReader<'a>| Self::open_at(depth + 1, parts);
        Ok(match parts.parameter("the form of numbers", PLANES..=last_form)? {
            DELTA => Self::Delta { previous: 0, differences: Box::new(below(parts)?) },
            CHOICE => Self::Choice {
                choices: ChoicesReader::new(parts.stream()?),
                columns: Box::new([below(parts)?, below(parts)?]),
            },
            form => {
                let centre = (form == CENTRED).then(|| parts.description.number()).transpose()?;
                let planes =
                    (0..parts.parameter("a count of planes", 0..=8)?).map(|_| parts.stream());
                let centre = centre.map(|centre| unzigzag(centre) as u64);
                Self::Planes { centre, planes: planes.collect::<Result<_, _>>()? }
            }
        })
    }

    /// Fills `out`, which is no longer than a batch, with the next numbers.
    pub(in crate::models) fn fill(
        &mut self,
        kernels: Kernels,
        out: &mut [u64],
    ) -> Result<(), DecodeError> {
        match self {
            Self::Planes { centre, planes } => kernels.run_widest(
                #[inline(always)]
                || {
                    match planes.len() {
                        0 => out.fill(0),
                        width => with_width!(width, WIDTH => gather::<WIDTH>(planes, out)?),
                    }
                    if let Some(centre) = *centre {
                        for value in out {
                            *value = centre.wrapping_add_signed(unzigzag(*value));
                        }
                    }
                    Ok(())
                },
            ),
            Self::Delta { previous, differences } => {
                differences.fill(kernels, out)?;
                *previous = out.iter_mut().fold(*previous, |sum, value| {
                    *value = value.wrapping_add(sum);
                    *value
                });
                Ok(())
            }
            Self::Choice { choices, columns } => {
                let (mut parted, first) = ([0; BATCH], choices.count_first(out.len()));
                columns[0].fill(kernels, &mut parted[..first])?;
                columns[1].fill(kernels, &mut parted[first..out.len()])?;
                choices.merge(&parted, first, out);
                Ok(())
            }
        }
    }

    /// Checks that no number is left.
    pub(in crate::models) fn finish(&self) -> Result<(), DecodeError> {
        match self {
            Self::Planes { planes, .. } => used_up(planes.iter().all(|plane| plane.is_empty())),
            Self::Delta { differences, .. } => differences.finish(),
            Self::Choice { choices, columns } => {
                choices.finish()?;
                columns.iter().try_for_each(Self::finish)
            }
        }
    }
}

#[inline(always)]
fn gather<const WIDTH: usize>(planes: &mut [&[u8]], out: &mut [u64]) -> Result<(), DecodeError> {
    let mut taken = [&[][..]; WIDTH];
    for (taken, plane) in taken.iter_mut().zip(planes) {
        *taken = plane.split_off(..out.len()).ok_or(DecodeError::Streams)?;
    }
    for (row, value) in out.iter_mut().enumerate() {
        *value = (0..WIDTH).fold(0, |sum, plane| sum | u64::from(taken[plane][row]) << (8 * plane));
    }
    Ok(())
}
