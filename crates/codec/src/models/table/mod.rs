//! The `table` model: rows of text as columns (section 16.5).
//!
//! A column is a constant prefix, such as `,` or `,"name":`, and a value for each row that has it. A
//! row's shape is the list of its columns. So the decoder knows nothing of CSV, JSON or quoting, and
//! any text has a valid form: a ragged row is one more shape, and a value that would not come back
//! exactly from a number is kept as text.

mod cells;
mod columns;
mod decimal;
mod dialect;
mod dictionary;
mod digits;
mod grid;
mod join;
mod pattern;
mod scan;

pub(super) use dialect::Dialect;
pub(super) use join::Joiner;

use std::ops::Range;

use pleat_format::fields::put_bytes;

use super::parts::Parts;
use crate::Kernels;
use columns::ColumnWriter;
use grid::Grid;

const MAX_COLUMNS: usize = 1024;
const MAX_SHAPES: usize = 4096;
/// The entries of all dictionaries of a span.
const MAX_ENTRIES: usize = 1 << 19;

// The forms of a column's values.
const TEXT: usize = 0;
const DICTIONARY: usize = 1;
const DECIMAL: usize = 2;
const PATTERN: usize = 3;
const CHOICE: usize = 4;

/// Where a value or a prefix lies in some text.
#[derive(Debug, Clone, Copy, Default)]
struct Cell {
    start: u32,
    len: u32,
}

impl Cell {
    #[inline(always)]
    fn new(range: Range<usize>) -> Self {
        Self { start: range.start as u32, len: range.len() as u32 }
    }

    #[inline(always)]
    fn of(self, text: &[u8]) -> &[u8] {
        &text[self.start as usize..][..self.len as usize]
    }
}

/// About how many bytes [`split`] takes for a region of `len`, besides the streams.
pub(super) fn splitting_memory(len: usize) -> usize {
    len.min(grid::MOST_CELLS) * 2 * size_of::<Cell>()
}

/// Splits whole rows of `text`, and returns where they lie.
pub(super) fn split(
    kernels: Kernels,
    dialect: &Dialect,
    text: &[u8],
    parts: &mut Parts,
) -> Option<Range<usize>> {
    let Grid { covered, columns, shapes, rows } = Grid::scan(dialect, text)?;
    [columns.len(), rows.len(), shapes.len()].into_iter().for_each(|count| parts.describe(count));
    let mut shapes_of_column = vec![Vec::new(); columns.len()];
    for (index, shape) in shapes.iter().enumerate() {
        parts.describe(shape.len());
        for &column in shape {
            parts.describe(column.into());
            shapes_of_column[usize::from(column)].push(index);
        }
    }
    let mut writer = ColumnWriter::new(kernels, text, &shapes_of_column);
    writer.write_numbers(&rows, parts);
    for (index, column) in columns.into_iter().enumerate() {
        put_bytes(&mut parts.description, column.prefix.of(text));
        writer.write(index, &column.cells, parts)?;
    }
    Some(covered)
}
