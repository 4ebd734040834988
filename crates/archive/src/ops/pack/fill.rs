//! Reads a block's files straight into its buffer, on the thread that will code it.

use std::ops::Range;
use std::sync::Arc;

use pleat_format::record::{Hole, Piece, Record, RecordKind};

use super::plan::Plan;
use super::step::{ItemId, Step};
use crate::container::write::{CATALOG_BUDGET, Filled, catalog_cost};
use crate::fs::DirCache;
use crate::fs::source::OpenFile;
use crate::fs::sys::{self, Bearer, FileKind};
use crate::model::{Action, Error};

/// How many of the similar files before it a file is compared with.
const SIMILAR_COMPARED: usize = 8;

pub(super) struct Task {
    pub(super) step: Step,
    /// What the scan promised of a regular file.
    pub(super) piece: Piece,
    /// A file that spans blocks, already open.
    pub(super) file: Option<Arc<OpenFile>>,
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
    /// The current run of similar files: each one's data, and where its group of records ends.
    cluster: Vec<(Range<usize>, usize)>,
}

impl Filler<'_> {
    fn add(&mut self, Task { step, mut piece, file }: Task) -> Result<(), Error> {
        let plan = self.plan;
        let item = &plan.items[step.item];
        if !step.is_similar {
            self.cluster.clear();
        }
        if item.stat.kind != FileKind::File {
            let record = plan.describer.record_without_content(
                item,
                &mut self.dirs,
                &mut self.block.errors,
            )?;
            self.insert(self.block.records.len(), record, step.item);
            return Ok(());
        }
        let file =
            file.map_or_else(|| OpenFile::as_scanned(item, &mut self.dirs).map(Arc::new), Ok)?;
        let is_usable = match plan.duplicates.get(&step.item) {
            Some(duplicates) => {
                let digest = &duplicates.digests[(piece.start() / plan.capacity as u64) as usize];
                let is_read = self.read_duplicate(step.item, &piece, digest);
                if !is_read {
                    mark_unread(&mut piece);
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
        let record = plan.describer.full_record(
            item,
            kind,
            Bearer::Open(&file.file),
            &mut self.block.errors,
        );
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
        let mut recent = (0..self.cluster.len()).rev().take(SIMILAR_COMPARED);
        recent.find(|&index| buffer[self.cluster[index].0.clone()] == buffer[data.clone()])
    }

    /// Puts `record` at `at`, then the other names of its content, and says how many that makes.
    fn insert(&mut self, at: usize, record: Record, id: ItemId) -> usize {
        let plan = self.plan;
        let before = self.block.records.len();
        self.push_with_links(record, id);
        for &twin in plan.duplicates_of(id) {
            let item = &plan.items[twin];
            let now =
                self.dirs.parent_of(&item.path).and_then(|(dir, name)| dir.stat(name, item.follow));
            if !now.is_ok_and(|now| item.stat.is_unchanged(&now)) {
                self.block.errors.extend(plan.report_change(twin));
                plan.postpone(twin);
                continue;
            }
            match plan.describer.record_without_content(
                item,
                &mut self.dirs,
                &mut self.block.errors,
            ) {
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
    fn read(&mut self, id: ItemId, file: &OpenFile, piece: &mut Piece) -> Result<bool, Error> {
        let item = &self.plan.items[id];
        let is_plain = piece.is_whole() && piece.holes.is_empty();
        let buffer = &mut self.block.buffer[self.filled..];
        let outcome = if is_plain {
            sys::read_at(&file.file, 0, &mut buffer[..=piece.data_len], piece.data_len)
        } else {
            file.read_piece(piece, buffer)
        };
        let read = match outcome.map_err(item.failed(Action::Read)) {
            Ok(read) => read,
            Err(error) if piece.is_whole() => return Err(error),
            Err(error) => {
                mark_unread(piece);
                self.block.errors.push(error);
                return Ok(true);
            }
        };
        let is_last_look = !piece.unfinished || read < piece.data_len;
        let has_changed = is_last_look && file.has_changed();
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
    fn read_duplicate(&mut self, id: ItemId, piece: &Piece, digest: &blake3::Hash) -> bool {
        let plan = self.plan;
        let buffer = &mut self.block.buffer[self.filled..][..piece.data_len];
        [id].iter().chain(plan.duplicates_of(id)).any(|&id| {
            let item = &plan.items[id];
            let file = OpenFile::as_scanned(item, &mut self.dirs).ok();
            let read = file.as_ref().and_then(|file| file.read_piece(piece, buffer).ok());
            let is_right = read == Some(buffer.len()) && blake3::hash(buffer) == *digest;
            if !is_right || (!piece.unfinished && file.is_none_or(|file| file.has_changed())) {
                self.block.errors.extend(plan.report_change(id));
            }
            is_right
        })
    }
}

/// Records that a piece cannot be read. A hole stands in for it, and keeps the file's other pieces in their places.
fn mark_unread(piece: &mut Piece) {
    let len = piece.end() - piece.start();
    piece.has_unread_bytes = true;
    (piece.data_len, piece.holes) =
        (0, Vec::from_iter((len > 0).then_some(Hole { after: 0, len })));
}
