//! Cuts the planned steps into blocks.

use std::io::Write;
use std::mem;
use std::ops::Range;
use std::sync::Arc;

use pleat_format::record::Piece;

use super::fill::{Task, fill};
use super::plan::Plan;
use super::step::Step;
use crate::container::write::{BlockWriter, Gauge};
use crate::fs::DirCache;
use crate::fs::source::{Holes, OpenFile};
use crate::fs::sys::FileKind;
use crate::model::{BlockSize, Error, Observer};

pub(super) fn cut<W: Write>(
    plan: &Arc<Plan>,
    sizes: BlockSize,
    blocks: &mut BlockWriter<W>,
    observer: &mut dyn Observer,
) -> Result<(), Error> {
    let mut cutter = Cutter { plan, blocks, observer, tasks: Vec::new(), gauge: Gauge::new(sizes) };
    plan.steps.iter().try_for_each(|&step| cutter.add(step))?;
    cutter.close_block(true)
}

struct Cutter<'a, W> {
    plan: &'a Arc<Plan>,
    blocks: &'a mut BlockWriter<W>,
    observer: &'a mut dyn Observer,
    /// Those of the open block.
    tasks: Vec<Task>,
    gauge: Gauge,
}

impl<W: Write> Cutter<'_, W> {
    fn add(&mut self, step: Step) -> Result<(), Error> {
        let plan = self.plan;
        let item = &plan.items[step.item];
        let size = if item.stat.kind == FileKind::File { item.stat.size } else { 0 };
        let has_duplicates = plan.duplicates.contains_key(&step.item);
        let overflows = size > self.gauge.spare() as u64;
        // A file with duplicates is split only where its digests end.
        if (self.gauge.room() == 0 && !step.is_similar)
            || (overflows && has_duplicates)
            || self.gauge.must_close_before(size)
        {
            self.close_block(false)?;
        }
        let names = [step.item].into_iter().chain(plan.duplicates_of(step.item).iter().copied());
        self.gauge.add_cost(names.map(|item| plan.cost_of(item)).sum());

        let unsplit = if has_duplicates { self.gauge.capacity() } else { self.gauge.small() };
        let stays_whole =
            size <= unsplit.max(self.gauge.room()) as u64 || (step.is_similar && !overflows);
        let has_holes = size > 0 && item.stat.may_have_holes();
        if stays_whole && !has_holes {
            let mut piece = Piece::default();
            self.gauge.add_data(&mut piece, size as usize);
            self.push(step, piece, None);
            return Ok(());
        }
        match OpenFile::as_scanned(item, &mut DirCache::default()) {
            Ok(file) => {
                let extents = file.extents(if has_holes { plan.holes } else { Holes::OnDisk });
                self.add_pieces(step, Arc::new(file), &extents, has_duplicates)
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
        file: Arc<OpenFile>,
        extents: &[Range<u64>],
        has_duplicates: bool,
    ) -> Result<(), Error> {
        let (size, mut piece, mut offset) = (file.stat.size, Piece::default(), 0);
        for extent in extents.iter().chain([&(size..size)]) {
            self.gauge.add_hole(&mut piece, extent.start - offset);
            offset = extent.start;
            while offset < extent.end {
                // The last bytes of a file may overfill the block rather than start another.
                let is_last_bit = size - offset <= self.gauge.capacity() as u64 / 16;
                let limit = if has_duplicates || is_last_bit {
                    self.gauge.spare()
                } else {
                    self.gauge.room()
                };
                let taken = (extent.end - offset).min(limit as u64);
                self.gauge.add_data(&mut piece, taken as usize);
                offset += taken;
                if offset < extent.end || (self.gauge.must_split() && offset < size) {
                    let rest = piece.split();
                    self.push(step, mem::replace(&mut piece, rest), Some(Arc::clone(&file)));
                    self.close_block(false)?;
                }
            }
        }
        // A whole file is opened again by its thread, or a block could hold thousands open.
        let file = (!piece.is_whole()).then_some(file);
        self.push(step, piece, file);
        Ok(())
    }

    fn push(&mut self, step: Step, piece: Piece, file: Option<Arc<OpenFile>>) {
        self.gauge.add_entry();
        self.tasks.push(Task { step, piece, file });
    }

    fn close_block(&mut self, is_last: bool) -> Result<(), Error> {
        if self.tasks.is_empty() {
            return Ok(());
        }
        let (plan, tasks, buffers) =
            (Arc::clone(self.plan), mem::take(&mut self.tasks), self.blocks.inputs().clone());
        // One byte more lets a read show that its file is longer than planned.
        let room = self.gauge.data_len() + 1;
        self.gauge.reset();
        self.blocks.submit(
            move || fill(&plan, tasks, buffers.take_at_least(room)),
            is_last,
            self.observer,
        )
    }
}
