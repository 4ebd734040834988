//! One content of a snapshot, with all its names and all its pieces.

use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::reference::{Reference, References, SourceBlock};

use crate::model::{Entry, EntryKind};

/// The address of a record's block, and its place in the catalog.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Default)]
pub(crate) struct RecordId {
    pub(crate) block: u64,
    pub(crate) index: u32,
}

#[derive(Clone)]
pub(crate) struct StoredName {
    pub(crate) id: RecordId,
    /// Every regular file is a twin here.
    pub(crate) record: Record,
    /// For a hard link that is not stored in its target's group, the record that it cannot do without.
    pub(crate) needs: Option<RecordId>,
}

#[derive(Clone)]
pub(crate) struct StoredPiece {
    pub(crate) id: RecordId,
    /// The block that has its record, and where its own data starts there.
    pub(crate) block: SourceBlock,
    pub(crate) start: usize,
    /// Its references have addresses for positions.
    pub(crate) piece: Piece,
}

/// A stretch of a file that one block has in its own data.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Extent {
    /// Where it starts in the file.
    pub(crate) at: u64,
    pub(crate) len: usize,
    pub(crate) source: SourceBlock,
    pub(crate) offset: usize,
}

#[derive(Clone)]
pub(crate) struct Node {
    /// A hard link here links to the latest name before it that is none, unless it is the first.
    pub(crate) names: Vec<StoredName>,
    /// At least one, if it is a regular file.
    pub(crate) pieces: Vec<StoredPiece>,
}

impl StoredName {
    pub(crate) fn is_link(&self) -> bool {
        matches!(self.record.kind, RecordKind::HardLink(_))
    }
}

impl StoredPiece {
    /// Where each stretch of its data is, its own data included.
    pub(crate) fn stretches(&self) -> impl Iterator<Item = Reference> {
        let (source, mut offset) = (self.block, self.start);
        let own = self.piece.own_ranges().map(move |range| {
            offset += range.len();
            Reference { at: range.start, len: range.len(), source, offset: offset - range.len() }
        });
        let references = self.piece.references().iter().copied().map(Some).chain([None]);
        own.zip(references)
            .flat_map(|(own, next)| [Some(own), next])
            .flatten()
            .filter(|it| it.len > 0)
    }

    /// The piece, with references for all of its data.
    pub(super) fn into_referring(self) -> Piece {
        let list: Vec<_> = self.stretches().collect();
        let checksum = self.piece.references.as_ref().and_then(|it| it.checksum);
        let references = (!list.is_empty()).then(|| Box::new(References { list, checksum }));
        Piece { references, ..self.piece }
    }
}

impl Node {
    pub(crate) fn path(&self) -> &[u8] {
        &self.names[0].record.path
    }

    pub(crate) fn size(&self) -> u64 {
        self.pieces.last().map_or(0, |last| last.piece.end())
    }

    /// The sizes of its regular files, added up.
    pub(crate) fn content_bytes(&self) -> u64 {
        let files = self.names.iter().filter(|name| !name.is_link()).count();
        self.size().saturating_mul(files as u64)
    }

    /// Whether the catalogs show all of its content.
    pub(crate) fn is_whole(&self) -> bool {
        let mut end = 0;
        let follows = |it: &StoredPiece| {
            std::mem::replace(&mut end, it.piece.end()) == it.piece.start()
                && !it.piece.has_unread_bytes
        };
        self.pieces.iter().all(follows) && self.pieces.last().is_none_or(|it| !it.piece.unfinished)
    }

    /// The records that a snapshot chooses in order to have it.
    pub(crate) fn records(&self) -> impl Iterator<Item = RecordId> {
        self.names.iter().map(|name| name.id).chain(self.pieces.iter().skip(1).map(|it| it.id))
    }

    pub(crate) fn stretches(&self) -> impl Iterator<Item = Reference> {
        self.pieces.iter().flat_map(StoredPiece::stretches)
    }

    /// The addresses of the blocks that it needs, some of them more than once.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = u64> {
        self.records().map(|id| id.block).chain(self.stretches().map(|it| it.source.position))
    }

    /// Where its bytes are, in the order of the file.
    pub(crate) fn extents(&self) -> Vec<Extent> {
        let mut extents = Vec::new();
        for stored in &self.pieces {
            let mut between_holes = stored.piece.extents().peekable();
            for Reference { mut at, mut len, source, mut offset } in stored.stretches() {
                while let Some((start, range)) = between_holes.peek().filter(|_| len > 0) {
                    let (taken, end) = (len.min(range.end - at), range.end);
                    extents.push(Extent {
                        at: start + (at - range.start) as u64,
                        len: taken,
                        source,
                        offset,
                    });
                    (at, len, offset) = (at + taken, len - taken, offset + taken);
                    between_holes.next_if(|_| at == end);
                }
            }
        }
        extents
    }

    /// Each name with its entry, in which a hard link stands as what it links to.
    pub(crate) fn entries(&self) -> impl Iterator<Item = (&StoredName, Entry)> {
        let mut inode = &self.names[0];
        self.names.iter().map(move |name| {
            inode = if name.is_link() { inode } else { name };
            let Record { kind, metadata, .. } = inode.record.clone();
            let mut entry =
                Entry::from_record(Record::new(name.record.path.clone(), kind, metadata));
            entry.size = if entry.kind == EntryKind::File { self.size() } else { 0 };
            (name, entry)
        })
    }

    /// Drops some names. A hard link whose target goes takes its place. Returns whether any is left.
    pub(crate) fn retain(&mut self, mut keeps: impl FnMut(&StoredName) -> bool) -> bool {
        if let [only] = &self.names[..] {
            let count = usize::from(keeps(only));
            self.names.truncate(count);
            return count > 0;
        }
        // What links mean from here on: a name that is kept, or the record of one that is gone.
        let mut inode: Option<Result<usize, Record>> = None;
        for mut name in std::mem::take(&mut self.names) {
            if !keeps(&name) {
                inode = if name.is_link() { inode } else { Some(Err(name.record)) };
                continue;
            }
            let mut place = self.names.len();
            match inode.filter(|_| name.is_link()) {
                Some(Ok(target)) => {
                    name.record.kind = RecordKind::HardLink(self.names[target].record.path.clone());
                    place = target;
                }
                Some(Err(gone)) => {
                    (name.record.kind, name.record.metadata) = (gone.kind, gone.metadata)
                }
                None => {}
            }
            inode = Some(Ok(place));
            self.names.push(name);
        }
        !self.names.is_empty()
    }

    /// Leaves holes in place of its data, for a reader that has checked that already.
    pub(crate) fn hollow(&mut self) {
        let mut size = Some(self.size()).filter(|&size| size > 0);
        self.pieces.truncate(1);
        for stored in &mut self.pieces {
            stored.piece = Piece::default();
            size.take().inspect(|&size| stored.piece.add_hole(size));
        }
    }
}
