//! Section 16.4: `planes`.

use super::description::Description;
use super::numbers::Numbers;
use crate::conventions::{Fields, Output, Result};

// The parts of a field's form.
const MOST_SIGNIFICANT_FIRST: u64 = 8;
const ROTATED: u64 = 16;
const FIRST_OF_BYTES: u64 = 32;

enum Field<'a> {
    Number { form: u64, column: Numbers<'a> },
    Bytes { width: u64, stream: Fields<'a> },
}

pub(super) fn decode(description: &mut Description, length: usize) -> Result<Vec<u8>> {
    let count = description.fields.number_in(1..=256, "16.4: field count")?;
    let mut record = (0..count).map(|_| Field::read(description)).collect::<Result<Vec<_>>>()?;
    let mut output = Output::new(length);
    // If the length is no multiple of the width, the last record finds no room.
    while !output.is_full() {
        record.iter_mut().try_for_each(|field| field.append(&mut output))?;
    }
    record.into_iter().try_for_each(Field::finish)?;
    Ok(output.data)
}

impl<'a> Field<'a> {
    fn read(description: &mut Description<'a>) -> Result<Self> {
        Ok(match description.fields.number_in(0..=287, "16.4: the form of a field")? {
            form @ ..FIRST_OF_BYTES => Self::Number { form, column: Numbers::read(description)? },
            form => Self::Bytes {
                width: form - FIRST_OF_BYTES + 1,
                stream: Fields::new(description.take_stream()?),
            },
        })
    }

    fn append(&mut self, output: &mut Output) -> Result<()> {
        match self {
            Self::Bytes { width, stream } => output.append(stream.take(*width)?),
            Self::Number { form, column } => {
                let w = *form as usize % 8 + 1;
                let mut number = column.next()? & (u64::MAX >> (64 - 8 * w));
                if *form & ROTATED != 0 {
                    number = (number >> 1) | ((number & 1) << (8 * w - 1));
                }
                let bytes = &mut number.to_le_bytes()[..w];
                if *form & MOST_SIGNIFICANT_FIRST != 0 {
                    bytes.reverse();
                }
                output.append(bytes)
            }
        }
    }

    fn finish(self) -> Result<()> {
        match self {
            Self::Number { column, .. } => column.finish(),
            Self::Bytes { stream, .. } => stream.finish(),
        }
    }
}
