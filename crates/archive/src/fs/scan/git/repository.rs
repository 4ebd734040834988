//! Finds a repository's own files, as gitrepository-layout(5) describes them.

use super::config::Config;
use super::index::Index;
use super::{exists, join, read_text};
use crate::fs::sys::Dir;
use crate::model::{Error, GitRules};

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

pub(super) struct Repository {
    pub(super) index: Index,
    pub(super) ignores_case: bool,
}

impl Repository {
    /// The repository of the work tree at `top`, and its rules that are in no `.gitignore`. Where
    /// there is none, it is an empty one.
    pub(super) fn open(top: &[u8]) -> Result<(Self, Vec<GitRules>), Error> {
        let git = GitDirectory::of(top);
        let Config { excludes_file, ignores_case, hash_len, .. } = Config::load(git.as_ref());
        let index = match &git {
            Some(git) => Index::load(&git.own, hash_len, ignores_case)?,
            None => Index::default(),
        };
        let files = [
            excludes_file.map(|path| join(top, &path)),
            git.map(|git| join(&git.common, b"info/exclude")),
        ];
        let texts = files.iter().flatten().filter_map(|path| read_text(path));
        let rules = texts.map(|text| GitRules::parse(&text, ignores_case)).collect();
        Ok((Self { index, ignores_case }, rules))
    }
}
