//! Reads a block's files straight into its buffer, on the thread that will code it.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::sync::Arc;

use pleat_format::record::{Hole, Piece, Record, RecordKind};

use super::plan::{ItemId, Plan, Step};
use crate::container::write::{CATALOG_BUDGET, Filled, catalog_cost};
use crate::fs::DirCache;
use crate::fs::sys::{self, Bearer, FileKind, Stat};
use crate::model::{Action, Error};

/// How many of the near twins before it a file is compared with.
const TWINS_COMPARED: usize = 8;

pub(super) struct Task {
    pub(super) step: Step,
    /// What the scan promised of a regular file.
    pub(super) piece: Piece,
    /// A file that spans blocks, already open.
    pub(super) file: Option<Arc<File>>,
}

pub(super) fn fill(plan: &Plan, tasks: Vec<Task>, buffer: Vec<u8>) -> Filled {
    let block = Filled { buffer, records: Vec::with_capacity(tasks.len()), errors: Vec::new() };
    let mut filler =
        Filler { plan, dirs: DirCache::default(), block, filled: 0, cost: 0, cluster: Vec::new() };
    for task in tasks {
        let item = task.step.item;
        // Attributes and link targets are not known to the plan, and can outgrow the catalog.
        if filler.cost >= 4 * CATALOG_BUDGET && task.piece.is_whole() {
            plan.postpone(item);
        } else if let Err(error) = filler.add(task) {
            filler.block.errors.push(error);
            plan.give_up(item);
        }
    }
    filler.block
}

struct Filler<'a> {
    plan: &'a Plan,
    dirs: DirCache,
    block: Filled,
    /// The block's data is this many bytes of its buffer.
    filled: usize,
    cost: usize,
    /// The current run of near twins: each one's data, and where its group of records ends.
    cluster: Vec<(Range<usize>, usize)>,
}

impl Filler<'_> {
    fn add(&mut self, Task { step, mut piece, file }: Task) -> Result<(), Error> {
        let plan = self.plan;
        let item = &plan.items[step.item];
        if !step.is_near_twin {
            self.cluster.clear();
        }
        if item.stat.kind != FileKind::File {
            let record = plan.describer.unread(item, &mut self.dirs, &mut self.block.errors)?;
            self.insert(self.block.records.len(), record, step.item);
            return Ok(());
        }
        let file = file.map_or_else(|| item.open(&mut self.dirs).map(Arc::new), Ok)?;
        let is_usable = match plan.twins.get(&step.item) {
            Some(twins) => {
                let digest = &twins.digests[(piece.start() / plan.capacity as u64) as usize];
                let is_read = self.read_twin(step.item, &piece, digest);
                if !is_read {
                    make_hole(&mut piece);
                }
                is_read || !piece.is_whole()
            }
            None => self.read(step.item, &file, &mut piece)?,
        };
        if !is_usable {
            plan.postpone(step.item);
            return Ok(());
        }

        let data = self.filled..self.filled + piece.data_len;
        if piece.resumes_at.is_some() {
            self.block.records.push(plan.describer.record(item, RecordKind::File(piece)));
            self.filled = data.end;
            return Ok(());
        }
        let is_plain = piece.is_whole() && piece.holes.is_empty();
        let twin = is_plain.then(|| self.equal_in_cluster(&data)).flatten();
        let kind = if twin.is_some() { RecordKind::Twin } else { RecordKind::File(piece) };
        let record =
            plan.describer.full_record(item, kind, Bearer::Open(&file), &mut self.block.errors);
        if let Some(twin) = twin {
            let added = self.insert(self.cluster[twin].1, record, step.item);
            self.cluster[twin..].iter_mut().for_each(|(_, end)| *end += added);
            return Ok(());
        }
        self.insert(self.block.records.len(), record, step.item);
        self.filled = data.end;
        if is_plain {
            self.cluster.push((data, self.block.records.len()));
        }
        Ok(())
    }

    fn equal_in_cluster(&self, data: &Range<usize>) -> Option<usize> {
        let buffer = &self.block.buffer;
        let mut recent = (0..self.cluster.len()).rev().take(TWINS_COMPARED);
        recent.find(|&index| buffer[self.cluster[index].0.clone()] == buffer[data.clone()])
    }

    /// Puts `record` at `at`, then the other names of its content, and says how many that makes.
    fn insert(&mut self, at: usize, record: Record, id: ItemId) -> usize {
        let plan = self.plan;
        let before = self.block.records.len();
        self.push_with_links(record, id);
        for &twin in plan.twins_of(id) {
            let item = &plan.items[twin];
            let now =
                self.dirs.parent_of(&item.path).and_then(|(dir, name)| dir.stat(name, item.follow));
            if !now.is_ok_and(|now| item.stat.is_unchanged(&now)) {
                self.block.errors.extend(plan.report_change(twin));
                plan.postpone(twin);
                continue;
            }
            match plan.describer.unread(item, &mut self.dirs, &mut self.block.errors) {
                Ok(record) if self.cost < 4 * CATALOG_BUDGET => self.push_with_links(record, twin),
                _ => plan.postpone(twin),
            }
        }
        let added = self.block.records.len() - before;
        self.block.records[at..].rotate_right(added);
        added
    }

    fn push_with_links(&mut self, record: Record, id: ItemId) {
        let plan = self.plan;
        let links = plan
            .links_of(id)
            .iter()
            .map(|&link| plan.describer.link(&plan.items[link], &plan.items[id]));
        for record in [record].into_iter().chain(links) {
            self.cost += catalog_cost(&record);
            self.block.records.push(record);
        }
    }

    /// Reads a piece and cuts it to what was there. Returns false for a whole file that must be
    /// read afresh, because it has changed or holds more than `stat` says.
    fn read(&mut self, id: ItemId, file: &File, piece: &mut Piece) -> Result<bool, Error> {
        let item = &self.plan.items[id];
        let is_plain = piece.is_whole() && piece.holes.is_empty();
        let buffer = &mut self.block.buffer[self.filled..];
        let outcome = if is_plain {
            sys::read_at(file, 0, &mut buffer[..=piece.data_len], piece.data_len)
        } else {
            read_extents(file, piece, buffer)
        };
        let read = match outcome.map_err(item.failed(Action::Read)) {
            Ok(read) => read,
            Err(error) if piece.is_whole() => return Err(error),
            Err(error) => {
                make_hole(piece);
                self.block.errors.push(error);
                return Ok(true);
            }
        };
        let is_last_look = !piece.unfinished || read < piece.data_len;
        let has_changed =
            is_last_look && !Stat::of(file).is_ok_and(|now| item.stat.is_unchanged(&now));
        if has_changed {
            self.block.errors.extend(self.plan.report_change(id));
        }
        if read < piece.data_len {
            piece.data_len = read;
            piece.holes.retain(|hole| hole.after < read);
        }
        Ok(!is_plain || (!has_changed && read == piece.data_len))
    }

    /// Reads a piece from the first of its equal files that still has the bytes that were hashed.
    fn read_twin(&mut self, id: ItemId, piece: &Piece, digest: &blake3::Hash) -> bool {
        let plan = self.plan;
        let buffer = &mut self.block.buffer[self.filled..][..piece.data_len];
        [id].iter().chain(plan.twins_of(id)).any(|&id| {
            let item = &plan.items[id];
            let file = item.open(&mut self.dirs).ok();
            let read = file.as_ref().and_then(|file| read_extents(file, piece, buffer).ok());
            let is_right = read == Some(buffer.len()) && blake3::hash(buffer) == *digest;
            let now = file.and_then(|file| Stat::of(&file).ok());
            if !is_right || !now.is_some_and(|now| piece.unfinished || item.stat.is_unchanged(&now))
            {
                self.block.errors.extend(plan.report_change(id));
            }
            is_right
        })
    }
}

/// Stands in for a piece that cannot be read, and keeps the file's other pieces in their places.
fn make_hole(piece: &mut Piece) {
    let len = piece.end() - piece.start();
    (piece.data_len, piece.holes) =
        (0, Vec::from_iter((len > 0).then_some(Hole { after: 0, len })));
}

/// Reads the piece's data until the file ends, and returns how much there was.
fn read_extents(file: &File, piece: &Piece, buffer: &mut [u8]) -> io::Result<usize> {
    for (offset, range) in piece.extents() {
        let read = sys::read_at(file, offset, &mut buffer[range.clone()], range.len())?;
        if read < range.len() {
            return Ok(range.start + read);
        }
    }
    Ok(piece.data_len)
}
