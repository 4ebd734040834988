//! Turns a fuzzer's bytes into an archive whose checksums are right, so that what lies behind the
//! checksums is reached without any switch in the reader.

use pleat_format::catalog::Catalog;
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::ledger::Ledger;
use pleat_format::section::SectionHeader;
use pleat_format::{Method, header};

/// Separates the steps of a recipe.
pub const SEPARATOR: u8 = 0xFA;
/// A block's data is made up, and kept this short.
const LONGEST_DATA: u64 = 1 << 16;

/// What a step does, by its first byte.
pub mod step {
    /// The rest is a catalog, for a block with made-up data.
    pub const BLOCK: u8 = 0;
    /// The rest is a kind and a body.
    pub const FRAME: u8 = 1;
    /// The right index and end-of-message frames. Any later frame starts another archive.
    pub const END: u8 = 2;
    /// The rest goes into the archive as it is.
    pub const RAW: u8 = 3;
}

struct Builder {
    bytes: Vec<u8>,
    link: Link,
    ledger: Ledger,
}

impl Builder {
    fn frame(&mut self, kind: FrameKind, mut body: Vec<u8>) {
        if self.link == Link::FIRST {
            self.bytes.extend(header::BYTES);
        }
        let frame = FrameHeader::seal(kind, self.link, &mut body);
        self.link = frame.next_link();
        self.bytes.extend(frame.to_bytes().into_iter().chain(body));
    }

    fn block(&mut self, catalog: &[u8]) {
        let mut body = stored(catalog);
        if let Ok(catalog) = Catalog::parse(catalog) {
            self.ledger.add_block(self.link.position, &catalog);
            let data: Vec<u8> =
                (0..catalog.data_len().min(LONGEST_DATA)).map(|at| at as u8).collect();
            body.extend(stored(&data));
        }
        self.frame(FrameKind::BLOCK, body);
    }

    fn end(&mut self) {
        if self.ledger.index_is_owed() {
            let index = self.ledger.take_index(self.link.position);
            self.frame(FrameKind::INDEX, index.to_bytes());
        }
        self.frame(FrameKind::END, self.ledger.totals().to_bytes());
        (self.link, self.ledger) = (Link::FIRST, Ledger::default());
    }
}

fn stored(bytes: &[u8]) -> Vec<u8> {
    let mut section = Vec::new();
    if !bytes.is_empty() {
        let (decoded_len, checksum) = (bytes.len(), crc32fast::hash(bytes));
        SectionHeader {
            method: Method::Store,
            decoded_len,
            checksum,
            filters: Vec::new(),
            stored_len: decoded_len,
        }
        .write(&mut section);
        section.extend(bytes);
    }
    section
}

/// The archive that `recipe` describes.
pub fn archive_from(recipe: &[u8]) -> Vec<u8> {
    let mut builder = Builder { bytes: Vec::new(), link: Link::FIRST, ledger: Ledger::default() };
    for part in recipe.split(|&byte| byte == SEPARATOR) {
        match part {
            [step::BLOCK, catalog @ ..] => builder.block(catalog),
            [step::FRAME, kind, body @ ..] => builder.frame(FrameKind(*kind), body.to_vec()),
            [step::END, ..] => builder.end(),
            [step::RAW, raw @ ..] => builder.bytes.extend(raw),
            _ => {}
        }
    }
    builder.bytes
}
