//! Putting the rows of a table together again.
//!
//! For a batch of rows, each column in turn makes its cells, and then the rows are copied from
//! those. Most cells are short, so nearly every copy is one store of a fixed size.

use pleat_format::fields::Fields;

use super::cells::{Arena, Opening, PrintCache, Values};
use super::digits::ROOM;
use super::{Cell, MAX_COLUMNS, MAX_ENTRIES, MAX_SHAPES};
use crate::models::layout::Span;
use crate::models::numbers::Reader;
use crate::models::parts::PartsReader;
use crate::models::{BATCH, parameter};
use crate::{DecodeError, Kernels};

/// The sizes of those stores, for a prefix and for a value.
const NARROW: [usize; 2] = [8, 16];
const WIDE: [usize; 2] = [32, 64];
/// One column gets a [`PrintCache`] for every this many bytes of a span.
const BYTES_PER_CACHE: usize = 256 << 10;
/// With fewer rows, filling a cache takes longer than printing the column.
const FEWEST_ROWS_TO_CACHE: usize = 4 * PrintCache::COUNT;
const MOST_CACHES: usize = 16;

const COLUMN_COUNT: &str = "a table's column count";

#[derive(Debug, Default)]
pub(in crate::models) struct Joiner {
    arena: Arena,
    /// The cells of a batch, one column after another, and their numbers.
    cells: Vec<Cell>,
    numbers: Vec<u64>,
}

struct Table<'a> {
    rows: usize,
    shapes: Vec<Vec<usize>>,
    shape_of_row: Reader<'a>,
    values: Vec<Values<'a>>,
    cursors: Vec<Cursor>,
}

#[derive(Clone, Copy)]
struct Cursor {
    prefix: Cell,
    /// Where the column's next cell is in the batch.
    next: usize,
    /// Whether narrow stores hold all its cells there. That is easier to predict than for each cell.
    is_narrow: bool,
}

impl Joiner {
    /// The most bytes that joining `span` allocates, besides what its description turns into.
    pub(in crate::models) fn memory(span: &Span<'_>) -> Result<usize, DecodeError> {
        let columns = parameter(&mut Fields::new(span.description), COLUMN_COUNT, 1..=MAX_COLUMNS)?;
        let streams: usize = span.streams.iter().map(|stream| stream.len).sum();
        let cells = (columns * BATCH).min(span.len);
        let cached = most_caches(span.len) * PrintCache::COUNT;
        let arena =
            streams + span.len.min(cells * ROOM) + 2 * BATCH * ROOM + cached * PrintCache::LONGEST;
        // Vectors grow by doubling.
        Ok(2 * (arena + cells * 16) + (cached + streams.min(MAX_ENTRIES)) * size_of::<Cell>())
    }

    #[cfg(test)]
    pub(in crate::models) fn capacity(&self) -> usize {
        self.arena.bytes.capacity() + 8 * (self.cells.capacity() + self.numbers.capacity())
    }

    pub(in crate::models) fn join(
        &mut self,
        kernels: Kernels,
        parts: PartsReader<'_>,
        out: &mut [u8],
    ) -> Result<(), DecodeError> {
        self.arena.len = 0;
        let mut table = Table::open(parts, &mut self.arena, out.len())?;
        let (constant, mut written) = (self.arena.len, 0);
        let (mut shapes, mut counts) = ([0; BATCH], vec![0; table.values.len()]);
        for done in (0..table.rows).step_by(BATCH) {
            let shapes = &mut shapes[..BATCH.min(table.rows - done)];
            table.shape_of_row.fill(kernels, shapes)?;
            table.count_cells(shapes, &mut counts)?;
            self.arena.len = constant;
            self.make_cells(kernels, &mut table, &counts, out.len() - written)?;
            written = kernels.run(
                #[inline(always)]
                || self.copy_rows(&mut table, shapes, out, written),
            )?;
        }
        if written < out.len() {
            return Err(DecodeError::Length);
        }
        table.shape_of_row.finish()?;
        table.values.iter().try_for_each(Values::finish)
    }

    /// Stops as soon as the cells are more than the `room` that is left in the output.
    fn make_cells(
        &mut self,
        kernels: Kernels,
        table: &mut Table<'_>,
        counts: &[usize],
        room: usize,
    ) -> Result<(), DecodeError> {
        let (total, most) = (counts.iter().sum(), self.arena.len + room);
        if total > room {
            return Err(DecodeError::Length);
        }
        self.cells.resize(total, Cell::default());
        self.numbers.resize(total, 0);
        let mut start = 0;
        for (index, (values, &count)) in table.values.iter_mut().zip(counts).enumerate() {
            let (earlier, own) = self.numbers.split_at_mut(start);
            let base = match *values {
                Values::Numbered { base: Some(base), .. } => &earlier[table.cursors[base].next..],
                _ => &[],
            };
            if count > 0 {
                let cells = &mut self.cells[start..start + count];
                values.fill((kernels, &mut self.arena), base, &mut own[..count], cells)?;
            }
            if self.arena.len > most {
                return Err(DecodeError::Length);
            }
            let cursor = &mut table.cursors[index];
            let lens = self.cells[start..start + count].iter().map(|cell| cell.len as usize);
            cursor.is_narrow = cursor.prefix.len as usize <= NARROW[0]
                && lens.fold(true, |all, len| all & (len <= NARROW[1]));
            cursor.next = start;
            start += count;
        }
        Ok(())
    }

    /// Returns how much of `out` is written then.
    #[inline(always)]
    fn copy_rows(
        &self,
        table: &mut Table<'_>,
        shapes: &[u64],
        out: &mut [u8],
        mut written: usize,
    ) -> Result<usize, DecodeError> {
        let (text, cells, cursors) =
            (&self.arena.bytes[..], &self.cells[..], &mut table.cursors[..]);
        for &shape in shapes {
            for &column in &table.shapes[shape as usize] {
                let cursor = &mut cursors[column];
                written += copy(text, cursor, cells[cursor.next], &mut out[written..])?;
                cursor.next += 1;
            }
        }
        Ok(written)
    }
}

fn most_caches(len: usize) -> usize {
    MOST_CACHES.min(len / BYTES_PER_CACHE)
}

/// Copies a column's prefix and its `value` to the start of `out`, and returns their length.
#[inline(always)]
fn copy(text: &[u8], cursor: &Cursor, value: Cell, out: &mut [u8]) -> Result<usize, DecodeError> {
    let (middle, end) = (cursor.prefix.len as usize, (cursor.prefix.len + value.len) as usize);
    match out.first_chunk_mut() {
        Some(room) if cursor.is_narrow => store(text, [cursor.prefix, value], NARROW, room),
        Some(room) if middle <= WIDE[0] && end - middle <= WIDE[1] => {
            store(text, [cursor.prefix, value], WIDE, room);
        }
        _ => {
            let room = out.get_mut(..end).ok_or(DecodeError::Length)?;
            room[..middle].copy_from_slice(cursor.prefix.of(text));
            room[middle..].copy_from_slice(value.of(text));
        }
    }
    Ok(end)
}

#[inline(always)]
fn store(text: &[u8], cells: [Cell; 2], sizes: [usize; 2], room: &mut [u8; WIDE[0] + WIDE[1]]) {
    let middle = (cells[0].len as usize).min(sizes[0]);
    room[..sizes[0]].copy_from_slice(&text[cells[0].start as usize..][..sizes[0]]);
    room[middle..][..sizes[1]].copy_from_slice(&text[cells[1].start as usize..][..sizes[1]]);
}

impl<'a> Table<'a> {
    /// Reads the description of a span of `len` bytes.
    fn open(
        mut parts: PartsReader<'a>,
        arena: &mut Arena,
        len: usize,
    ) -> Result<Self, DecodeError> {
        let columns = parts.parameter(COLUMN_COUNT, 1..=MAX_COLUMNS)?;
        let rows = parts.parameter("a table's row count", 1..=len)?;
        // Each column takes some bytes of the description.
        parts.description.clone().take(columns)?;
        // The shapes that each column is in.
        let (mut shapes, mut shapes_of_column) = (Vec::new(), vec![Vec::new(); columns]);
        for index in 0..parts.parameter("a table's shape count", 1..=MAX_SHAPES)? {
            let mut shape = Vec::new();
            for _ in 0..parts.parameter("a shape's length", 1..=columns)? {
                let column = parts.parameter("a shape's column", 0..=columns - 1)?;
                if shapes_of_column[column].last() == Some(&index) {
                    let (name, value) = ("a shape's column", column as u64);
                    return Err(DecodeError::Parameter { name, value });
                }
                shapes_of_column[column].push(index);
                shape.push(column);
            }
            shapes.push(shape);
        }
        let shape_of_row = Reader::open(&mut parts)?;

        let caches_left = if rows < FEWEST_ROWS_TO_CACHE { 0 } else { most_caches(len) };
        let mut with = Opening { parts: &mut parts, arena, entries_left: MAX_ENTRIES, caches_left };
        let (mut values, mut cursors) = (Vec::new(), Vec::new());
        for index in 0..columns {
            let prefix = with.parts.parameter("a prefix's length", 1..=usize::MAX)?;
            let prefix = Cell::new(with.arena.push(with.parts.description.take(prefix)?));
            let own = Values::open(&mut with, Some(index))?;
            if let Values::Numbered { base: Some(base), .. } = own
                && !(matches!(values[base], Values::Numbered { .. })
                    && shapes_of_column[base] == shapes_of_column[index])
            {
                let (name, value) = ("a column's base", base as u64 + 1);
                return Err(DecodeError::Parameter { name, value });
            }
            values.push(own);
            cursors.push(Cursor { prefix, next: 0, is_narrow: false });
        }
        parts.finish()?;
        Ok(Self { rows, shapes, shape_of_row, values, cursors })
    }

    /// Counts the cells of each column in rows of these `shapes`.
    fn count_cells(&self, shapes: &[u64], counts: &mut [usize]) -> Result<(), DecodeError> {
        counts.fill(0);
        for run in shapes.chunk_by(u64::eq) {
            let shape = usize::try_from(run[0]).ok().and_then(|shape| self.shapes.get(shape));
            shape.ok_or(DecodeError::Code)?.iter().for_each(|&column| counts[column] += run.len());
        }
        Ok(())
    }
}
