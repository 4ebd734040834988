//! Invented and mutated files of snapshots (chapter 15) get the same verdict.
//!
//! Each block has a row in its own segment, since a reader need not look into any other.

use std::io::Cursor;

use fastrand::Rng;
use pleat_archive::{Archive, EntryKind, ReadOptions};
use pleat_reference::catalog::{Catalog, Layout, Record};
use pleat_reference::conventions::{put_bytes, put_number};
use pleat_reference::encryption::{KEY, SPARE_KEY};
use pleat_reference::frames::END;
use pleat_reference::index_and_end::Tally;
use pleat_reference::snapshots::{OPENING, PADDING, PAGE, ROOT, Snapshot, read_snapshots};
use pleat_reference::{Kind, Refusal, groups, read_archive_with};

use crate::builder::{Builder, Plan};
use crate::containers::{PastUnread, keys_of_both};
use crate::encryption::Sealer;
use crate::samples::hex;
use crate::writer::{FrameWriter, Stage, stored_section};
use crate::{CAP, catalogs};

/// The addresses and catalogs of one segment's blocks.
type Blocks = Vec<(u64, Catalog)>;

fn numbers(numbers: impl IntoIterator<Item = u64>) -> Vec<u8> {
    let mut bytes = Vec::new();
    numbers.into_iter().for_each(|number| put_number(&mut bytes, number));
    bytes
}

/// Chooses records, and keeps the totals that the root must have.
#[derive(Default)]
struct Chooser {
    entries: u64,
    content: u64,
    /// The regular files that have the latest piece.
    copies: u64,
}

impl Chooser {
    /// Whether each record is chosen. At least one is, if the rules allow it.
    fn choose(&mut self, rng: &mut Rng, records: &[Record]) -> Vec<bool> {
        let certain = rng.usize(..records.len());
        let wishes = records.iter().enumerate().map(|(number, record)| match record.kind {
            Kind::Continuation { .. } => (self.copies > 0) != (rng.u8(..100) == 0),
            _ => number == certain || number + 1 == records.len() || rng.bool(),
        });
        let chosen: Vec<bool> = wishes.collect();
        let mut is_chosen = chosen.iter();
        for group in groups(records).unwrap_or(vec![records]) {
            let (mut copies, mut has_name) = (0, false);
            for (record, &is_chosen) in group.iter().zip(&mut is_chosen) {
                has_name &= matches!(record.kind, Kind::HardLink { .. });
                copies += u64::from(is_chosen && !has_name);
                has_name |= is_chosen;
                self.entries += u64::from(is_chosen && record.kind.is_entry());
            }
            self.copies = if group[0].kind.is_entry() { copies } else { self.copies };
            let holes = group[0].holes.iter().map(|hole| hole.length);
            let size = holes.fold(group[0].data_length, u64::saturating_add);
            self.content = self.content.saturating_add(size.saturating_mul(self.copies));
        }
        chosen
    }
}

/// 15.5
fn choice(chosen: &[bool]) -> Vec<u8> {
    let runs = chosen.chunk_by(|a, b| a == b).map(|run| run.len() as u64);
    let mut runs = Vec::from_iter(chosen[0].then_some(0).into_iter().chain(runs));
    runs.truncate(runs.len() / 2 * 2);
    numbers([runs.len() as u64 / 2].into_iter().chain(runs))
}

struct File<'a> {
    builder: Builder<'a>,
    bytes: Vec<u8>,
    previous: u64,
    /// Of each committed segment.
    blocks: Vec<Blocks>,
    keys: Vec<Vec<u8>>,
}

impl File<'_> {
    fn add_section(&mut self, kind: u8, stage: Stage, bytes: Vec<u8>) -> u64 {
        if self.builder.rng.u8(..20) == 0 {
            self.builder.add_bare(PADDING, vec![0; 3]);
        }
        if kind == ROOT {
            self.builder.add_key(SPARE_KEY);
        }
        let (address, bytes) = (self.builder.address(), self.builder.spoiled(stage, bytes));
        self.builder.add_frame(kind, stored_section(&bytes, &[], crc32fast::hash(&bytes)));
        address
    }

    /// Adds a snapshot's pages, and gives the fields of its root from `layout` to `pages`.
    fn add_pages(&mut self, own: &Blocks) -> Vec<u8> {
        let earlier = self.blocks.iter().filter(|_| self.builder.rng.u8(..3) == 0);
        let blocks: Blocks = earlier.flatten().chain(own).cloned().collect();
        let (mut chooser, mut pages) = (Chooser::default(), Vec::new());
        for blocks in blocks.chunks(self.builder.rng.usize(1..4)) {
            let (mut rows, mut choices) = (Tally::default(), Vec::new());
            for (address, catalog) in blocks {
                let chosen = chooser.choose(self.builder.rng, &catalog.records);
                if chosen.contains(&true) {
                    rows.add_block(*address, catalog);
                    choices.extend(choice(&chosen));
                }
            }
            if !choices.is_empty() {
                let mut page = Vec::new();
                put_bytes(&mut page, &rows.add_index(0));
                pages.push(self.add_section(PAGE, Stage::Page, [page, choices].concat()));
            }
        }
        let layout = blocks.last().map_or(Layout::Tree, |block| block.1.layout);
        let flags = [layout as u8, self.builder.rng.u8(..2), self.builder.rng.u8(..=100)];
        let totals = [chooser.entries, chooser.content, pages.len() as u64];
        [flags.into(), numbers(totals), numbers(pages)].concat()
    }

    fn add_segment(&mut self, run: usize) {
        let (origin, number) = (self.bytes.len() as u64, 2 * run as u64 + 1);
        let builder = &mut self.builder;
        (builder.origin, builder.frames) = (origin, FrameWriter::new());
        builder.sealer.iter_mut().for_each(|sealer| *sealer = Sealer::new(run));
        let opening = builder.spoiled(Stage::Commit, numbers([number]));
        builder.add_bare(OPENING, opening);
        builder.add_key(KEY);
        let mut own = Blocks::new();
        for catalog in catalogs::invent(builder.rng) {
            own.extend((!catalog.records.is_empty()).then(|| (builder.address(), catalog.clone())));
            builder.add_block(catalog);
        }

        let time = [builder.rng.u64(..), builder.rng.u64(..1_000_000_000)];
        let operands = [&b"\0"[..], b"\x01\0\0", b"\x02\x01a\x01\x01b\0"][builder.rng.usize(..3)];
        let later = [&b"\0"[..], b"\x02\x01?\x04\0\0"][builder.rng.usize(..2)];
        let keys = self.keys[builder.rng.usize(..self.keys.len().max(1))..].to_vec();
        let root = [
            numbers([number, origin, self.previous].into_iter().chain(time)),
            self.add_pages(&own),
            [operands, &[keys.len() as u8], &keys.concat(), later].concat(),
        ];
        let root = self.add_section(ROOT, Stage::Root, root.concat()) - origin;
        let builder = &mut self.builder;
        let commit = builder.spoiled(Stage::Commit, numbers([0, origin + 1, self.previous, root]));
        builder.add_bare(END, commit);

        let mut segment = std::mem::take(&mut builder.frames.bytes);
        let is_torn = builder.rng.u8(..10) == 0;
        segment.truncate(if is_torn { builder.rng.usize(1..segment.len()) } else { usize::MAX });
        self.bytes.extend(segment);
        if !is_torn {
            self.previous = self.bytes.len() as u64;
            self.blocks.push(own);
            let run = builder.sealer.as_ref().map(|sealer| &sealer.opening.run);
            self.keys
                .extend(run.map(|it| [&numbers([origin]), &it.id.0[..], it.key.expose()].concat()));
        }
    }
}

fn build(rng: &mut Rng, plan: Plan) -> Vec<u8> {
    let (segments, builder) = (rng.usize(1..=3), Builder::new(rng, plan));
    let mut file = File { builder, bytes: vec![], previous: 0, blocks: vec![], keys: vec![] };
    (0..segments).for_each(|run| file.add_segment(run));
    file.bytes
}

/// A reader may give the entries in any order, and so make any of a file's names the first.
fn assert_same_entries(bytes: &[u8], options: &ReadOptions, snapshot: &Snapshot) {
    let options = options.clone().snapshot(snapshot.root.number);
    let open = || Archive::from_seekable(Cursor::new(bytes)).unwrap().with_options(options.clone());
    let (found, mut contents) = (open().entries().unwrap(), Vec::new());
    open().write_contents(&mut contents, &mut ()).unwrap();
    let by_path = |path: &[u8]| snapshot.entries.iter().find(|it| it.path == path).unwrap();
    let mut expected: Vec<u8> = Vec::new();
    for real in &found {
        let mut entry = by_path(&real.path);
        while let Kind::HardLink { target } = &entry.kind {
            entry = by_path(target);
        }
        if !matches!(real.kind, EntryKind::HardLink(_)) {
            let (ours, theirs) = (&real.metadata, &entry.metadata);
            assert_eq!((ours.mode, ours.modified.seconds), (theirs.mode, theirs.seconds));
            expected.extend(&entry.content);
        }
    }
    assert!(found.len() == snapshot.entries.len() && contents == expected, "{}", hex(bytes));
}

/// Returns whether both accept.
fn assert_same_verdict(bytes: &[u8], Plan { fault, is_sealed, .. }: Plan) -> bool {
    let (keys, options) = keys_of_both(is_sealed);
    let (expected, mut unread) = (read_archive_with(keys, bytes, CAP), PastUnread::default());
    let file = Archive::from_seekable(Cursor::new(bytes)).unwrap();
    let verdict = file.with_options(options.clone()).verify(&mut unread);
    let is_valid = matches!(expected, Ok(_) | Err(Refusal::OverCap));
    assert_eq!(is_valid, verdict.is_ok(), "{expected:?}, but {verdict:?}: {}", hex(bytes));
    // A mutated root may leave a segment that is not vouched for, which only reading reports.
    let is_readable = is_valid && !(is_sealed && fault == Some(Stage::Root));
    if is_readable && let Ok(file) = read_snapshots(keys, bytes, CAP) {
        let whole = file.committed.iter().filter(|it| !it.entries.iter().any(|it| it.unread));
        whole.for_each(|snapshot| assert_same_entries(bytes, &options, snapshot));
    }
    is_valid
}

fn assert_same_verdicts(seed: u64, plan: Plan, cases: usize) {
    let mut rng = Rng::with_seed(seed);
    let files = std::iter::repeat_with(|| build(&mut rng, plan)).take(cases);
    let accepted = files.filter(|bytes| assert_same_verdict(bytes, plan)).count();
    assert!((cases / 20..cases * 9 / 10).contains(&accepted), "{accepted} of {cases} are valid");
}

#[test]
fn invented_snapshots_get_the_same_verdict() {
    for refers in [false, true] {
        assert_same_verdicts(1, Plan { fault: None, refers, is_sealed: false }, 600);
    }
}

#[test]
fn mutated_pages_get_the_same_verdict() {
    assert_same_verdicts(
        2,
        Plan { fault: Some(Stage::Page), refers: false, is_sealed: false },
        1000,
    );
}

#[test]
fn mutated_segments_get_the_same_verdict() {
    for stage in [Stage::Root, Stage::Commit, Stage::Order, Stage::FrameHeader] {
        let plan = Plan { fault: Some(stage), refers: false, is_sealed: false };
        assert_same_verdicts(stage as u64, plan, 400);
    }
}

#[test]
fn sealed_snapshots_get_the_same_verdict() {
    for (seed, fault) in (20..).zip([None, Some(Stage::Root), Some(Stage::Order)]) {
        assert_same_verdicts(seed, Plan { fault, refers: fault.is_none(), is_sealed: true }, 150);
    }
}
