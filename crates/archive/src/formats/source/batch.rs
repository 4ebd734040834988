//! Collects members and their data into batches.

use std::collections::HashMap;
use std::mem;

use pleat_format::catalog::Layout;
use pleat_format::record::Piece;

use super::Part;
use super::paths::Admitted;
use crate::model::{Batch, Data, Entry, EntryKind, Joint, Member, Name};
use crate::runtime::Buffers;

/// What a member takes besides its path and attributes, and what a hole takes.
const MEMBER_MEMORY: usize = 512;
const HOLE_MEMORY: usize = 48;
/// The most that the members of a batch take, as a multiple of its room for data.
const MEMORY_FACTOR: usize = 4;

pub(super) struct OpenBatch {
    size: usize,
    layout: Layout,
    /// Whether every hard link joins its target's member, or only one that must stand in for it.
    groups_links: bool,
    /// Those that are left out have no names.
    members: Vec<Member>,
    memory: usize,
    data: Vec<u8>,
    buffers: Buffers,
    /// The paths that a hard link can still join, each with its member's place.
    targets: HashMap<Vec<u8>, usize>,
    /// The entries of the members that have no names, by their places.
    left_out: HashMap<usize, Entry>,
    /// For a path that is left out, that of the hard link which stands in for it.
    stand_ins: HashMap<Vec<u8>, Vec<u8>>,
    /// Whether the current file is wanted.
    is_wanted: bool,
    is_first: bool,
    /// The bytes that the wanted files hold so far.
    pub(super) output: u64,
}

impl OpenBatch {
    pub(super) fn new(size: usize, layout: Layout, groups_links: bool) -> Self {
        Self {
            size,
            layout,
            groups_links,
            members: Vec::new(),
            memory: 0,
            data: Vec::new(),
            buffers: Buffers::default(),
            targets: HashMap::new(),
            left_out: HashMap::new(),
            stand_ins: HashMap::new(),
            is_wanted: false,
            is_first: true,
            output: 0,
        }
    }

    pub(super) fn can_hold(&self, data_len: u64) -> bool {
        data_len <= self.size as u64
    }

    /// A file that fits in one batch is not split.
    pub(super) fn must_close_before(&self, next: &Admitted, data_len: u64) -> bool {
        let overflows = self.can_hold(data_len) && self.data.len() + data_len as usize > self.size;
        let is_link = matches!(next.entry.kind, EntryKind::HardLink(_));
        // A hard link gets a little more room, because it may need the batch.
        overflows || self.memory > (MEMORY_FACTOR + usize::from(is_link)) * self.size
    }

    /// Whether the current file must go on in another batch.
    pub(super) fn is_overfull(&self) -> bool {
        self.data.len() > self.size || self.memory > 2 * MEMORY_FACTOR * self.size
    }

    /// Takes note of a member that is not added.
    pub(super) fn forget(&mut self, member: &Admitted) {
        if member.replaces {
            // No link may move in front of an entry that changes what a path means.
            (self.targets, self.stand_ins) = Default::default();
        }
    }

    /// If it is a file, its parts follow.
    pub(super) fn add(&mut self, member: Admitted) {
        self.forget(&member);
        let Admitted { mut entry, id, replaces, start, target_start } = member;
        let attributes = entry.metadata.attributes.iter().map(|it| it.name.len() + it.value.len());
        self.memory += MEMBER_MEMORY + 2 * entry.path.len() + entry.kind.target().len();
        self.memory += attributes.map(|len| len + HOLE_MEMORY).sum::<usize>();

        let path = entry.path.clone();
        entry.path.drain(..start.unwrap_or(0));
        let mut name = Name::new(entry, id, replaces);
        if let EntryKind::HardLink(target) = &mut name.entry.kind {
            let place = self.targets.get(target).copied();
            self.targets.extend(place.map(|place| (path.clone(), place)));
            match (place, self.stand_ins.get(target), target_start) {
                _ if start.is_none() => return,
                (Some(place), ..) if self.groups_links || self.left_out.contains_key(&place) => {
                    let target = target.clone();
                    return self.join(place, name, target);
                }
                (_, Some(stand_in), _) => target.clone_from(stand_in),
                (_, _, Some(start)) => drop(target.drain(..start)),
                _ => return self.members.push(Member::stray(name)),
            }
        } else {
            self.targets.insert(path, self.members.len());
        }
        let piece = (name.entry.kind == EntryKind::File).then(Piece::default);
        let mut names = Vec::new();
        self.is_wanted = start.is_some();
        match self.is_wanted {
            true => names.push(name),
            false => drop(self.left_out.insert(self.members.len(), name.entry)),
        }
        self.members.push(Member::new(names, piece, self.data.len(), Joint::Start));
    }

    /// Makes `link` another name of the member at `place`, or its first if it has none.
    fn join(&mut self, place: usize, mut link: Name, target: Vec<u8>) {
        let Member { names, piece, .. } = &mut self.members[place];
        match self.left_out.remove(&place) {
            Some(entry) => {
                self.stand_ins.insert(target, link.entry.path.clone());
                self.output = self.output.saturating_add(piece.as_ref().map_or(0, Piece::end));
                link.entry = Entry { path: link.entry.path, ..entry };
            }
            None => link.entry.kind = EntryKind::HardLink(names[0].entry.path.clone()),
        }
        names.push(link);
    }

    pub(super) fn add_part(&mut self, part: Part<'_>) {
        let Some(piece) = self.members.last_mut().and_then(|last| last.piece.as_mut()) else {
            return;
        };
        let len = match part {
            Part::Data(bytes) => {
                self.data.extend_from_slice(bytes);
                piece.data_len += bytes.len();
                bytes.len() as u64
            }
            Part::Hole(len) => {
                self.memory += HOLE_MEMORY;
                piece.add_hole(len);
                len
            }
        };
        self.output = self.output.saturating_add(if self.is_wanted { len } else { 0 });
    }

    /// Closes the batch in the middle of a file, whose rest will never come.
    pub(super) fn break_off(&mut self) -> Batch {
        let batch = self.close(true);
        self.members.clear();
        batch
    }

    /// With `is_in_file`, the current file goes on in the next batch.
    pub(super) fn close(&mut self, is_in_file: bool) -> Batch {
        let mut members = mem::take(&mut self.members);
        let open = members.last_mut().and_then(|last| last.piece.as_mut()).filter(|_| is_in_file);
        if let Some(rest) = open.map(Piece::split).filter(|_| self.is_wanted) {
            self.members.push(Member::new(Vec::new(), Some(rest), 0, Joint::Joined));
        }
        members.retain(|member| !member.names.is_empty() || member.joint == Joint::Joined);
        self.targets.clear();
        self.left_out.clear();
        let (len, data) = (self.data.len(), mem::replace(&mut self.data, self.buffers.take()));
        self.data.clear();
        Batch {
            block: None,
            keys: None,
            opens_archive: mem::take(&mut self.is_first),
            layout: self.layout,
            members,
            memory: mem::take(&mut self.memory) as u64,
            data: Data::Ready(self.buffers.share(data, len)),
            errors: Vec::new(),
        }
    }
}
