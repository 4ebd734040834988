//! All the ways to get at an archive's files.

use std::io::{self, Read, Seek, SeekFrom};

use pleat_archive::{Error, IndexedArchive, ReadOptions};
use pleat_fuzz::account::{Account, read_options, seeking, streaming};

/// A changed catalog can ask for a hole of any length.
pub const LONGEST_OUTPUT: usize = 1 << 18;

pub struct File {
    pub path: Vec<u8>,
    /// `None` if it is marked as unread.
    pub content: Option<Vec<u8>>,
}

fn options() -> ReadOptions {
    let mut options = read_options();
    options.max_output = Some(LONGEST_OUTPUT as u64);
    options
}

/// What verifying finds, which a pipe and a file must agree on.
pub fn errors_in(bytes: &[u8]) -> Vec<Error> {
    let [piped, sought] =
        [streaming, seeking].map(|open| Account::of(|it| open(bytes, &read_options()).verify(it)));
    assert_eq!(piped, sought);
    piped.errors
}

pub fn assert_contents(bytes: &[u8], expected: &[u8]) {
    for open in [streaming, seeking] {
        let mut found = Vec::new();
        open(bytes, &options()).write_contents(&mut found, &mut ()).expect("it verifies");
        assert!(found == expected);
    }
}

/// It goes on after damage.
fn indexed(bytes: &[u8]) -> Option<IndexedArchive> {
    IndexedArchive::with_options(bytes.to_vec(), &options(), &mut Account::default()).ok()
}

/// Reads the second half of a file before the first.
fn by_name(archive: &IndexedArchive, path: &[u8]) -> io::Result<Vec<u8>> {
    let (mut file, mut halves) = (archive.by_name(path)?, [Vec::new(), Vec::new()]);
    let middle = file.seek(SeekFrom::Start(file.size() / 2))?;
    file.read_to_end(&mut halves[1])?;
    file.rewind()?;
    file.take(middle).read_to_end(&mut halves[0])?;
    Ok(halves.concat())
}

/// What a pipe, a file and an [`IndexedArchive`] give for one path.
fn alone(bytes: &[u8], indexed: Option<&IndexedArchive>, path: &[u8]) -> [Option<Vec<u8>>; 3] {
    let [piped, sought] =
        [streaming, seeking].map(|open| open(bytes, &options()).read_member(path));
    [piped.ok(), sought.ok(), indexed.and_then(|archive| by_name(archive, path).ok())]
}

pub fn assert_gives(bytes: &[u8], files: &[File]) {
    let indexed = indexed(bytes);
    for File { path, content } in files {
        let is_right = alone(bytes, indexed.as_ref(), path).map(|found| found == *content);
        assert_eq!(is_right, [true; 3], "{}", path.escape_ascii());
    }
}

/// For an archive that was damaged after it held `files`.
pub fn assert_never_wrong(bytes: &[u8], files: &[File]) {
    let indexed = indexed(bytes);
    let whole =
        [streaming, seeking].map(|open| Account::of(|it| open(bytes, &options()).verify(it)));
    assert!(whole.iter().all(|account| !account.errors.is_empty()) || is_still_valid(bytes));
    for File { path, content } in files {
        let found = alone(bytes, indexed.as_ref(), path);
        let is_right = found.map(|found| found.is_none() || found == *content);
        assert_eq!(is_right, [true; 3], "{}", path.escape_ascii());
    }
}

/// Damage may take a joined archive away whole, or leave of it only trailing bytes.
fn is_still_valid(bytes: &[u8]) -> bool {
    pleat_reference::read_archive(bytes, LONGEST_OUTPUT).is_ok()
}

/// For an invalid archive: if both a pipe and a file give a member, they give the same.
pub fn assert_members_agree(bytes: &[u8]) {
    let Some(indexed) = indexed(bytes) else { return };
    for entry in indexed.entries() {
        let [piped, sought, _] = alone(bytes, Some(&indexed), &entry.path);
        assert!(piped.zip(sought).is_none_or(|(piped, sought)| piped == sought));
    }
}
