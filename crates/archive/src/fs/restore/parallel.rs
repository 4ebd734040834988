//! The common case, on the decoding threads: a new entry that lies in one block.
//!
//! Whatever does not go smoothly is left as it was, for the calling thread to try and to report.

use super::destination::{Destination, FileData};
use crate::fs::dir_cache::DirCache;
use crate::fs::pending::start_writing;
use crate::model::{Content, EntryKind, Error, Member, Name, ParallelSink, Status};
use crate::runtime::lock;

impl ParallelSink for Destination {
    fn next_archive(&self) {
        lock(&self.claimed).clear();
    }

    fn take(&self, members: &mut [Member], data: &[u8]) -> bool {
        // Which links may be followed depends on the order of the entries. So does whether a
        // directory is made with its final permissions, which it needs to keep an inherited set-gid bit.
        if self.links.are_followed() || self.inherits_foreign_group() {
            return false;
        }
        let mut dirs = DirCache::default();
        let mut is_finished = true;
        for Member { names, piece, start, .. } in members {
            let content = piece.as_ref().map(|piece| {
                let data = data.get(*start..*start + piece.data_len).unwrap_or_default();
                Content { piece, data }
            });
            let is_restored = is_routine(names, content)
                && names.iter_mut().all(|name| {
                    let source = content
                        .filter(|_| name.entry.kind == EntryKind::File)
                        .map(FileData::Memory);
                    name.status = make(self, name, source, &mut dirs)
                        .map_or(Status::Waiting, Status::Restored);
                    name.status != Status::Waiting
                });
            is_finished &= is_restored || content.is_none();
        }
        is_finished
    }
}

fn is_routine(names: &[Name], content: Option<Content<'_>>) -> bool {
    let has_plain_start = names.first().is_some_and(|first| match first.entry.kind {
        EntryKind::File => {
            content
                .is_some_and(|content| content.piece.is_whole() && !content.piece.has_unread_bytes)
                && !first.entry.path.is_empty()
        }
        EntryKind::Directory | EntryKind::Symlink(_) | EntryKind::Fifo => true,
        _ => false,
    });
    has_plain_start && names.iter().all(|name| !name.replaces)
}

fn make(
    destination: &Destination,
    name: &Name,
    source: Option<FileData<'_>>,
    dirs: &mut DirCache,
) -> Result<Option<Box<Error>>, Error> {
    let (dir, leaf) = destination.parent_of(&name.entry.path, dirs)?;
    let _writing = start_writing();
    Ok(destination.make(&dir, leaf, &name.entry, source, dirs)?.map(Box::new))
}
