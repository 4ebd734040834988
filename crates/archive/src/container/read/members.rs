//! Turns a block's records into members: checks their paths, selects them, and joins the pieces
//! of files that span blocks.

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::path;
use pleat_format::record::{Record, RecordKind, groups};

use crate::model::{
    Corruption, Entry, EntryId, EntryKind, Error, Joint, Member, Name, PathSet, Selection,
};

/// A file whose last piece has not come yet.
struct OpenFile {
    path: Vec<u8>,
    end: u64,
    /// How many regular files the content is wanted for.
    copies: u64,
}

pub(super) struct Members {
    pub(super) selection: Selection,
    pub(super) names: PathSet,
    open: Option<OpenFile>,
    /// The bytes that the selected files hold so far.
    pub(super) output: u64,
}

impl Members {
    pub(super) fn new(selection: Selection) -> Self {
        Self { selection, names: PathSet::default(), open: None, output: 0 }
    }

    /// Whether the next block is needed to finish a selected file.
    pub(super) fn wants_next_block(&self) -> bool {
        self.open.as_ref().is_some_and(|open| open.copies > 0)
    }

    /// Forgets the archive so far, and returns whether it left a file unfinished.
    pub(super) fn end_archive(&mut self) -> bool {
        self.names = PathSet::default();
        self.open.take().is_some()
    }

    /// The members of the block at `offset`. `is_chained` says that no block is missing before this one.
    pub(super) fn take(
        &mut self,
        (offset, catalog): (u64, Catalog),
        is_chained: bool,
        faults: &mut Vec<Error>,
    ) -> Vec<Member> {
        let Catalog { layout, records } = catalog;
        let mut open = self.open.take();
        let resumed =
            records.first().and_then(|first| Some((&first.path, first.piece()?.resumes_at?)));
        let expected = open.as_ref().map(|open| (&open.path, open.end));
        if is_chained && resumed != expected {
            faults.push(Corruption::Continuation.into());
        }
        let joint = match (resumed, expected) {
            _ if is_chained && resumed == expected => Joint::Joined,
            (Some((path, start)), Some((open_path, end))) if path == open_path && start >= end => {
                Joint::AfterGap
            }
            _ => Joint::Orphan,
        };

        let sizes: Vec<usize> = groups(&records).map(|group| group.len()).collect();
        let mut records = records.into_iter();
        let mut members = Vec::with_capacity(sizes.len());
        let (mut start, mut index) = (0, 0);
        for size in sizes {
            let head = &records.as_slice()[0];
            let joint = if head.resumes() { joint } else { Joint::Start };
            let piece = head.piece().cloned();
            let open_path =
                piece.as_ref().is_some_and(|piece| piece.unfinished).then(|| head.path.clone());
            let ids = (index..).map(|index| EntryId { block: offset, index });
            let group = records.by_ref().take(size).zip(ids);
            index += size as u64;
            let mut is_stray = false;
            let (names, copies, counted) = match joint {
                Joint::Joined | Joint::AfterGap => {
                    group.for_each(drop);
                    let (copies, end) = open.take().map_or((0, 0), |open| (open.copies, open.end));
                    (Vec::new(), copies, end)
                }
                Joint::Start | Joint::Orphan => {
                    let names = self.names_of(group, layout, &mut is_stray, faults);
                    let copies = names.iter().filter(|name| name.is_file()).count();
                    (names, copies as u64, 0)
                }
            };
            let (end, own_len) = piece.as_ref().map_or((0, 0), |it| (it.end(), it.own_len()));
            self.open = open_path.map(|path| OpenFile { path, end, copies });
            // A lost range counts too, because a broken file that is kept has zeros there.
            self.output = self.output.saturating_add((end - counted).saturating_mul(copies));
            if copies > 0 || !names.is_empty() {
                members
                    .push(Member { is_lost: is_stray, ..Member::new(names, piece, start, joint) });
            }
            start += own_len;
        }
        members
    }

    /// The selected names of one group. A hard link whose target is not among them takes the
    /// target's place, so that any one name extracts alone.
    fn names_of(
        &mut self,
        group: impl Iterator<Item = (Record, EntryId)>,
        layout: Layout,
        is_stray: &mut bool,
        faults: &mut Vec<Error>,
    ) -> Vec<Name> {
        let mut names: Vec<Name> = Vec::with_capacity(1);
        // The inode that links refer to: its place in `names`, or its entry if that is not there.
        let mut inode: Option<Result<usize, Entry>> = None;
        for (record, id) in group {
            let (may_replace, resumes) = (record.replaces, record.resumes());
            let is_link = matches!(record.kind, RecordKind::HardLink(_));
            let mut entry = Entry::from_record(record);
            let start = self.selection.choose_entry(&entry, None);
            let stands_apart = start.is_some() && is_link && inode.is_none();
            let target_start =
                stands_apart.then(|| self.selection.choose(entry.kind.target(), None));
            *is_stray = target_start == Some(None);
            // A route may have skipped a stray's target, so the search for that checks the link.
            let unlinked = is_stray.then(|| Entry { kind: EntryKind::File, ..entry.clone() });
            let checked = unlinked.as_ref().unwrap_or(&entry);
            // An entry that has nothing to replace must not displace one that lands on the same file.
            let admitted = match layout {
                Layout::Stream => Ok(false),
                _ if resumes => path::check(&entry.path).map(|()| false),
                _ if may_replace => self.names.admit_or_replace(checked),
                _ => self.names.admit_entry(checked).map(|()| false),
            };
            if let (EntryKind::HardLink(target), Some(Some(start))) =
                (&mut entry.kind, target_start)
            {
                target.drain(..start);
            }
            if let (Err(fault), Some(_)) = (admitted, start) {
                faults.push(Error::about(&entry.path, fault));
            }
            let (Some(start), Ok(replaces)) = (start, admitted) else {
                inode = if is_link { inode } else { Some(Err(entry)) };
                continue;
            };
            entry.path.drain(..start);
            match inode.take().filter(|_| is_link) {
                Some(Ok(first)) => {
                    entry.kind = EntryKind::HardLink(names[first].entry.path.clone());
                    inode = Some(Ok(first));
                }
                other => {
                    if let Some(Err(target)) = other {
                        entry = Entry { path: entry.path, ..target };
                    }
                    inode = Some(Ok(names.len()));
                }
            }
            names.push(Name::new(entry, id, replaces));
        }
        names
    }
}
