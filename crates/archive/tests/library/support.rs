//! Sample archives, and ways to watch what is done with them.

use std::io::{self, Cursor, Read, Seek};
use std::ops::Range;

use pleat_archive::{
    Archive, BlockInfo, Cause, Entry, EntryKind, Error, Metadata, Observer, PackOptions, Reach,
    Timestamp, WriteOptions, Writer, pack,
};

pub(crate) const BLOCK: usize = 16 << 10;

pub(crate) fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

pub(crate) fn small_blocks() -> WriteOptions {
    WriteOptions::default().block_size(BLOCK).reach(Reach::None)
}

pub(crate) fn written(fill: impl FnOnce(&mut Writer<Vec<u8>>) -> Result<(), Error>) -> Vec<u8> {
    let mut writer = Writer::new(Vec::new(), &small_blocks()).unwrap();
    fill(&mut writer).unwrap();
    writer.into_inner().unwrap()
}

pub(crate) fn archive_of(files: &[(&str, &[u8])]) -> Vec<u8> {
    written(|writer| files.iter().try_for_each(|&(path, content)| writer.add_file(path, content)))
}

pub(crate) fn entry(path: &str, kind: EntryKind) -> Entry {
    Entry::new(path, kind, Metadata::new(0o755, Timestamp::default()))
}

/// A packed tree with every way of storing content, and the content of each name that has one.
pub(crate) fn varied_archive() -> (Vec<u8>, Vec<(&'static str, Vec<u8>)>) {
    varied_archive_with(small_blocks())
}

pub(crate) fn varied_archive_with(write: WriteOptions) -> (Vec<u8>, Vec<(&'static str, Vec<u8>)>) {
    use std::os::unix::fs::{FileExt, symlink};

    let large = noise(5 * BLOCK + 7, 1);
    let edited = [b"new", &large[..3 * BLOCK], b"text", &large[3 * BLOCK..]].concat();
    let mut files = vec![
        ("d/empty", vec![]),
        ("d/large", large.clone()),
        ("d/large twin", large),
        ("d/revised", edited),
        ("d/small", noise(100, 2)),
        ("d/small twin", noise(100, 2)),
    ];
    let scratch = tempfile::tempdir().unwrap();
    let at = |path: &str| scratch.path().join(path);
    std::fs::create_dir(at("d")).unwrap();
    files.iter().for_each(|(path, content)| std::fs::write(at(path), content).unwrap());

    let (sparse, mut dense) = (std::fs::File::create(at("d/sparse")).unwrap(), vec![0; 1 << 20]);
    sparse.set_len(dense.len() as u64).unwrap();
    for offset in [100_000, 600_000] {
        let data = noise(BLOCK + 5, offset as u64);
        sparse.write_all_at(&data, offset as u64).unwrap();
        dense[offset..][..data.len()].copy_from_slice(&data);
    }
    std::fs::hard_link(at("d/large"), at("d/second name")).unwrap();
    symlink("large", at("d/symlink")).unwrap();
    files.extend([("d/sparse", dense), ("d/second name", files[1].1.clone())]);

    let options = PackOptions::default().directory(scratch.path()).write(write.reach(Reach::Near));
    let mut bytes = Vec::new();
    pack(["d"], &mut bytes, &options, &mut ()).unwrap();
    assert!(bytes.len() < 10 * BLOCK, "twins, references and holes take no room");
    (bytes, files)
}

pub(crate) fn seekable(bytes: &[u8]) -> Archive<Cursor<&[u8]>> {
    Archive::from_seekable(Cursor::new(bytes)).unwrap()
}

/// Flips a bit where the archive stores `content`, which must not compress.
pub(crate) fn damage(archive: &mut [u8], content: &[u8], range: Range<usize>) {
    let wanted = &content[range];
    let at = archive.windows(wanted.len()).position(|bytes| bytes == wanted).unwrap();
    archive[at] ^= 1;
}

pub(crate) fn cause<T>(result: Result<T, Error>) -> Option<Cause> {
    result.err().map(|error| error.cause().clone())
}

pub(crate) fn io_cause<T>(result: io::Result<T>) -> Option<Cause> {
    cause(result.map_err(|error| error.downcast::<Error>().unwrap()))
}

pub(crate) fn read_all(mut reader: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    reader.read_to_end(&mut bytes).map(|_| bytes)
}

/// Notes what it hears, and lets the work go on.
#[derive(Default)]
pub(crate) struct Log {
    pub(crate) blocks: Vec<BlockInfo>,
    pub(crate) errors: Vec<Cause>,
}

impl Observer for Log {
    fn block(&mut self, block: &BlockInfo) {
        self.blocks.push(*block);
    }

    fn error(&mut self, error: Error) -> Result<(), Error> {
        self.errors.push(error.cause().clone());
        Ok(())
    }
}

/// Tells `watch` how many bytes have been read so far.
pub(crate) struct Watched<'a, F> {
    input: Cursor<&'a [u8]>,
    count: usize,
    watch: F,
}

impl<'a, F: FnMut(usize)> Watched<'a, F> {
    pub(crate) fn new(bytes: &'a [u8], watch: F) -> Self {
        Self { input: Cursor::new(bytes), count: 0, watch }
    }
}

impl<F: FnMut(usize)> Read for Watched<'_, F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.input.read(out)?;
        self.count += count;
        (self.watch)(self.count);
        Ok(count)
    }
}

impl<F> Seek for Watched<'_, F> {
    fn seek(&mut self, target: io::SeekFrom) -> io::Result<u64> {
        self.input.seek(target)
    }
}
