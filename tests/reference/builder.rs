//! Writes invented frames, sealed or not, with at most one mutation and all checksums right.

use fastrand::Rng;
use pleat_reference::blocks::Section;
use pleat_reference::catalog::Catalog;
use pleat_reference::conventions::{Cap, Fields, put_number};
use pleat_reference::encryption::{KEY, SEALED_BLOCK, SEALED_FRAME, SPARE_KEY};
use pleat_reference::frames::{BLOCK, END, FIRST_SKIPPABLE, INDEX, MARKER};
use pleat_reference::index_and_end::Tally;
use pleat_reference::parity::TABLE;
use pleat_reference::references::REACH;
use pleat_reference::snapshots::{OPENING, PADDING, PAGE, ROOT};

use crate::CAP;
use crate::encryption::Sealer;
use crate::references::{Earlier, invent_reach};
use crate::samples::mutate;
use crate::writer::{FrameWriter, Stage, stored_section, write_catalog};

/// The most data that is made up for a catalog whose lengths are mutated.
const MOST_DATA: u64 = 20_000;

/// Plus a record's number, this holds the place of its checksum until its data is made up.
const UNSEALED: u32 = 0xC5EA_1E00;

/// What the archives of a test have.
#[derive(Clone, Copy)]
pub(crate) struct Plan {
    pub(crate) fault: Option<Stage>,
    pub(crate) refers: bool,
    pub(crate) is_sealed: bool,
}

pub(crate) struct Builder<'a> {
    pub(crate) rng: &'a mut Rng,
    /// Where the one mutation is still to be made.
    fault: Option<Stage>,
    pub(crate) frames: FrameWriter,
    /// That of the archive or segment in its file.
    pub(crate) origin: u64,
    tally: Tally,
    /// Empty, unless there are to be references.
    earlier: Earlier,
    refers: bool,
    pub(crate) references: usize,
    pub(crate) sealer: Option<Sealer>,
}

fn spoil(rng: &mut Rng, fault: &mut Option<Stage>, stage: Stage, bytes: &mut Vec<u8>) {
    if fault.take_if(|fault| *fault == stage && rng.u8(..5) < 2).is_some() {
        mutate(rng, bytes);
    }
}

impl<'a> Builder<'a> {
    pub(crate) fn new(rng: &'a mut Rng, Plan { fault, refers, is_sealed }: Plan) -> Self {
        let (frames, tally, earlier) = (FrameWriter::new(), Tally::default(), Earlier::default());
        let sealer = is_sealed.then(|| Sealer::new(0));
        Self { rng, fault, frames, origin: 0, tally, earlier, refers, references: 0, sealer }
    }

    /// That of the next frame.
    pub(crate) fn address(&self) -> u64 {
        self.origin + self.frames.position()
    }

    pub(crate) fn spoiled(&mut self, stage: Stage, mut bytes: Vec<u8>) -> Vec<u8> {
        spoil(self.rng, &mut self.fault, stage, &mut bytes);
        bytes
    }

    /// A frame that is not sealed any further. A fault of order drops, repeats or disguises it.
    pub(crate) fn add_bare(&mut self, kind: u8, body: Vec<u8>) {
        const KINDS: [u8; 12] = [
            BLOCK,
            END,
            KEY,
            SEALED_BLOCK,
            SEALED_FRAME,
            OPENING,
            PAGE,
            ROOT,
            TABLE,
            REACH,
            SPARE_KEY,
            PADDING,
        ];
        let mut kinds = vec![kind];
        if self.fault.take_if(|it| *it == Stage::Order && self.rng.u8(..8) == 0).is_some() {
            let other = KINDS[self.rng.usize(..KINDS.len())];
            kinds = [&[][..], &[other], &[kind, kind], &[other, kind]][self.rng.usize(..4)].into();
        }
        for kind in kinds {
            let spoil = |stage, bytes: &mut Vec<u8>| spoil(self.rng, &mut self.fault, stage, bytes);
            self.frames.add(kind, body.clone(), spoil);
        }
    }

    pub(crate) fn add_frame(&mut self, kind: u8, mut body: Vec<u8>) {
        let Some(sealer) = &mut self.sealer else { return self.add_bare(kind, body) };
        spoil(self.rng, &mut self.fault, Stage::Plaintext, &mut body);
        let (kind, body) = sealer.seal(self.rng, kind, self.frames.position(), body);
        self.add_bare(kind, body);
    }

    pub(crate) fn add_key(&mut self, kind: u8) {
        if let Some(sealer) = &self.sealer {
            self.add_bare(kind, sealer.key_frame());
        }
    }

    pub(crate) fn add_end(&mut self) {
        let Some(sealer) = &self.sealer else { return self.add_bare(END, self.tally.end()) };
        let (sealed_end, mut end) = (sealer.end(self.tally.end()), vec![0, 0, 0]);
        self.add_key(SPARE_KEY);
        put_number(&mut end, self.frames.position());
        self.add_frame(END, sealed_end);
        self.add_bare(END, end);
    }

    pub(crate) fn add_reach(&mut self, percent: u8) {
        if self.rng.u8(..100) < percent {
            let mut body = Vec::new();
            put_number(&mut body, invent_reach(self.rng));
            self.add_frame(REACH, body);
        }
    }

    pub(crate) fn add_other_frames(&mut self, index_percent: u8) {
        if self.rng.u8(..100) < index_percent {
            let body = self.tally.add_index(self.frames.position());
            self.add_frame(INDEX, body);
        }
        if self.rng.u8(..8) == 0 {
            let kind = [FIRST_SKIPPABLE + self.rng.u8(..3), u8::MAX, self.rng.u8(..)];
            let (kind, len) = (kind[self.rng.usize(..kind.len())], self.rng.u64(..9));
            let body = self.data(len);
            self.add_frame(kind, body);
        }
    }

    /// The data, the pieces' checksums, the index and the totals follow the mutated catalog, as far
    /// as it can be read.
    pub(crate) fn add_block(&mut self, mut catalog: Catalog) {
        self.earlier.refer(self.rng, &mut catalog);
        for (number, record) in (0..).zip(&mut catalog.records) {
            record.checksum = UNSEALED + number;
        }
        let mut bytes = write_catalog(&catalog);
        spoil(self.rng, &mut self.fault, Stage::Catalog, &mut bytes);
        let mut catalog = Catalog::read(&bytes, &mut Cap(CAP)).unwrap_or(catalog);
        let (section, data) = match catalog.own_length().min(MOST_DATA) {
            0 => Default::default(),
            len => self.data_section(len),
        };
        self.earlier.seal(&mut catalog, &data);
        for (number, record) in (0..).zip(&catalog.records) {
            self.references += record.references.len();
            let mark = (UNSEALED + number).to_le_bytes();
            if let Some(at) = bytes.windows(4).position(|window| window == mark) {
                bytes[at..at + 4].copy_from_slice(&record.checksum.to_le_bytes());
            }
        }
        if self.refers {
            self.earlier.0.push((self.address(), data));
        }
        self.tally.add_block(self.frames.position(), &catalog);
        let body = [stored_section(&bytes, &[], crc32fast::hash(&bytes)), section].concat();
        self.add_frame(BLOCK, body);
    }

    /// Bytes that need escapes and that the filters act on.
    fn data(&mut self, len: u64) -> Vec<u8> {
        const PARTS: [&[u8]; 9] =
            [&MARKER, &[0xE8], &[0x8B, 0x05], &[0x8D], &[0], &[0xFF], &[0x07], &[0xF8], &[0x97]];
        let parts = std::iter::repeat_with(|| PARTS[self.rng.usize(..PARTS.len())]);
        parts.flatten().copied().take(len as usize).collect()
    }

    /// A section, and what it decodes to.
    fn data_section(&mut self, len: u64) -> (Vec<u8>, Vec<u8>) {
        let data = self.data(len);
        let mut spans = self.spans(len);
        spoil(self.rng, &mut self.fault, Stage::Spans, &mut spans);
        let trial = stored_section(&data, &spans, 0);
        let section = Section::read(&mut Fields::new(&trial));
        let decoded = section.and_then(|section| section.decode_unchecked(&mut Cap(CAP)));
        let decoded = decoded.unwrap_or(data.clone());
        (stored_section(&data, &spans, crc32fast::hash(&decoded)), decoded)
    }

    fn spans(&mut self, mut left: u64) -> Vec<u8> {
        let (mut count, mut spans) = (0u8, Vec::new());
        while left > 0 && self.rng.u8(..4) > 0 {
            let gap = self.rng.u64(..left.min(4));
            let length = self.rng.u64(1..=left - gap);
            put_number(&mut spans, gap);
            put_number(&mut spans, length);
            match self.rng.u8(1..=3) {
                3 => spans.extend([3, self.rng.u8(1..6)]),
                filter => spans.push(filter),
            }
            (count, left) = (count + 1, left - gap - length);
        }
        count.checked_sub(1).into_iter().chain(spans).collect()
    }
}
