//! Finds a repository's own files, as gitrepository-layout(5) describes them.

use super::{exists, join, read_text};
use crate::fs::sys::Dir;

pub(super) const GIT: &[u8] = b".git";

pub(super) struct GitDirectory {
    /// Holds what belongs to one work tree: `HEAD` and the index.
    pub(super) own: Vec<u8>,
    /// Holds what all work trees of the repository share.
    pub(super) common: Vec<u8>,
}

/// A file that holds one line.
pub(super) fn read_line(path: &[u8]) -> Option<Vec<u8>> {
    let mut line = read_text(path)?;
    while line.pop_if(|last| matches!(last, b'\n' | b'\r')).is_some() {}
    Some(line)
}

impl GitDirectory {
    /// That of the work tree at `top`: its `.git`, or where a file of that name points.
    pub(super) fn of(top: &[u8]) -> Option<Self> {
        let mut own = join(top, GIT);
        if Dir::open(&own).is_err() {
            own = join(top, read_line(&own)?.strip_prefix(b"gitdir: ")?);
        }
        let common = read_line(&join(&own, b"commondir"));
        Some(Self { common: common.map_or_else(|| own.clone(), |path| join(&own, &path)), own })
    }

    /// Whether git would take it for a repository.
    pub(super) fn is_whole(&self) -> bool {
        [(&self.own, "HEAD"), (&self.common, "objects"), (&self.common, "refs")]
            .iter()
            .all(|(directory, name)| exists(&join(directory, name.as_bytes())))
    }
}
