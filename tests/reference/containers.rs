//! Invented and mutated containers, with their checksums put right, get the same verdict.

use fastrand::Rng;
use pleat_archive::Archive;
use pleat_reference::blocks::Section;
use pleat_reference::catalog::Catalog;
use pleat_reference::conventions::{Cap, Fields, put_number};
use pleat_reference::frames::{BLOCK, END, FIRST_SKIPPABLE, INDEX, MARKER, SIGNATURE};
use pleat_reference::index_and_end::Tally;
use pleat_reference::{Refusal, read_archive};

use crate::samples::{hex, mutate};
use crate::writer::{FrameWriter, Stage, stored_section, write_catalog};
use crate::{CAP, catalogs};

/// The most data that is made up for a catalog whose lengths are mutated.
const MOST_DATA: u64 = 20_000;

struct Builder<'a> {
    rng: &'a mut Rng,
    /// Where the one mutation is still to be made.
    fault: Option<Stage>,
    frames: FrameWriter,
    tally: Tally,
}

fn spoil(rng: &mut Rng, fault: &mut Option<Stage>, stage: Stage, bytes: &mut Vec<u8>) {
    if fault.take_if(|fault| *fault == stage && rng.u8(..5) < 2).is_some() {
        mutate(rng, bytes);
    }
}

fn build(rng: &mut Rng, fault: Option<Stage>) -> Vec<u8> {
    let catalogs = catalogs::invent(rng);
    let mut builder = Builder { rng, fault, frames: FrameWriter::new(), tally: Tally::default() };
    for (number, catalog) in catalogs.iter().enumerate() {
        builder.add_block(catalog);
        let is_due = number > 0 && number + 1 == catalogs.len();
        builder.add_other_frames(if is_due { 97 } else { 20 });
    }
    builder.add_other_frames(1);
    builder.add_frame(END, builder.tally.end());
    let mut bytes = builder.frames.bytes;
    match rng.u8(..40) {
        0..3 => bytes.extend([vec![0; rng.usize(..3)], build(rng, fault)].concat()),
        3 => bytes.extend(&SIGNATURE[..rng.usize(..=SIGNATURE.len())]),
        4 => bytes.extend([&b"\0tail"[..], &build(rng, None)[rng.usize(..9)..]].concat()),
        _ => {}
    }
    if fault == Some(Stage::Input) {
        mutate(rng, &mut bytes);
    }
    bytes
}

impl Builder<'_> {
    fn add_frame(&mut self, kind: u8, body: Vec<u8>) {
        self.frames.add(kind, body, |stage, bytes| spoil(self.rng, &mut self.fault, stage, bytes));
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

    /// The data, the index and the totals follow the mutated catalog, as far as it can be read.
    fn add_block(&mut self, catalog: &Catalog) {
        let mut bytes = write_catalog(catalog);
        spoil(self.rng, &mut self.fault, Stage::Catalog, &mut bytes);
        let mutated = Catalog::read(&bytes, &mut Cap(CAP));
        let catalog = mutated.as_ref().unwrap_or(catalog);
        let mut body = stored_section(&bytes, &[], crc32fast::hash(&bytes));
        if catalog.data_length() > 0 {
            body.extend(self.data_section(catalog.data_length().min(MOST_DATA)));
        }
        self.tally.add_block(self.frames.position(), catalog);
        self.add_frame(BLOCK, body);
    }

    /// Bytes that need escapes and that the filters act on.
    fn data(&mut self, len: u64) -> Vec<u8> {
        const PARTS: [&[u8]; 9] =
            [&MARKER, &[0xE8], &[0x8B, 0x05], &[0x8D], &[0], &[0xFF], &[0x07], &[0xF8], &[0x97]];
        let parts = std::iter::repeat_with(|| PARTS[self.rng.usize(..PARTS.len())]);
        parts.flatten().copied().take(len as usize).collect()
    }

    fn data_section(&mut self, len: u64) -> Vec<u8> {
        let data = self.data(len);
        let mut spans = self.spans(len);
        spoil(self.rng, &mut self.fault, Stage::Spans, &mut spans);
        let trial = stored_section(&data, &spans, 0);
        let section = Section::read(&mut Fields::new(&trial));
        let decoded = section.and_then(|section| section.decode_unchecked(&mut Cap(CAP)));
        stored_section(&data, &spans, crc32fast::hash(decoded.as_ref().unwrap_or(&data)))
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

/// Returns whether both accept.
fn assert_same_verdict(bytes: &[u8]) -> bool {
    let expected = read_archive(bytes, CAP).map(|entries| {
        let sizes = entries.iter().map(|entry| entry.content.len() as u64);
        (entries.len() as u64, sizes.sum::<u64>())
    });
    let verdict = Archive::from_reader(bytes).verify(&mut ());
    // Only huge holes reach the cap here, and they do so after every rule is checked.
    let is_valid = matches!(expected, Ok(_) | Err(Refusal::OverCap));
    assert_eq!(is_valid, verdict.is_ok(), "{expected:?}, but {verdict:?}: {}", hex(bytes));
    if let (Ok(expected), Ok(summary)) = (expected, verdict) {
        assert_eq!(expected, (summary.entries, summary.content_bytes), "{}", hex(bytes));
    }
    is_valid
}

fn assert_same_verdicts(seed: u64, fault: Option<Stage>, cases: usize) {
    let mut rng = Rng::with_seed(seed);
    let accepted = (0..cases).filter(|_| assert_same_verdict(&build(&mut rng, fault))).count();
    assert!((cases / 100..cases * 9 / 10).contains(&accepted), "{accepted} of {cases} are valid");
}

#[test]
fn invented_archives_get_the_same_verdict() {
    assert_same_verdicts(1, None, 4000);
}

#[test]
fn mutated_catalogs_get_the_same_verdict() {
    assert_same_verdicts(2, Some(Stage::Catalog), 6000);
}

#[test]
fn mutated_frames_get_the_same_verdict() {
    for stage in [Stage::Spans, Stage::Body, Stage::EscapedBody, Stage::FrameHeader, Stage::Input] {
        assert_same_verdicts(3 + stage as u64, Some(stage), 1500);
    }
}
