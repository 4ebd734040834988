//! Archives with any frames, and the right checksums, chain, index and totals.

use pleat_format::catalog::Catalog;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::header;
use pleat_format::ledger::Ledger;

use crate::section::Section;

/// A block's data is made up, and kept this short.
const LONGEST_DATA: u64 = 1 << 16;

pub struct Builder {
    pub bytes: Vec<u8>,
    link: Link,
    ledger: Ledger,
}

impl Default for Builder {
    fn default() -> Self {
        Self { bytes: Vec::new(), link: Link::FIRST, ledger: Ledger::default() }
    }
}

impl Builder {
    /// That of the next frame.
    pub fn position(&self) -> u64 {
        self.link.position
    }

    /// After an end-of-message frame, the next frame starts another archive.
    pub fn frame(&mut self, kind: FrameKind, mut body: Vec<u8>) {
        if self.link == Link::FIRST {
            self.bytes.extend(header::BYTES);
        }
        let frame = FrameHeader::for_body(kind, self.link, &mut body);
        self.link = frame.next_link();
        self.bytes.extend(frame.to_bytes());
        self.bytes.extend(body);
        if kind == FrameKind::END {
            (self.link, self.ledger) = (Link::FIRST, Ledger::default());
        }
    }

    /// A block with this body, whose catalog section decodes to `catalog`.
    pub fn block(&mut self, catalog: &[u8], body: Vec<u8>) {
        if let Ok(catalog) = Catalog::parse(catalog) {
            self.ledger.add_block(self.link.position, &catalog);
        }
        self.frame(FrameKind::BLOCK, body);
    }

    /// A block with as much data as `catalog` asks for.
    pub fn filled_block(&mut self, catalog: &[u8]) {
        let len = Catalog::parse(catalog).map_or(0, |it| it.data_len().min(LONGEST_DATA));
        let data: Vec<u8> = (0..len).map(|at| at as u8).collect();
        let sections = [catalog, &data].into_iter().filter(|bytes| !bytes.is_empty());
        self.block(catalog, sections.flat_map(|bytes| Section::stored(bytes).to_bytes()).collect());
    }

    /// The right index and end-of-message frames.
    pub fn end(&mut self) {
        if self.ledger.index_is_owed() {
            let index = self.ledger.take_index(self.link.position);
            self.frame(FrameKind::INDEX, index.to_bytes());
        }
        self.frame(FrameKind::END, self.ledger.totals().to_bytes());
    }
}
