//! Section 15.3: which segments are committed.

use crate::conventions::{Fields, Refusal, Result, require};
use crate::frames::{END, Header, MARKER};

#[derive(Clone, Copy)]
pub(super) struct Commit {
    pub(super) origin: u64,
    pub(super) previous: u64,
    /// The position of the root.
    pub(super) root: u64,
    /// The address just behind the frame.
    pub(super) end: u64,
    is_in_place: bool,
}

impl Commit {
    fn at(bytes: &[u8], address: usize) -> Result<Self> {
        let mut input = Fields::new(&bytes[address..]);
        let header = Header::read(&mut input)?;
        require(header.kind == END, "15.3: not a commit")?;
        let body = header.read_body(&mut input)?;
        let mut body = Fields::new(&body);
        body.number_in(0..=0, "15.3: not a commit")?;
        let origin = body.number_in(1..=u64::MAX, "15.3: not a commit")? - 1;
        let (previous, root) = (body.number()?, body.number()?);
        body.finish()?;
        let is_at_home = origin.checked_add(header.position) == Some(address as u64);
        let end = (address + input.position()) as u64;
        Ok(Self { origin, previous, root, end, is_in_place: is_at_home && previous <= origin })
    }
}

/// Anywhere in the file, in place or not.
pub(super) fn all(bytes: &[u8]) -> Vec<Commit> {
    let markers = (0..bytes.len()).filter(|&address| bytes[address..].starts_with(&MARKER));
    markers.filter_map(|address| Commit::at(bytes, address).ok()).collect()
}

/// Those of the committed segments, the latest first.
pub(super) fn committed(bytes: &[u8]) -> Result<Vec<Commit>> {
    let all = all(bytes);
    let mut commit = *all.last().ok_or(Refusal::Truncated)?;
    require(commit.is_in_place, "15.3: the last commit is out of place")?;
    let mut committed = vec![commit];
    while commit.previous != 0 {
        let before = all.iter().find(|it| it.is_in_place && it.end == commit.previous);
        commit = *before.ok_or(Refusal::Corrupt("15.3: previous is not behind a commit"))?;
        committed.push(commit);
    }
    Ok(committed)
}
