//! Archives that no pleat would write, with right checksums, and real archives taken apart.

use pleat_format::catalog::{Catalog, Layout};
use pleat_format::frame::{FrameHeader, FrameKind, Link};
use pleat_format::index::Index;
use pleat_format::ledger::Ledger;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::section::SectionHeader;
use pleat_format::{Metadata, Method, Timestamp, header};

pub fn record(path: &str, kind: RecordKind) -> Record {
    let time = Timestamp { seconds: 1000, nanoseconds: 0 };
    Record::new(path.into(), kind, Metadata::new(0o755, time))
}

/// A file that holds `x`.
pub fn file(path: &str) -> Record {
    record(path, RecordKind::File(Piece { data_len: 1, ..Piece::default() }))
}

pub fn directory(path: &str) -> Record {
    record(path, RecordKind::Directory)
}

pub fn symlink(path: &str, target: &str) -> Record {
    record(path, RecordKind::Symlink(target.into()))
}

pub fn hard_link(path: &str, target: &str) -> Record {
    record(path, RecordKind::HardLink(target.into()))
}

/// `bytes` as a section, whose header `alter` may falsify.
pub fn section(bytes: &[u8], alter: impl FnOnce(&mut SectionHeader)) -> Vec<u8> {
    let (len, checksum) = (bytes.len(), crc32fast::hash(bytes));
    let mut header = SectionHeader {
        method: Method::Store,
        models: Default::default(),
        decoded_len: len,
        checksum,
        filters: Vec::new(),
        stored_len: len,
    };
    alter(&mut header);
    let mut out = Vec::new();
    header.write(&mut out);
    [&out, bytes].concat()
}

pub fn tree(records: impl Into<Vec<Record>>) -> Catalog {
    Catalog { layout: Layout::Tree, records: records.into() }
}

/// An archive of one block.
pub fn archive(records: impl Into<Vec<Record>>) -> Vec<u8> {
    Crafted::new().block(&tree(records)).finish()
}

pub struct Crafted {
    bytes: Vec<u8>,
    pub link: Link,
    pub ledger: Ledger,
}

impl Crafted {
    pub fn new() -> Self {
        Self { bytes: header::BYTES.into(), link: Link::FIRST, ledger: Ledger::default() }
    }

    pub fn frame(self, kind: FrameKind, body: impl Into<Vec<u8>>) -> Self {
        self.frame_with(kind, body, |_, _| ())
    }

    /// A frame whose header and escaped body `alter` may falsify.
    pub fn frame_with(
        mut self,
        kind: FrameKind,
        body: impl Into<Vec<u8>>,
        alter: impl FnOnce(&mut FrameHeader, &mut Vec<u8>),
    ) -> Self {
        let mut body = body.into();
        let mut header = FrameHeader::for_body(kind, self.link, &mut body);
        alter(&mut header, &mut body);
        self.link = header.next_link();
        self.bytes.extend(header.to_bytes().iter().chain(&body));
        self
    }

    /// A block in which every byte of data is `x`.
    pub fn block(self, catalog: &Catalog) -> Self {
        let data = vec![b'x'; catalog.data_len() as usize];
        self.block_with(catalog, &if data.is_empty() { data } else { section(&data, |_| ()) })
    }

    pub fn block_with(self, catalog: &Catalog, data_section: &[u8]) -> Self {
        self.block_as(catalog, [&section(&catalog.to_bytes(), |_| ()), data_section].concat())
    }

    /// A block with any body, which the index and the totals count as `catalog`.
    pub fn block_as(mut self, catalog: &Catalog, body: Vec<u8>) -> Self {
        self.ledger.add_block(self.link.position, catalog);
        self.frame(FrameKind::BLOCK, body)
    }

    pub fn index(mut self, alter: impl FnOnce(&mut Index)) -> Self {
        let mut index = self.ledger.take_index(self.link.position);
        alter(&mut index);
        self.frame(FrameKind::INDEX, index.to_bytes())
    }

    pub fn finish(self) -> Vec<u8> {
        let indexed = if self.ledger.index_is_owed() { self.index(|_| ()) } else { self };
        let totals = indexed.ledger.totals().to_bytes();
        indexed.end_with(totals)
    }

    pub fn end_with(self, totals: Vec<u8>) -> Vec<u8> {
        self.frame(FrameKind::END, totals).bytes
    }
}

/// The archive's header, and then each of its frames. Joined archives follow in the same way.
pub fn take_apart(archive: &[u8]) -> Vec<Vec<u8>> {
    let (mut rest, mut parts) = (archive, Vec::new());
    while !rest.is_empty() {
        let len = if rest.starts_with(&header::BYTES) {
            header::BYTES.len()
        } else {
            let (header, len) = FrameHeader::parse(rest).unwrap();
            len + header.body_len as usize
        };
        parts.push(rest.split_off(..len).unwrap().to_vec());
    }
    parts
}

/// The kind and the unescaped body of each frame of an intact archive, or of several joined.
pub fn frames_of(archive: &[u8]) -> Vec<(FrameKind, Vec<u8>)> {
    let parts = take_apart(archive).into_iter().filter(|part| *part != header::BYTES);
    let open = |part: Vec<u8>| {
        let (frame, len) = FrameHeader::parse(&part).unwrap();
        let mut body = part[len..].to_vec();
        frame.open(&mut body).unwrap();
        (frame.kind, body)
    };
    parts.map(open).collect()
}

/// One archive of these frames, with the positions and checksums that fit them.
pub fn reframe(frames: impl IntoIterator<Item = (FrameKind, Vec<u8>)>) -> Vec<u8> {
    frames.into_iter().fold(Crafted::new(), |crafted, (kind, body)| crafted.frame(kind, body)).bytes
}
