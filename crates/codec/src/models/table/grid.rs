//! Cuts text into cells, and sorts those into columns and rows.

use std::collections::HashMap;
use std::ops::Range;

use super::dialect::{Dialect, first_row};
use super::scan::{self, Break};
use super::{Cell, MAX_COLUMNS, MAX_SHAPES};
use crate::models::PROBE;

/// A span ends after this many cells, which bounds the memory for them.
pub(super) const MOST_CELLS: usize = 2 << 20;
/// The later elements of a JSON array share one column.
const LAST_ELEMENT: usize = 16;
/// The table proper starts and ends with this many rows of common shapes.
const STEADY_ROWS: usize = 4;
/// A shape is common if it has one row in this many.
const COMMON: usize = 128;

pub(super) struct Column {
    pub(super) prefix: Cell,
    pub(super) cells: Vec<Cell>,
}

pub(super) struct Grid {
    pub(super) covered: Range<usize>,
    pub(super) columns: Vec<Column>,
    /// The columns of each shape, and the shape of each row.
    pub(super) shapes: Vec<Vec<u16>>,
    pub(super) rows: Vec<u64>,
}

impl Grid {
    pub(super) fn scan(dialect: &Dialect, text: &[u8]) -> Option<Self> {
        let mut builder = Builder { text, ..Builder::default() };
        // Either scan stops where the text or the format's room ends.
        let _: Option<()> = match dialect {
            &Dialect::Separated { separator, .. } => builder.scan_separated(separator),
            Dialect::Json { key, .. } => builder.scan_json(key),
        };
        builder.finish()
    }
}

/// What tells one column from another.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Key<'a> {
    prefix: &'a [u8],
    /// In JSON, the column of the key that an element comes after.
    owner: usize,
    /// The number of values since the row's start, or since that key.
    ordinal: usize,
}

struct Growing<'a> {
    key: Key<'a>,
    column: Column,
    /// The column that followed this one last, and so probably does again.
    next: usize,
    /// One more than the last row that has this column.
    rows: usize,
}

#[derive(Default)]
struct Builder<'a> {
    text: &'a [u8],
    columns: Vec<Growing<'a>>,
    by_key: HashMap<Key<'a>, usize>,
    shapes: Vec<Vec<u16>>,
    by_shape: HashMap<Vec<u16>, u16>,
    /// The shape of each whole row, and where it ends.
    rows: Vec<(u16, u32)>,
    /// The columns of the row that is being read.
    row: Vec<u16>,
    cells: usize,
}

impl<'a> Builder<'a> {
    fn scan_separated(&mut self, separator: u8) -> Option<()> {
        let (mut at, mut start) = first_row(self.text)?;
        let (mut last, mut ordinal) = (0, 0);
        loop {
            let (end, after) = scan::separated_value(self.text, start, separator);
            // Within a row the prefix is always the separator, so the ordinal says all.
            let is_next = |next: &Growing<'_>| {
                next.key.ordinal == ordinal
                    && (ordinal > 0 || next.key.prefix == &self.text[at..start])
            };
            last = match self.likely_after(last).filter(|&next| is_next(&self.columns[next])) {
                Some(next) => next,
                None => self.column_after(last, at..start, 0, ordinal)?,
            };
            self.push(last, start..end);
            (at, start, ordinal) = match after {
                Break::Separator => (end, end + 1, ordinal + 1),
                Break::Row(len) => {
                    self.end_row(end)?;
                    (end, end + len, 0)
                }
                Break::End => return None,
            };
        }
    }

    /// A row ends where one of its columns comes again.
    fn scan_json(&mut self, key: &[u8]) -> Option<()> {
        let text = self.text;
        let (mut at, mut last) = (scan::find_bytes(text, 0, key)?, 0);
        while at < text.len() {
            let likely = self.likely_after(last).and_then(|next| {
                let prefix = self.columns[next].key.prefix;
                let start = text[at..].starts_with(prefix).then_some(at + prefix.len())?;
                let (end, is_plain) = scan::json_value(text, start);
                is_plain.then_some((next, start..end))
            });
            let value;
            (last, value) = likely.or_else(|| self.json_cell(last, at))?;
            if self.columns[last].rows > self.rows.len() {
                self.end_row(at)?;
            }
            at = value.end;
            self.push(last, value);
        }
        None
    }

    fn json_cell(&mut self, last: usize, at: usize) -> Option<(usize, Range<usize>)> {
        let (start, has_key) = scan::json_value_start(self.text, at);
        let (owner, ordinal) = match self.columns.get(last).map(|column| column.key) {
            Some(Key { ordinal: 0, .. }) if !has_key => (last, 1),
            Some(Key { owner, ordinal, .. }) if !has_key => (owner, LAST_ELEMENT.min(ordinal + 1)),
            _ => (0, 0),
        };
        let column = self.column_after(last, at..start, owner, ordinal)?;
        Some((column, start..scan::json_value(self.text, start).0))
    }

    #[inline(always)]
    fn likely_after(&self, last: usize) -> Option<usize> {
        self.columns.get(last).map(|column| column.next).filter(|&next| next < self.columns.len())
    }

    /// Finds or makes a column, and notes that it follows `last`.
    fn column_after(
        &mut self,
        last: usize,
        prefix: Range<usize>,
        owner: usize,
        ordinal: usize,
    ) -> Option<usize> {
        let key = Key { prefix: &self.text[prefix.clone()], owner, ordinal };
        let index = *self.by_key.entry(key).or_insert(self.columns.len());
        if index == self.columns.len() {
            let column = Column { prefix: Cell::new(prefix), cells: Vec::new() };
            self.columns.push(Growing { key, column, next: usize::MAX, rows: 0 });
        }
        self.columns[last].next = index;
        (index < MAX_COLUMNS).then_some(index)
    }

    #[inline(always)]
    fn push(&mut self, index: usize, value: Range<usize>) {
        let growing = &mut self.columns[index];
        growing.column.cells.push(Cell::new(value));
        growing.rows = self.rows.len() + 1;
        self.row.push(index as u16);
    }

    fn end_row(&mut self, end: usize) -> Option<()> {
        let last = self.rows.last().map(|&(shape, _)| shape);
        let known = last.filter(|&shape| self.shapes[usize::from(shape)] == self.row);
        let shape = match known.or_else(|| self.by_shape.get(&self.row).copied()) {
            Some(shape) => shape,
            None if self.shapes.len() == MAX_SHAPES => return None,
            None => {
                self.by_shape.insert(self.row.clone(), self.shapes.len() as u16);
                self.shapes.push(self.row.clone());
                self.shapes.len() as u16 - 1
            }
        };
        self.rows.push((shape, end as u32));
        self.cells += self.row.len();
        self.row.clear();
        (self.cells < MOST_CELLS).then_some(())
    }

    /// The rows of the table proper. A region's ends are rough, so its first and last rows may be of
    /// other files. The first that fits may be a heading, which would spoil every column of numbers.
    fn proper_rows(&self) -> Option<Range<usize>> {
        let mut counts = vec![0; self.shapes.len()];
        self.rows.iter().for_each(|&(shape, _)| counts[usize::from(shape)] += 1);
        let common = (self.rows.len() / COMMON).max(2);
        let is_steady = |rows: &[(u16, u32)]| {
            rows.iter().all(|&(shape, _)| counts[usize::from(shape)] >= common)
        };
        let (first, last) = (self.rows.first()?.1, self.rows.last()?.1);
        let is_far = |a: u32, b: u32| a.abs_diff(b) as usize > 2 * PROBE;
        let mut runs = self.rows.windows(STEADY_ROWS);
        let start = runs.clone().position(|rows| is_steady(rows) || is_far(rows[0].1, first))?;
        let end = runs.rposition(|rows| is_steady(rows) || is_far(rows[0].1, last))?;
        Some(start + 1..end + STEADY_ROWS - 1).filter(|rows| !rows.is_empty())
    }

    /// Keeps the proper rows, and numbers their shapes and columns afresh.
    fn finish(mut self) -> Option<Grid> {
        let kept = self.proper_rows()?;
        let covered = self.rows[kept.start - 1].1 as usize..self.rows[kept.end - 1].1 as usize;
        let columns_of = |&(shape, _): &(u16, u32)| &self.shapes[usize::from(shape)];
        for &column in self.rows[kept.end..].iter().flat_map(columns_of).chain(&self.row) {
            self.columns[usize::from(column)].column.cells.pop();
        }
        let mut skipped = vec![0; self.columns.len()];
        for &column in self.rows[..kept.start].iter().flat_map(columns_of) {
            skipped[usize::from(column)] += 1;
        }

        let (mut columns, mut shapes) = (Vec::new(), Vec::new());
        let mut column_numbers = vec![None; self.columns.len()];
        let mut renumber_column = |&old: &u16| {
            let old = usize::from(old);
            *column_numbers[old].get_or_insert_with(|| {
                let Column { prefix, cells } = &mut self.columns[old].column;
                cells.drain(..skipped[old]);
                columns.push(Column { prefix: *prefix, cells: std::mem::take(cells) });
                columns.len() as u16 - 1
            })
        };
        let mut shape_numbers = vec![None; self.shapes.len()];
        let renumber_shape = |row: &(u16, u32)| {
            *shape_numbers[usize::from(row.0)].get_or_insert_with(|| {
                shapes.push(columns_of(row).iter().map(&mut renumber_column).collect());
                shapes.len() as u64 - 1
            })
        };
        let rows = self.rows[kept].iter().map(renumber_shape).collect();
        Some(Grid { covered, columns, shapes, rows })
    }
}
