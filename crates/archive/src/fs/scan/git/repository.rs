//! What one repository tracks, and the rules that hold in all of its work tree.

use super::config::Config;
use super::index::Index;
use super::layout::GitDirectory;
use super::{join, read_text};
use crate::model::{Error, GitRules};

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
