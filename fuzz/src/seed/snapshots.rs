//! Files of snapshots that share blocks, pieces and a page.

use pleat_archive::Archive;
use pleat_format::catalog::Layout;
use pleat_format::frame::FrameKind;
use pleat_format::record::{Piece, Record, RecordKind};
use pleat_format::reference::{Reference, References, SourceBlock};
use pleat_format::snapshot::{Choice, Opening, Page, Root};
use pleat_fuzz::recipe::SEPARATOR;
use pleat_fuzz::segments::{file_from, step};
use pleat_testing::craft::{directory, hard_link, record, symlink, take_apart, tree};

use crate::Inputs;

#[derive(Default)]
struct Recipe {
    steps: Vec<Vec<u8>>,
    number: u64,
}

impl Recipe {
    fn bytes(&self) -> Vec<u8> {
        self.steps.join(SEPARATOR)
    }

    /// Adds the steps of one frame, and returns its address.
    fn add(&mut self, steps: &[(&[u8], &[u8])]) -> u64 {
        let ended = file_from(&[self.bytes(), vec![step::END]].join(SEPARATOR));
        self.steps.extend(steps.iter().map(|(start, rest)| [*start, *rest].concat()));
        (ended.len() - take_apart(&ended).last().unwrap().len()) as u64
    }

    fn open(&mut self) {
        self.number += 1;
        let body = Opening { number: self.number }.to_bytes();
        self.add(&[(&[step::FRAME, FrameKind::OPENING.0], &body)]);
    }

    fn block(&mut self, records: impl Into<Vec<Record>>, data: &[u8]) -> u64 {
        self.add(&[(&[step::CATALOG], &tree(records).to_bytes()), (&[step::DATA], data)])
    }

    fn page(&mut self, rows: &[(u64, &[u32])]) -> u64 {
        let choice = |(address, records): &(u64, &[u32])| {
            let mut choice = Choice::new(*address);
            choice.row.highest = b"z".into();
            records.iter().for_each(|&record| choice.push(record));
            choice
        };
        let page = Page(rows.iter().map(choice).collect());
        self.add(&[(&[step::CONTENT, FrameKind::PAGE.0], &page.to_bytes())])
    }

    /// Returns the recipe so far.
    fn commit(&mut self, pages: &[u64], entries: u64, content_bytes: u64) -> Vec<u8> {
        let origin = file_from(&self.bytes()).len() as u64;
        let root = Root {
            number: self.number,
            origin,
            previous: origin,
            time: Default::default(),
            layout: Layout::Tree,
            is_complete: true,
            parity: None,
            entries,
            content_bytes,
            pages: pages.into(),
            operands: Vec::new(),
            keys: Vec::new(),
        };
        self.add(&[(&[step::CONTENT, FrameKind::ROOT.0], &root.to_bytes()), (&[step::END], &[])]);
        Archive::from_reader(&file_from(&self.bytes())[..]).verify(&mut ()).expect("it is valid");
        self.bytes()
    }
}

fn file(path: &str, data_len: usize, piece: Piece) -> Record {
    record(path, RecordKind::File(Piece { data_len, ..piece }))
}

pub(crate) fn recipes() -> Inputs {
    let (mut recipe, data) = (Recipe::default(), b"onetwo");
    recipe.open();
    let records = [
        directory("d"),
        file("d/a", 3, Piece::default()),
        hard_link("d/b", "d/a"),
        record("d/c", RecordKind::Twin),
        file("long", 3, Piece { unfinished: true, ..Piece::default() }),
    ];
    let start = recipe.block(records, data);
    let resumed = Piece { resumes_at: Some(3), ..Piece::default() };
    let end = recipe.block([file("long", 2, resumed), symlink("s", "d")], b"45");
    let pages = [recipe.page(&[(start, &[0, 1, 2, 3, 4])]), recipe.page(&[(end, &[0, 1])])];
    let first = recipe.commit(&pages, 6, 11);

    recipe.open();
    let source = SourceBlock { position: start, data_len: 6, checksum: crc32fast::hash(data) };
    let list = vec![Reference { at: 1, len: 3, source, offset: 3 }];
    let references = Some(Box::new(References { list, checksum: Some(crc32fast::hash(b"<two")) }));
    let edited = file("d/a", 4, Piece { references, ..Piece::default() });
    let later = recipe.block([edited, hard_link("e", "long")], b"<");
    let pages = [recipe.page(&[(start, &[0, 2, 4])]), pages[1], recipe.page(&[(later, &[0, 1])])];
    let second = recipe.commit(&pages, 6, 12);

    recipe.open();
    let third = recipe.commit(&[], 0, 0);
    let torn = [&third[..third.len() - 1], &[step::TORN, 5]].concat();
    vec![first, second, third, torn]
}
