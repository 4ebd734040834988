//! Invented and mutated containers, with their checksums put right, get the same verdict.

use std::io::Cursor;

use fastrand::Rng;
use pleat_archive::{Archive, Cause, Error, Keys, Observer, ReadOptions};
use pleat_reference::blocks::Section;
use pleat_reference::catalog::Catalog;
use pleat_reference::conventions::{Cap, Fields, put_number};
use pleat_reference::encryption::{KEY, SEALED_BLOCK, SEALED_FRAME, SPARE_KEY};
use pleat_reference::frames::{BLOCK, END, FIRST_SKIPPABLE, INDEX, MARKER, SIGNATURE};
use pleat_reference::index_and_end::Tally;
use pleat_reference::parity::{RECOVERY, TABLE};
use pleat_reference::references::REACH;
use pleat_reference::{Refusal, read_archive_with};
use pleat_testing::{sealing, second_opinion};

use crate::encryption::Sealer;
use crate::references::{Earlier, invent_reach};
use crate::samples::{hex, mutate};
use crate::writer::{FrameWriter, Stage, stored_section, write_catalog};
use crate::{CAP, catalogs};

/// The most data that is made up for a catalog whose lengths are mutated.
const MOST_DATA: u64 = 20_000;

/// Plus a record's number, this holds the place of its checksum until its data is made up.
const UNSEALED: u32 = 0xC5EA_1E00;

/// What the archives of a test have.
#[derive(Clone, Copy)]
struct Plan {
    fault: Option<Stage>,
    refers: bool,
    is_sealed: bool,
}

struct Builder<'a> {
    rng: &'a mut Rng,
    /// Where the one mutation is still to be made.
    fault: Option<Stage>,
    frames: FrameWriter,
    tally: Tally,
    /// Empty, unless there are to be references.
    earlier: Earlier,
    refers: bool,
    references: usize,
    sealer: Option<Sealer>,
}

fn spoil(rng: &mut Rng, fault: &mut Option<Stage>, stage: Stage, bytes: &mut Vec<u8>) {
    if fault.take_if(|fault| *fault == stage && rng.u8(..5) < 2).is_some() {
        mutate(rng, bytes);
    }
}

/// An archive, and the number of references in it.
fn build(rng: &mut Rng, plan: Plan) -> (Vec<u8>, usize) {
    let Plan { fault, refers, is_sealed } = plan;
    let sealer = is_sealed.then(Sealer::new);
    let catalogs = catalogs::invent(rng);
    let (frames, tally, earlier) = (FrameWriter::new(), Tally::default(), Earlier::default());
    let mut builder = Builder { rng, fault, frames, tally, earlier, refers, references: 0, sealer };
    builder.add_key(KEY);
    builder.add_other_frames(0);
    builder.add_reach(if refers { 95 } else { 2 });
    for (number, catalog) in catalogs.iter().enumerate() {
        builder.add_reach(1);
        builder.add_block(catalog.clone());
        let is_due = number > 0 && number + 1 == catalogs.len();
        builder.add_other_frames(if is_due { 97 } else { 20 });
    }
    builder.add_other_frames(1);
    builder.add_end();
    let (mut bytes, references) = (builder.frames.bytes, builder.references);
    match rng.u8(..40) {
        0..3 => bytes.extend([vec![0; rng.usize(..3)], build(rng, plan).0].concat()),
        3 => bytes.extend(&SIGNATURE[..rng.usize(..=SIGNATURE.len())]),
        4 => bytes.extend(
            [&b"\0tail"[..], &build(rng, Plan { fault: None, ..plan }).0[rng.usize(..9)..]]
                .concat(),
        ),
        _ => {}
    }
    if fault == Some(Stage::Input) {
        mutate(rng, &mut bytes);
    }
    (bytes, references)
}

impl Builder<'_> {
    /// A frame that is not sealed any further. A fault of order drops, repeats or disguises it.
    fn add_bare(&mut self, kind: u8, body: Vec<u8>) {
        const KINDS: [u8; 9] =
            [BLOCK, END, KEY, SEALED_BLOCK, SEALED_FRAME, TABLE, RECOVERY, REACH, SPARE_KEY];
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

    fn add_frame(&mut self, kind: u8, mut body: Vec<u8>) {
        let Some(sealer) = &mut self.sealer else { return self.add_bare(kind, body) };
        spoil(self.rng, &mut self.fault, Stage::Plaintext, &mut body);
        let (kind, body) = sealer.seal(self.rng, kind, self.frames.position(), body);
        self.add_bare(kind, body);
    }

    fn add_key(&mut self, kind: u8) {
        if let Some(sealer) = &self.sealer {
            self.add_bare(kind, sealer.key_frame());
        }
    }

    fn add_end(&mut self) {
        let Some(sealer) = &self.sealer else { return self.add_bare(END, self.tally.end()) };
        let (sealed_end, mut end) = (sealer.end(self.tally.end()), vec![0, 0, 0]);
        self.add_key(SPARE_KEY);
        put_number(&mut end, self.frames.position());
        self.add_frame(END, sealed_end);
        self.add_bare(END, end);
    }

    fn add_reach(&mut self, percent: u8) {
        if self.rng.u8(..100) < percent {
            let mut body = Vec::new();
            put_number(&mut body, invent_reach(self.rng));
            self.add_frame(REACH, body);
        }
    }

    fn add_other_frames(&mut self, index_percent: u8) {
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
    fn add_block(&mut self, mut catalog: Catalog) {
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
            self.earlier.0.push((self.frames.position(), data));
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

/// Goes on after files that the writer could not read, which leave an archive valid (4.4).
#[derive(Default)]
struct PastUnread {
    has_met_any: bool,
}

impl Observer for PastUnread {
    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.has_met_any = true;
        if *error.cause() == Cause::Unread { Ok(()) } else { Err(error) }
    }
}

/// Returns whether both accept.
fn assert_same_verdict(bytes: &[u8], is_sealed: bool) -> bool {
    let (keys, real_keys) = match is_sealed {
        true => (second_opinion::KEYS, sealing::keys()),
        false => (&[][..], Keys::default()),
    };
    let options = ReadOptions::default().keys(real_keys);
    let piped_in = || Archive::from_reader(bytes).with_options(options.clone());
    let (expected, mut unread) = (read_archive_with(keys, bytes, CAP), PastUnread::default());
    let verdict = piped_in().verify(&mut unread);
    // Only huge holes reach the cap here, and they do so after every rule is checked.
    let is_valid = matches!(expected, Ok(_) | Err(Refusal::OverCap));
    assert_eq!(is_valid, verdict.is_ok(), "{expected:?}, but {verdict:?}: {}", hex(bytes));
    let (Ok(entries), Ok(summary)) = (expected, verdict) else { return is_valid };
    assert_eq!(entries.iter().any(|entry| entry.unread), unread.has_met_any, "{}", hex(bytes));
    if !unread.has_met_any {
        let content: Vec<u8> = entries.iter().flat_map(|entry| &entry.content).copied().collect();
        let totals = (entries.len() as u64, content.len() as u64);
        assert_eq!(totals, (summary.entries, summary.content_bytes), "{}", hex(bytes));
        let [mut piped, mut sought] = [Vec::new(), Vec::new()];
        piped_in().write_contents(&mut piped, &mut ()).unwrap();
        let file = Archive::from_seekable(Cursor::new(bytes)).unwrap().with_options(options);
        file.write_contents(&mut sought, &mut ()).unwrap();
        assert!(piped == content && sought == content, "{}", hex(bytes));
    }
    true
}

/// With `refers`, only archives that have references count as cases.
fn assert_same_verdicts(seed: u64, fault: Option<Stage>, refers: bool, cases: usize) {
    assert_same_verdicts_by(seed, Plan { fault, refers, is_sealed: false }, cases);
}

fn assert_same_verdicts_by(seed: u64, plan: Plan, cases: usize) {
    let mut rng = Rng::with_seed(seed);
    let built = std::iter::repeat_with(|| build(&mut rng, plan));
    let archives = built.filter(|(_, references)| !plan.refers || *references > 0).take(cases);
    let accepted = archives.filter(|(bytes, _)| assert_same_verdict(bytes, plan.is_sealed)).count();
    assert!((cases / 100..cases * 9 / 10).contains(&accepted), "{accepted} of {cases} are valid");
}

#[test]
fn invented_archives_get_the_same_verdict() {
    assert_same_verdicts(1, None, false, 4000);
}

#[test]
fn mutated_catalogs_get_the_same_verdict() {
    assert_same_verdicts(2, Some(Stage::Catalog), false, 6000);
}

#[test]
fn mutated_frames_get_the_same_verdict() {
    for stage in [
        Stage::Spans,
        Stage::Body,
        Stage::EscapedBody,
        Stage::FrameHeader,
        Stage::Input,
        Stage::Order,
    ] {
        assert_same_verdicts(3 + stage as u64, Some(stage), false, 1500);
    }
}

#[test]
fn invented_references_get_the_same_verdict() {
    assert_same_verdicts(10, None, true, 4000);
}

#[test]
fn mutated_references_get_the_same_verdict() {
    assert_same_verdicts(11, Some(Stage::Catalog), true, 6000);
    assert_same_verdicts(12, Some(Stage::Body), true, 2000);
}

#[test]
fn invented_sealed_archives_get_the_same_verdict() {
    for refers in [false, true] {
        assert_same_verdicts_by(20, Plan { fault: None, refers, is_sealed: true }, 400);
    }
}

#[test]
fn mutated_sealed_archives_get_the_same_verdict() {
    for stage in [Stage::Plaintext, Stage::Body, Stage::Order] {
        let plan = Plan { fault: Some(stage), refers: false, is_sealed: true };
        assert_same_verdicts_by(21 + stage as u64, plan, 600);
    }
}
