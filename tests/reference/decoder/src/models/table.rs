//! Section 16.5: the rows, shapes and columns of `table`.

use std::collections::{BTreeMap, BTreeSet};

use super::description::Description;
use super::numbers::Numbers;
use super::values::Values;
use crate::conventions::{Fields, Output, Refusal, Result, require};

/// Has a name, so that a test can search for the length that a table's rows give.
pub const SHORT_TABLE: &str = "16.5: the rows are shorter than the span";
/// Of all the dictionaries of a span together.
const MOST_ENTRIES: u64 = 524_288;

struct Column<'a> {
    prefix: &'a [u8],
    values: Values<'a>,
}

pub(super) fn decode(description: &mut Description, length: usize) -> Result<Vec<u8>> {
    let fields = &mut description.fields;
    let column_count = fields.number_in(1..=1024, "16.5: column count")?;
    let row_count = fields.number_in(1..=length as u64, "16.5: row count")?;
    let shape_count = fields.number_in(1..=4096, "16.5: shape count")?;
    let shapes = (0..shape_count).map(|_| read_shape(fields, column_count));
    let shapes = shapes.collect::<Result<Vec<_>>>()?;
    let mut row_shapes = Numbers::read(description)?;
    let mut columns = read_columns(description, column_count, &shapes)?;

    let mut output = Output::new(length);
    // The latest number of each column's source.
    let mut numbers = vec![0; columns.len()];
    for _ in 0..row_count {
        let shape = usize::try_from(row_shapes.next()?).ok().and_then(|it| shapes.get(it));
        let shape = shape.ok_or(Refusal::Corrupt("16.5: a row has no shape"))?;
        // By rising index, so that a base has its number even if it comes later in the row.
        let mut row = BTreeMap::new();
        for &index in BTreeSet::from_iter(shape) {
            row.insert(index, columns[index].values.next(index, &mut numbers)?);
        }
        for index in shape {
            output.append(columns[*index].prefix)?;
            output.append(&row[index])?;
        }
    }
    require(output.is_full(), SHORT_TABLE)?;
    row_shapes.finish()?;
    columns.into_iter().try_for_each(|column| column.values.finish())?;
    Ok(output.data)
}

fn read_shape(fields: &mut Fields, column_count: u64) -> Result<Vec<usize>> {
    let mut shape = Vec::new();
    for _ in 0..fields.number_in(1..=column_count, "16.5: the length of a shape")? {
        let index = fields.number_in(0..=column_count - 1, "16.5: a shape's column")? as usize;
        require(!shape.contains(&index), "16.5: a column is in a shape twice")?;
        shape.push(index);
    }
    Ok(shape)
}

fn read_columns<'a>(
    description: &mut Description<'a>,
    count: u64,
    shapes: &[Vec<usize>],
) -> Result<Vec<Column<'a>>> {
    let (mut columns, mut entries_left) = (Vec::<Column>::new(), MOST_ENTRIES);
    for index in 0..count as usize {
        let prefix = description.fields.bytes()?;
        require(!prefix.is_empty(), "16.5: a prefix is empty")?;
        let values = Values::read(description, &mut entries_left)?;
        if let Some(base) = values.base() {
            let is_numbered = columns.get(base).is_some_and(|it| it.values.has_source());
            require(is_numbered, "16.5: a base is no earlier column with a source")?;
            let has_both_or_none = |it: &Vec<usize>| it.contains(&base) == it.contains(&index);
            require(shapes.iter().all(has_both_or_none), "16.5: a base is in other shapes")?;
        }
        columns.push(Column { prefix, values });
    }
    Ok(columns)
}
