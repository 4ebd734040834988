//! Takes an archive apart to find what it uses, in the words that the archives' names have.

use std::collections::BTreeSet;

use pleat_codec::Decoder;
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::fields::Fields;
use pleat_format::frame::{FrameHeader, FrameKind};
use pleat_format::preamble::CodeLengths;
use pleat_format::record::{Record, RecordKind};
use pleat_format::reference::DeclaredReach;
use pleat_format::seal::{Keyring, RunId};
use pleat_format::section::{Filter, SectionHeader};
use pleat_format::{Limit, Method, header};
use pleat_testing::craft::take_apart;
use pleat_testing::sealing;

#[derive(Default)]
pub(crate) struct Features(pub(crate) BTreeSet<String>);

pub(crate) fn filter_name(filter: Filter) -> &'static str {
    match filter {
        Filter::X86 => "x86",
        Filter::Arm64 => "arm64",
        Filter::Delta(_) => "delta",
    }
}

fn count(fields: &mut Fields<'_>) -> usize {
    fields.number().unwrap() as usize
}

fn section<'a>(fields: &mut Fields<'a>) -> (SectionHeader, &'a [u8]) {
    let header = SectionHeader::read(fields, Limit::BlockData).unwrap();
    let stored = fields.take(header.stored_len).unwrap();
    (header, stored)
}

/// The kind and the body that a frame stands for.
fn unseal(frame: &FrameHeader, mut body: Vec<u8>, keyring: &Keyring) -> (FrameKind, Vec<u8>) {
    match frame.kind {
        FrameKind::SEALED => keyring.open_frame(frame.link.position, &body).unwrap(),
        FrameKind::SEALED_BLOCK => {
            let front = keyring.open_front(frame.link.position, &body).unwrap();
            let stored = match &mut body[front.data_start..] {
                [] => &[],
                message => front.data_key.open(message).unwrap(),
            };
            (FrameKind::BLOCK, [&front.plain, stored].concat())
        }
        kind => (kind, body),
    }
}

impl Features {
    pub(crate) fn of(archive: &[u8]) -> Self {
        let (mut features, mut has_blocks) = (Self::default(), false);
        let mut keyring = Keyring::new([]);
        for part in &take_apart(archive)[1..] {
            if *part == header::BYTES {
                features.note("joined");
                continue;
            }
            let (frame, len) = FrameHeader::parse(part).unwrap();
            let mut body = part[len..].to_vec();
            frame.open(&mut body).unwrap();
            let (kind, body) = unseal(&frame, body, &keyring);
            has_blocks |= kind == FrameKind::BLOCK;
            match kind {
                FrameKind::KEY => {
                    keyring = Keyring::new([sealing::unwrap(&body)]);
                    let header = String::from_utf8_lossy(&body[RunId::LEN..]).to_lowercase();
                    features.note("encrypted");
                    features.note(header.split_whitespace().nth(2).unwrap());
                }
                FrameKind::BLOCK => features.block(Fields::new(&body)),
                FrameKind::OPENING => features.note("snapshots"),
                FrameKind::INDEX => features.note("index"),
                FrameKind::RECOVERY => features.note("parity"),
                FrameKind::REACH => {
                    let is_long = DeclaredReach::parse(&body) == Ok(DeclaredReach::ANYWHERE);
                    features.note_if(is_long, "long-reach");
                }
                _ => {}
            }
        }
        features.note_if(!has_blocks, "no-blocks");
        features
    }

    fn note(&mut self, word: &str) {
        self.0.insert(word.into());
    }

    fn note_if(&mut self, holds: bool, word: &str) {
        self.0.extend(holds.then(|| word.into()));
    }

    fn block(&mut self, mut body: Fields<'_>) {
        let (header, stored) = section(&mut body);
        let mut columns = vec![0; header.decoded_len];
        Decoder::default().decode(&header, stored, &mut columns).unwrap();
        let catalog = Catalog::parse(&columns).unwrap();
        self.note(match catalog.layout {
            Layout::Tree => "tree",
            Layout::File => "lone-file",
            Layout::Stream => "stream",
        });
        self.note_if(catalog.records.is_empty(), "no-records");
        catalog.records.iter().for_each(|record| self.record(record));
        if catalog.data_len() == 0 {
            return self.note_if(catalog.expanded_len() > 0, "no-own-data");
        }
        let (header, stored) = section(&mut body);
        self.note(header.method.name());
        header.filters.iter().for_each(|span| self.note(filter_name(span.filter)));
        header.models.iter().for_each(|model| self.note(model.name()));
        match header.method {
            _ if !header.models.is_empty() => {}
            Method::Lz => self.first_chunk(Fields::new(stored)),
            Method::Ppm => self.note(&format!("order-{}", stored[0])),
            Method::Cm => self.segments(Fields::new(Fields::new(&stored[1..]).bytes().unwrap())),
            _ => {}
        }
    }

    fn record(&mut self, record: &Record) {
        self.note(match record.kind {
            RecordKind::File(_) if record.resumes() => "continuations",
            RecordKind::File(_) => "files",
            RecordKind::Twin => "twins",
            RecordKind::HardLink(_) => "hard-links",
            RecordKind::Directory => "directories",
            RecordKind::Symlink(_) => "symlinks",
            RecordKind::Fifo => "fifos",
            RecordKind::CharDevice(_) | RecordKind::BlockDevice(_) => "devices",
        });
        self.note_if(record.piece().is_some_and(|piece| !piece.holes.is_empty()), "holes");
        self.note_if(record.piece().is_some_and(|piece| piece.has_unread_bytes), "unread");
        if let Some(piece) = record.piece().filter(|piece| piece.references.is_some()) {
            self.note("references");
            self.note_if(!piece.holes.is_empty(), "around-holes");
            self.note_if(record.resumes(), "in-continuations");
        }
        self.note_if(record.stamp.is_some(), "stamps");
        self.note_if(record.metadata.owner.is_some(), "owners");
        self.note_if(!record.metadata.attributes.is_empty(), "attributes");
    }

    fn segments(&mut self, mut list: Fields<'_>) {
        while !list.rest().is_empty() {
            let (content, _len) = (count(&mut list), count(&mut list));
            self.note(["noise", "text", "binary"].get(content).unwrap_or(&"records"));
        }
    }

    fn first_chunk(&mut self, mut stored: Fields<'_>) {
        let (literals, sequences) = (count(&mut stored), count(&mut stored));
        [literals, sequences, sequences].iter().for_each(|&len| self.byte_stream(&mut stored, len));
        if sequences > 0 {
            for _escapes in 0..2 {
                let len = count(&mut stored);
                self.byte_stream(&mut stored, len);
            }
            let (_long_lengths, _extra_bits) = (stored.bytes().unwrap(), stored.bytes().unwrap());
        }
        self.note_if(!stored.rest().is_empty(), "chunks");
    }

    fn byte_stream(&mut self, stored: &mut Fields<'_>, len: usize) {
        const RAW: u8 = 0;
        const RUN: u8 = 1;
        const EIGHT_LANES: u8 = 3;
        let stored_len = match (len > 0).then(|| stored.byte().unwrap()) {
            None | Some(RAW) => len,
            Some(RUN) => 1,
            Some(form) => {
                self.note_if(form == EIGHT_LANES, "eight-lanes");
                CodeLengths::read(stored).unwrap();
                (0..if form == EIGHT_LANES { 8 } else { 1 }).map(|_| count(stored)).sum()
            }
        };
        stored.take(stored_len).unwrap();
    }
}
