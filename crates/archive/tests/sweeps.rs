//! Every small size, every boundary, every truncation and every flipped bit.

use std::io::{Cursor, Read, Write};
use std::num::NonZeroUsize;

use pleat_archive::{
    Archive, BlockInfo, Category, Entry, Error, Level, Method, Observer, PackOptions, Parity,
    ReadOptions, Resources, StreamReader, StreamWriter, WriteOptions, Writer, pack,
};

/// The methods cut a block into chunks of a power of two, up to this one.
const LARGEST_CHUNK: usize = 128 << 10;

fn one_thread() -> Resources {
    let mut resources = Resources::default();
    resources.threads = Some(NonZeroUsize::MIN);
    resources
}

fn options(method: Method, level: Level, block_size: usize) -> WriteOptions {
    let mut options = WriteOptions::default();
    (options.method, options.level) = (method, level);
    (options.block_size, options.resources) = (Some(block_size), one_thread());
    options
}

/// Every level of the default method, and every other method.
fn presets(block_size: usize) -> impl Iterator<Item = WriteOptions> {
    let levels = Level::all().map(|level| (Method::default(), level));
    let others = Method::ALL.iter().filter(|&&method| method != Method::default());
    let all = levels.chain(others.map(|&method| (method, Level::DEFAULT)));
    all.map(move |(method, level)| options(method, level, block_size))
}

/// Skewed letters, runs and repeats, so that every method finds something to save.
fn sample(len: usize) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(len as u64);
    let mut bytes = Vec::new();
    while bytes.len() < len {
        match rng.u8(..4) {
            0 => bytes.resize(bytes.len() + rng.usize(..30), rng.u8(..)),
            1 if bytes.len() > 20 => {
                let start = rng.usize(..bytes.len() - 20);
                bytes.extend_from_within(start..start + rng.usize(..20));
            }
            _ => bytes.extend((0..4).map(|_| rng.u8(b'a'..b'h'))),
        }
    }
    bytes.truncate(len);
    bytes
}

fn assert_round_trip(len: usize, options: &WriteOptions) {
    let data = sample(len);
    let mut writer = StreamWriter::new(Vec::new(), options).unwrap();
    writer.write_all(&data).unwrap();
    let (archive, _) = writer.finish(&mut ()).unwrap();
    let mut back = Vec::new();
    let read = StreamReader::with_resources(&archive[..], one_thread()).read_to_end(&mut back);
    assert!(read.is_ok() && back == data, "{len} bytes with {options:?}: {read:?}");
}

#[test]
fn every_size_up_to_300_round_trips() {
    presets(1024).for_each(|options| (0..=300).for_each(|len| assert_round_trip(len, &options)));
}

#[test]
fn sizes_around_a_chunk_round_trip() {
    for options in presets(4 * LARGEST_CHUNK) {
        for boundary in [LARGEST_CHUNK / 2, LARGEST_CHUNK] {
            (boundary - 1..=boundary + 1).for_each(|len| assert_round_trip(len, &options));
        }
    }
}

#[test]
fn sizes_around_a_block_round_trip() {
    for options in presets(4096) {
        for len in [4095, 4096, 4097, 8191, 8192, 8193] {
            assert_round_trip(len, &options);
        }
    }
}

/// Files are cut into blocks by other code than streams are, and equal files by other code again.
#[test]
fn files_around_a_block_round_trip_wherever_they_start() {
    let scratch = tempfile::tempdir().unwrap();
    let mut packing = PackOptions::default();
    packing.directory = scratch.path().into();
    packing.write = options(Method::Store, Level::DEFAULT, 8192);
    for lead in [0, 1, 511, 8191, 8192] {
        for len in [1023, 1024, 1025, 8191, 8192, 8193, 8704, 8705, 16_383, 16_384, 16_385] {
            for last in [sample(len), sample(7)] {
                let contents = [sample(lead), sample(len), last];
                for (name, content) in ["a", "b", "c"].iter().zip(&contents) {
                    std::fs::write(scratch.path().join(name), content).unwrap();
                }
                let mut archive = Vec::new();
                pack(["a", "b", "c"], &mut archive, &packing, &mut ()).unwrap();
                for (name, content) in ["a", "b", "c"].into_iter().zip(contents) {
                    let read =
                        Archive::from_seekable(Cursor::new(&archive)).unwrap().read_member(name);
                    assert!(read == Ok(content), "{name} with {lead} and {len} bytes");
                }
            }
        }
    }
}

const FILES: [(&str, usize); 4] = [("a", 300), ("empty", 0), ("spans", 1500), ("z", 400)];

fn archive_of(files: &[(&str, usize)], options: &WriteOptions) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), options).unwrap();
    files.iter().for_each(|&(name, len)| writer.add_file(name, &sample(len)[..]).unwrap());
    writer.finish().unwrap().0
}

fn small_archive() -> Vec<u8> {
    archive_of(&FILES, &options(Method::Lz, Level::DEFAULT, 1024))
}

/// One block in each method, and one with parity.
fn tiny_archives() -> impl Iterator<Item = Vec<u8>> {
    let with_parity = (Method::default(), Parity::from_percent(5));
    Method::ALL.iter().map(|&method| (method, None)).chain([with_parity]).map(|(method, parity)| {
        let mut options = options(method, Level::DEFAULT, 1024);
        options.parity = parity;
        let archive = archive_of(&FILES[..1], &options);
        assert_eq!(account_of(&archive).methods, [method], "the encoder fell back");
        archive
    })
}

/// What a reader that goes on after errors has to say.
#[derive(Debug, Default, PartialEq)]
struct Account {
    whole: Vec<Vec<u8>>,
    methods: Vec<Method>,
    errors: Vec<Category>,
}

impl Account {
    /// Whether the first or the last file is whole. They share no block.
    fn has_one_end(&self) -> bool {
        self.whole.iter().any(|name| name == b"a" || name == b"z")
    }
}

impl Observer for Account {
    fn entry(&mut self, entry: &Entry) {
        self.whole.push(entry.path.clone());
    }

    fn block(&mut self, block: &BlockInfo) {
        self.methods.push(block.method);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.errors.push(error.cause().category());
        Ok(())
    }
}

fn verify(archive: Archive<impl Read>) -> Account {
    let (mut account, mut options) = (Account::default(), ReadOptions::default());
    options.resources = one_thread();
    if let Err(error) = archive.with_options(options).verify(&mut account) {
        account.errors.push(error.cause().category());
    }
    account
}

/// The account of `bytes`, which must be the same from a file and from a pipe.
fn account_of(bytes: &[u8]) -> Account {
    let account = verify(Archive::from_reader(bytes));
    assert_eq!(verify(Archive::from_seekable(Cursor::new(bytes)).unwrap()), account);
    account
}

#[test]
fn every_truncation_is_called_one() {
    assert_eq!(account_of(&[]).errors, [Category::Foreign]);
    for archive in tiny_archives().chain([small_archive()]) {
        assert_eq!(account_of(&archive).errors, []);
        for cut in (1..archive.len()).map(|len| &archive[..len]) {
            let mut errors = account_of(cut).errors;
            errors.retain(|&category| category != Category::Lost);
            assert_eq!(errors, [Category::Truncated], "{cut:?}");
            let listed = Archive::from_seekable(Cursor::new(cut)).unwrap().entries();
            assert_eq!(listed.unwrap_err().cause().category(), Category::Truncated, "{cut:?}");
        }
    }
}

/// Asserts that each flipped bit is called corrupt, and that `is_enough` is left.
fn assert_flips_are_corrupt(mut archive: Vec<u8>, is_enough: fn(&Account) -> bool) {
    for bit in 0..archive.len() * 8 {
        archive[bit / 8] ^= 1 << (bit % 8);
        let account = account_of(&archive);
        let is_corrupt = account.errors.first() == Some(&Category::Corrupt);
        assert!(is_corrupt && is_enough(&account), "bit {bit} of {archive:?}: {account:?}");
        archive[bit / 8] ^= 1 << (bit % 8);
    }
}

#[test]
fn every_flipped_bit_is_called_corrupt_and_costs_at_most_one_block() {
    assert_flips_are_corrupt(small_archive(), Account::has_one_end);
}

#[test]
fn every_flipped_bit_is_called_corrupt_in_every_method() {
    tiny_archives().for_each(|archive| assert_flips_are_corrupt(archive, |_| true));
}

#[test]
fn every_byte_that_is_cut_or_added_is_noticed() {
    let archive = small_archive();
    // A byte after the last is trailing data, which is only a warning.
    for at in 0..archive.len() {
        let (before, after) = archive.split_at(at);
        for harmed in [[before, &after[1..]].concat(), [before, &[after[0] ^ 0x55], after].concat()]
        {
            let account = account_of(&harmed);
            assert!(!account.errors.is_empty() && account.has_one_end(), "{at}: {account:?}");
        }
    }
}
