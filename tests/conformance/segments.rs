//! Segments with their fields spelled out, as the recipes for chapter 15 need them.

use pleat_format::frame::FrameKind;
use pleat_testing::craft::Crafted;

use crate::blocks::stored_section;
use crate::notation::sized;
use crate::referring::{self, Spelled};

/// A block's address, and its pairs of `skip` and `take`.
pub(crate) type Row<'a> = (u64, &'a [(u64, u64)]);

/// The fields of a root.
pub(crate) struct Root {
    pub(crate) number: u64,
    pub(crate) origin: u64,
    pub(crate) previous: u64,
    pub(crate) time: Vec<u8>,
    pub(crate) layout: u8,
    pub(crate) complete: u8,
    pub(crate) parity: u8,
    pub(crate) entries: u64,
    pub(crate) content: u64,
    pub(crate) pages: Vec<u64>,
    pub(crate) operands: Vec<u8>,
    pub(crate) keys: Vec<u8>,
    pub(crate) later: Vec<u8>,
}

/// A segment that is being written behind `before`.
pub(crate) struct Segment {
    before: Vec<u8>,
    crafted: Crafted,
    pub(crate) root: Root,
}

/// A page whose bounds let every path through.
pub(crate) fn page(rows: &[Row<'_>]) -> Vec<u8> {
    let (mut index, mut choices, mut before) = (fields![0, rows.len()], Vec::new(), 0);
    for (address, pairs) in rows {
        index.extend(fields![address.wrapping_sub(before), 0, sized(""), 0, sized([0xFF])]);
        choices.extend(fields![pairs.len()]);
        pairs.iter().for_each(|(skip, take)| choices.extend(fields![skip, take]));
        before = *address;
    }
    fields![sized(index), choices]
}

impl Segment {
    pub(crate) fn first() -> Self {
        Self::after(Vec::new(), 1)
    }

    pub(crate) fn after(before: Vec<u8>, number: u64) -> Self {
        let origin = before.len() as u64;
        let root = Root {
            number,
            origin,
            previous: origin,
            time: fields![0, 0],
            layout: 0,
            complete: 1,
            parity: 0,
            entries: 0,
            content: 0,
            pages: Vec::new(),
            operands: fields![0],
            keys: fields![0],
            later: fields![0],
        };
        Self { before, crafted: Crafted::new().frame(FrameKind::OPENING, fields![number]), root }
    }

    /// That of the next frame.
    pub(crate) fn address(&self) -> u64 {
        self.before.len() as u64 + self.crafted.link.position
    }

    pub(crate) fn with(self, add: impl FnOnce(Crafted) -> Crafted) -> Self {
        Self { crafted: add(self.crafted), ..self }
    }

    pub(crate) fn block(self, records: &[Spelled], own: impl AsRef<[u8]>) -> Self {
        self.with(|crafted| referring::block(crafted, records, own))
    }

    /// Adds a page with these decoded bytes, which the root will list.
    pub(crate) fn page_of(mut self, bytes: Vec<u8>) -> Self {
        self.root.pages.push(self.address());
        self.with(|crafted| crafted.frame(FrameKind::PAGE, stored_section(&bytes)))
    }

    pub(crate) fn page(self, rows: &[Row<'_>]) -> Self {
        self.page_of(page(rows))
    }

    pub(crate) fn altered(mut self, alter: impl FnOnce(&mut Root)) -> Self {
        alter(&mut self.root);
        self
    }

    /// Adds the root, and returns its position.
    pub(crate) fn rooted(self, entries: u64, content: u64) -> (Self, u64) {
        let Root { number, origin, previous, time, layout, complete, parity, pages, .. } =
            &self.root;
        let (entries, content) = (entries + self.root.entries, content + self.root.content);
        let list: Vec<u8> = pages.iter().flat_map(|page| fields![page]).collect();
        let start =
            fields![number, origin, previous, time, layout, complete, parity, entries, content];
        let bytes =
            fields![start, pages.len(), list, self.root.operands, self.root.keys, self.root.later];
        let position = self.crafted.link.position;
        (self.with(|crafted| crafted.frame(FrameKind::ROOT, stored_section(&bytes))), position)
    }

    /// Ends the file with a commit of the root at `position`.
    pub(crate) fn end(self, previous: u64, position: u64) -> Vec<u8> {
        let commit = fields![0, self.before.len() + 1, previous, position];
        [self.before, self.crafted.end_with(commit)].concat()
    }

    /// Adds the root of a snapshot with these totals, and commits it.
    pub(crate) fn commit(self, entries: u64, content: u64) -> Vec<u8> {
        let previous = self.root.previous;
        let (segment, position) = self.rooted(entries, content);
        segment.end(previous, position)
    }
}
