//! The `planes` model: records of a fixed width, each field a column of numbers (section 16.4).
//!
//! An array of floats is records of one field. With the sign rotated to the low end, the exponent
//! fills the top plane and codes well, and the planes of the mantissa, which are noise, are stored.

mod array;
mod detect;
mod field;
mod layout;

pub(super) use detect::Period;
pub(super) use layout::Layout;

use super::BATCH;
use super::numbers::{Plan, Reader, Writer};
use super::parts::{Parts, PartsReader, used_up};
use crate::{DecodeError, Kernels};
use field::Field;

const MAX_FIELDS: usize = 256;

/// A field's form is this plus its width less 1, if its bytes stay together.
const VERBATIM: usize = 32;
const LONGEST_VERBATIM: usize = 256;

/// A field, with the plan, writer or reader of its values.
#[derive(Clone, PartialEq)]
enum Column<N, B> {
    Numbers(Field, N),
    /// So many bytes, such as a name, which repeat as a whole and so stay together.
    Verbatim(usize, B),
}

impl<N, B> Column<N, B> {
    fn width(&self) -> usize {
        match self {
            Self::Numbers(field, _) => field.width,
            Self::Verbatim(width, _) => *width,
        }
    }
}

/// Splits `data`, which is whole records.
pub(super) fn split(kernels: Kernels, layout: &Layout, data: &[u8], parts: &mut Parts) {
    let stride = layout.stride();
    parts.describe(layout.columns.len());
    if let [Column::Numbers(field, Plan::Planes { centre: None })] = layout.columns[..]
        && array::takes(field)
    {
        let mut planes: Vec<_> = (0..stride).map(|_| parts.buffer()).collect();
        planes.iter_mut().for_each(|plane| plane.reserve(data.len() / stride));
        array::split(kernels, field, data, &mut planes);
        parts.describe(field.form());
        return Writer::of_planes(planes).finish(parts);
    }
    let start = |column: &Column<Plan, ()>| match column {
        Column::Numbers(field, plan) => Column::Numbers(*field, Writer::new(plan, field.width)),
        Column::Verbatim(width, ()) => Column::Verbatim(*width, Vec::new()),
    };
    let (mut columns, mut values): (Vec<_>, _) =
        (layout.columns.iter().map(start).collect(), [0; BATCH]);
    for records in data.chunks(BATCH * stride) {
        let (values, mut offset) = (&mut values[..records.len() / stride], 0);
        for column in &mut columns {
            match column {
                Column::Numbers(field, writer) => {
                    field.load(kernels, &records[offset..], stride, values);
                    writer.push(kernels, values, parts);
                }
                Column::Verbatim(width, stream) => {
                    let fields = records[offset..].chunks(stride);
                    fields.for_each(|field| stream.extend_from_slice(&field[..*width]));
                }
            }
            offset += column.width();
        }
    }
    for column in columns {
        match column {
            Column::Numbers(field, writer) => {
                parts.describe(field.form());
                writer.finish(parts);
            }
            Column::Verbatim(width, stream) => {
                parts.describe(VERBATIM + width - 1);
                parts.streams.push(stream);
            }
        }
    }
}

pub(super) fn join(
    kernels: Kernels,
    mut parts: PartsReader<'_>,
    out: &mut [u8],
) -> Result<(), DecodeError> {
    let mut columns = Vec::new();
    for _ in 0..parts.parameter("a record's field count", 1..=MAX_FIELDS)? {
        columns.push(
            match parts.parameter("a field's form", 0..=VERBATIM + LONGEST_VERBATIM - 1)? {
                form @ ..VERBATIM => {
                    Column::Numbers(Field::of_form(form), Reader::open(&mut parts)?)
                }
                form => Column::Verbatim(form - VERBATIM + 1, parts.stream()?),
            },
        );
    }
    parts.finish()?;
    let stride: usize = columns.iter().map(Column::width).sum();
    if !out.len().is_multiple_of(stride) {
        return Err(DecodeError::Length);
    }
    if let [Column::Numbers(field, Reader::Planes { centre: None, planes })] = &columns[..]
        && array::takes(*field)
        && planes.len() == stride
        && planes.iter().all(|plane| plane.len() == out.len() / stride)
    {
        array::join(kernels, *field, planes, out);
        return Ok(());
    }
    let mut values = [0; BATCH];
    for records in out.chunks_mut(BATCH * stride) {
        let (values, mut offset) = (&mut values[..records.len() / stride], 0);
        for column in &mut columns {
            match column {
                Column::Numbers(field, reader) => {
                    reader.fill(kernels, values)?;
                    field.store(kernels, values, &mut records[offset..], stride);
                }
                Column::Verbatim(width, stream) => {
                    for field in records[offset..].chunks_mut(stride) {
                        field[..*width].copy_from_slice(
                            stream.split_off(..*width).ok_or(DecodeError::Streams)?,
                        );
                    }
                }
            }
            offset += column.width();
        }
    }
    columns.iter().try_for_each(|column| match column {
        Column::Numbers(_, reader) => reader.finish(),
        Column::Verbatim(_, stream) => used_up(stream.is_empty()),
    })
}
