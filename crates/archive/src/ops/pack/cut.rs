//! Cuts the planned steps into blocks.

use std::fs::File;
use std::io::Write;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use pleat_format::record::{Hole, Piece};

use super::fill::{Task, fill};
use super::plan::{ENTRY_WEIGHT, Plan, Step};
use crate::container::write::{BlockWriter, CATALOG_BUDGET, HOLE_COST};
use crate::fs::DirCache;
use crate::fs::sys::{self, FileKind};
use crate::model::{BlockSize, Error, Observer};

pub(super) fn cut<W: Write>(
    plan: &Arc<Plan>,
    sizes: BlockSize,
    blocks: &mut BlockWriter<W>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut cutter =
        Cutter { plan, sizes, blocks, observer, tasks: Vec::new(), data_len: 0, cost: 0 };
    plan.steps.iter().try_for_each(|&step| cutter.add(step))?;
    cutter.close_block()
}

struct Cutter<'a, W> {
    plan: &'a Arc<Plan>,
    sizes: BlockSize,
    blocks: &'a mut BlockWriter<W>,
    observer: &'a mut dyn Observer,
    /// The open block: its tasks, their data, and their cost to the catalog.
    tasks: Vec<Task>,
    data_len: usize,
    cost: usize,
}

impl<W: Write> Cutter<'_, W> {
    /// How much more data the open block should take.
    fn room(&self) -> usize {
        let entries = if self.sizes.is_exact() { 0 } else { self.tasks.len() * ENTRY_WEIGHT };
        self.sizes.target.saturating_sub(self.data_len + entries)
    }

    fn add(&mut self, step: Step) -> Result<(), Error> {
        let plan = self.plan;
        let stat = &plan.items[step.item].stat;
        let size = if stat.kind == FileKind::File { stat.size } else { 0 };
        let has_twins = plan.twins.contains_key(&step.item);
        // A small file is not worth splitting, and a twin is split only where its digests end.
        let unsplit = if has_twins { self.sizes.capacity } else { self.sizes.capacity / 8 } as u64;
        let overflows = size > (self.sizes.capacity - self.data_len) as u64;
        if (self.room() == 0 && !step.is_near_twin)
            || (overflows && (has_twins || size <= unsplit))
            || self.cost >= CATALOG_BUDGET
        {
            self.close_block()?;
        }
        self.cost += [step.item]
            .iter()
            .chain(plan.twins_of(step.item))
            .map(|&item| plan.cost_of(item))
            .sum::<usize>();

        let stays_whole =
            size <= unsplit || size <= self.room() as u64 || (step.is_near_twin && !overflows);
        if stays_whole && (size == 0 || !stat.may_have_holes()) {
            self.push(step, Piece { data_len: size as usize, ..Piece::default() }, None);
            return Ok(());
        }
        let item = &plan.items[step.item];
        match item.open(&mut DirCache::default()) {
            Ok(file) => {
                let sparse = stat.may_have_holes().then(|| sys::data_extents(&file, size).ok());
                let extents =
                    sparse.flatten().unwrap_or_else(|| std::iter::once(0..size).collect());
                self.add_pieces(step, Arc::new(file), &extents, has_twins)
            }
            Err(error) => {
                plan.give_up(step.item);
                self.observer.error(error)
            }
        }
    }

    /// Adds a file that has holes or may span blocks. Its pieces all read one open file.
    fn add_pieces(
        &mut self,
        step: Step,
        file: Arc<File>,
        extents: &[Range<u64>],
        has_twins: bool,
    ) -> Result<(), Error> {
        let size = self.plan.items[step.item].stat.size;
        let mut piece = Piece::default();
        let mut offset = 0;
        for extent in extents.iter().chain([&(size..size)]) {
            if extent.start > offset {
                piece.holes.push(Hole { after: piece.data_len, len: extent.start - offset });
                self.cost += HOLE_COST;
            }
            offset = extent.start;
            while offset < extent.end {
                let (wanted, spare) = (extent.end - offset, self.sizes.capacity - self.data_len);
                // The last bytes of a file may overfill the block rather than start another.
                let is_last_bit = size - offset <= self.sizes.capacity as u64 / 16;
                let limit = if has_twins || is_last_bit { spare } else { self.room() };
                let taken = wanted.min(limit.saturating_sub(piece.data_len) as u64);
                piece.data_len += taken as usize;
                offset += taken;
                if taken < wanted || (self.cost >= 2 * CATALOG_BUDGET && offset < size) {
                    let rest = Piece { resumes_at: Some(offset), ..Piece::default() };
                    let begun = Piece { unfinished: true, ..mem::replace(&mut piece, rest) };
                    self.push(step, begun, Some(Arc::clone(&file)));
                    self.close_block()?;
                }
            }
        }
        // A whole file is opened again by its thread, or a block could hold thousands open.
        let file = (!piece.is_whole()).then_some(file);
        self.push(step, piece, file);
        Ok(())
    }

    fn push(&mut self, step: Step, piece: Piece, file: Option<Arc<File>>) {
        self.data_len += piece.data_len;
        self.tasks.push(Task { step, piece, file });
    }

    fn close_block(&mut self) -> Result<(), Error> {
        if self.tasks.is_empty() {
            return Ok(());
        }
        let (plan, tasks, buffers) =
            (Arc::clone(self.plan), mem::take(&mut self.tasks), self.blocks.inputs.clone());
        // One byte more lets a read show that its file is longer than planned.
        let room = mem::take(&mut self.data_len) + 1;
        self.cost = 0;
        self.blocks.submit(move || fill(&plan, tasks, buffers.take_at_least(room)), self.observer)
    }
}
