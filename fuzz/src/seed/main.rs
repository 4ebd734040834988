//! Writes every target's starting corpus into the directory that is named, always the same.

mod archives;
mod data;
mod foreign;
mod models;
mod sections;
mod snapshots;
mod zips;

use std::path::{Path, PathBuf};
use std::{env, fs, io};

use fastrand::Rng;
// Instrumented code calls into libFuzzer, and so one build serves this program and the targets.
use libfuzzer_sys as _;
use pleat_codec::Method;
use pleat_fuzz::input::{direction, hand, origin, scope};
use pleat_fuzz::section::Section;

type Inputs = Vec<Vec<u8>>;

fn write(corpus: &Path, target: &str, inputs: &[Vec<u8>]) -> io::Result<()> {
    let directory = corpus.join(target);
    fs::create_dir_all(&directory)?;
    let mut numbered = inputs.iter().enumerate();
    numbered
        .try_for_each(|(index, input)| fs::write(directory.join(format!("seed-{index}")), input))
}

fn behind(selector: u8, inputs: &[Vec<u8>]) -> Inputs {
    inputs.iter().map(|input| [&[selector], &input[..]].concat()).collect()
}

/// For the targets that make a meaningful case of any bytes, and run the encoders themselves.
fn choices(count: usize, longest: usize) -> Inputs {
    let mut random = Rng::with_seed(1);
    (0..count).map(|_| data::noise(random.usize(1..=longest), &mut random)).collect()
}

fn main() -> io::Result<()> {
    let corpus = env::args_os().nth(1).map(PathBuf::from);
    let corpus = corpus.ok_or_else(|| io::Error::other("usage: seed DIRECTORY"))?;
    let recipes = archives::recipes();
    let coded = sections::coded();
    let sections: Inputs = coded.iter().map(Section::to_bytes).collect();
    let kernels = [
        behind(direction::ENCODE, &sections::samples(direction::METHODS)),
        behind(direction::DECODE, &sections),
    ];
    let modelled = models::sections();
    let reference = [
        behind(scope::ARCHIVE, &recipes),
        behind(scope::SECTION, &sections),
        behind(scope::SECTION, &modelled),
    ];
    let references =
        [behind(origin::INVENTED, &choices(200, 400)), behind(origin::WRITTEN, &choices(40, 120))];
    let sealed = [
        behind(hand::WRITER, &recipes),
        behind(hand::FORGER, &choices(100, 60)),
        behind(hand::KEY_FRAME, &choices(20, 6)),
    ];
    [
        ("allocator", choices(8, 24)),
        ("archive_reader", recipes),
        ("decoders", sections),
        ("extract", choices(300, 200)),
        ("fields", [archives::structures(), sections::structures(&coded)].concat()),
        ("foreign", foreign::inputs()),
        ("history", choices(20, 200)),
        ("kernels", kernels.concat()),
        (
            "models",
            [behind(direction::ENCODE, &models::data()), behind(direction::DECODE, &modelled)]
                .concat(),
        ),
        ("reference", reference.concat()),
        ("references", references.concat()),
        ("repair", choices(100, 48)),
        ("round_trip", sections::samples(Method::ALL)),
        ("zip_and_streams", zips::inputs()),
        ("sealed", sealed.concat()),
        ("snapshots", snapshots::recipes()),
    ]
    .iter()
    .try_for_each(|(target, inputs)| write(&corpus, target, inputs))
}
