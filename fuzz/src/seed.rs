//! Writes the fuzzers' starting corpus into `corpus/`, beside this package's manifest.

use std::path::Path;
use std::{fs, io};

use pleat_codec::{Level, lz};
use pleat_format::catalog::{Catalog, Layout};
use pleat_format::record::{Hole, Piece, Record, RecordKind};
use pleat_format::{Attribute, Metadata};
use pleat_fuzz::{SEPARATOR, step};

fn record(path: &str, kind: RecordKind) -> Record {
    Record::new(path.into(), kind, Metadata::default())
}

fn piece(resumes_at: Option<u64>, unfinished: bool) -> RecordKind {
    RecordKind::File(Piece { resumes_at, data_len: 9, holes: Vec::new(), unfinished })
}

fn recipe(layout: Layout, blocks: Vec<Vec<Record>>) -> Vec<u8> {
    let blocks = blocks
        .into_iter()
        .map(|records| [vec![step::BLOCK], Catalog { layout, records }.to_bytes()].concat());
    blocks.chain([vec![step::END]]).collect::<Vec<_>>().join(&SEPARATOR)
}

fn recipes() -> Vec<Vec<u8>> {
    let mut sparse = record(
        "d/sparse",
        RecordKind::File(Piece {
            data_len: 4,
            holes: vec![Hole { after: 2, len: 99 }],
            ..Piece::default()
        }),
    );
    sparse.metadata.attributes = vec![Attribute { name: "user.a".into(), value: vec![1] }];
    let first = vec![
        record("d", RecordKind::Directory),
        sparse,
        record("d/link", RecordKind::Symlink("sparse".into())),
        record("large", piece(None, true)),
        record("twin", RecordKind::Twin),
        record("other", RecordKind::HardLink("twin".into())),
    ];
    let second = vec![
        record("large", piece(Some(9), false)),
        record("late", RecordKind::HardLink("d/sparse".into())),
    ];
    let tree = recipe(Layout::Tree, vec![first, second]);
    let stream = recipe(
        Layout::Stream,
        vec![vec![record("", piece(None, true))], vec![record("", piece(Some(9), false))]],
    );
    let joined = [&stream[..], &[step::RAW, 0, 0], &[step::FRAME, 0x90, 1], &tree].join(&SEPARATOR);
    vec![tree, stream, joined, recipe(Layout::File, vec![vec![record("a", piece(None, false))]])]
}

fn write(target: &str, inputs: impl IntoIterator<Item = Vec<u8>>) -> io::Result<()> {
    let directory = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus").join(target);
    fs::create_dir_all(&directory)?;
    inputs
        .into_iter()
        .enumerate()
        .try_for_each(|(index, input)| fs::write(directory.join(format!("seed-{index}")), input))
}

fn main() -> io::Result<()> {
    let source = include_bytes!("seed.rs");
    let texts = [
        source[..200].to_vec(),
        source.to_vec(),
        [&source[..300], &[7; 600], &source[..400]].concat(),
    ];
    let cases = || {
        texts.iter().flat_map(|text| {
            [Level::FASTEST, Level::DEFAULT, Level::BEST].map(|level| (level, text))
        })
    };
    write("archive_reader", recipes())?;
    write(
        "lz_round_trip",
        cases().map(|(level, text)| [&[level.get() - 1, 20], &text[..]].concat()),
    )?;
    write(
        "lz_decoder",
        cases().map(|(level, text)| {
            let mut input = (text.len() as u16).to_le_bytes().to_vec();
            lz::encode(level, text, &mut input);
            input
        }),
    )
}
