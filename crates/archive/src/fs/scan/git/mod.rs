//! What git ignores: paths that its rules match and that it does not track.
//!
//! Git's files are read here and git is never run, because a repository's configuration can name
//! commands, and packing a stranger's repository must not start them.

mod config;
mod index;
mod layout;
mod repository;

use std::collections::HashMap;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use pleat_format::path;

use self::layout::{GIT, GitDirectory};
use self::repository::Repository;
use crate::fs::DirCache;
use crate::fs::sys::{self, Dir, FileKind};
use crate::model::{Action, Error, GitRules};

/// Git passes over a larger file of rules.
const LARGEST_TEXT: u64 = 100 << 20;

/// What git makes of the names in one directory.
#[derive(Clone)]
pub(super) enum Scope {
    /// No repository is around it.
    Outside,
    /// No rule applies here or below.
    Exempt,
    Worktree(Worktree),
}

#[derive(Clone)]
pub(super) struct Worktree {
    repository: Arc<Repository>,
    /// The directory's path from the top of the work tree, with a closing slash. Empty at the top.
    prefix: Vec<u8>,
    /// Later rules overrule earlier ones.
    rules: Vec<GitRules>,
    /// Whether the directory is ignored, so that only what is tracked in it counts.
    is_ignored: bool,
}

impl Scope {
    pub(super) fn ignores(&self, name: &[u8], is_directory: bool) -> bool {
        let Self::Worktree(tree) = self else { return false };
        if name == GIT || !tree.rules_ignore(name, is_directory) {
            return false;
        }
        let (index, path) = (&tree.repository.index, [&tree.prefix, name].concat());
        !(index.has(&path) || (is_directory && index.has_under(&[&path, &b"/"[..]].concat())))
    }

    /// The scope of the subdirectory `name`, which is at `path`.
    pub(super) fn enter(&self, name: &[u8], path: &[u8]) -> Result<Self, Error> {
        let tree = match self {
            _ if name == GIT => return Ok(Self::Exempt),
            Self::Exempt => return Ok(Self::Exempt),
            Self::Outside if exists(&join(path, GIT)) => return Self::top(path),
            Self::Outside => return Ok(Self::Outside),
            Self::Worktree(tree) => tree,
        };
        let (index, prefix) = (&tree.repository.index, [&tree.prefix, name, b"/"].concat());
        let is_submodule = index.has(&prefix);
        if (is_submodule || !index.has_under(&prefix)) && is_repository(path) {
            return Self::top(path);
        } else if is_submodule {
            return Ok(Self::Exempt);
        }
        let inherited = Worktree {
            repository: Arc::clone(&tree.repository),
            prefix,
            rules: tree.rules.iter().filter_map(|rules| rules.under(name)).collect(),
            is_ignored: tree.rules_ignore(name, true),
        };
        Ok(inherited.with_rules_of(path))
    }

    /// The scope at the top of a work tree, or of a tree that is treated as a new one.
    fn top(path: &[u8]) -> Result<Self, Error> {
        let (repository, rules) = Repository::open(path)?;
        let repository = Arc::new(repository);
        Ok(Worktree { repository, prefix: Vec::new(), rules, is_ignored: false }
            .with_rules_of(path))
    }
}

impl Worktree {
    fn with_rules_of(mut self, directory: &[u8]) -> Scope {
        // Git does not follow a `.gitignore` that is a symbolic link.
        if let Ok(text) = read(&join(directory, b".gitignore"), false, LARGEST_TEXT) {
            self.rules.push(GitRules::parse(&text, self.repository.ignores_case));
        }
        Scope::Worktree(self)
    }

    fn rules_ignore(&self, name: &[u8], is_directory: bool) -> bool {
        let mut rules = self.rules.iter().rev();
        self.is_ignored || rules.find_map(|it| it.verdict(name, is_directory)) == Some(true)
    }
}

/// The scopes of the directories above the inputs, so that a repository is read once for all.
#[derive(Default)]
pub(super) struct Surroundings(HashMap<PathBuf, Scope>);

impl Surroundings {
    /// The scope in the input at `path`, or around it if it is no directory. `None` if git ignores
    /// the input.
    pub(super) fn scope_of_input(
        &mut self,
        path: &[u8],
        is_directory: bool,
    ) -> Result<Option<Scope>, Error> {
        if !is_directory {
            let name = path::split(path).1;
            let parent = resolve(&[&path[..path.len() - name.len()], path::ROOT].concat())?;
            return Ok(Some(self.scope_of(&parent)?).filter(|scope| !scope.ignores(name, false)));
        }
        let real = resolve(path)?;
        match self.scope_of(&real)? {
            Scope::Outside => Scope::top(sys::as_bytes(&real)).map(Some),
            Scope::Worktree(tree)
                if tree.is_ignored && !tree.repository.index.has_under(&tree.prefix) =>
            {
                Ok(None)
            }
            scope => Ok(Some(scope)),
        }
    }

    fn scope_of(&mut self, directory: &Path) -> Result<Scope, Error> {
        if path::components(sys::as_bytes(directory)).any(|name| name == GIT) {
            return Ok(Scope::Exempt);
        }
        let (mut scope, mut below) = (Scope::Outside, Vec::new());
        for ancestor in directory.ancestors() {
            if !self.0.contains_key(ancestor) && is_repository(sys::as_bytes(ancestor)) {
                self.0.insert(ancestor.into(), Scope::top(sys::as_bytes(ancestor))?);
            }
            if let Some(known) = self.0.get(ancestor) {
                scope = known.clone();
                break;
            }
            below.push(ancestor);
        }
        for step in below.into_iter().rev() {
            scope = scope.enter(path::split(sys::as_bytes(step)).1, sys::as_bytes(step))?;
            self.0.insert(step.into(), scope.clone());
        }
        Ok(scope)
    }
}

fn is_repository(top: &[u8]) -> bool {
    GitDirectory::of(top).is_some_and(|found| found.is_whole())
}

fn resolve(path: &[u8]) -> Result<PathBuf, Error> {
    sys::as_path(path).canonicalize().map_err(|error| Action::Open.failed()(error).naming(path))
}

/// `path`, taken from `directory` unless it is absolute.
fn join(directory: &[u8], path: &[u8]) -> Vec<u8> {
    sys::into_bytes(sys::as_path(directory).join(sys::as_path(path)))
}

fn exists(path: &[u8]) -> bool {
    let (parent, name) = path::split(path);
    Dir::open(&[parent, b"/"].concat()).and_then(|dir| dir.stat(name, true)).is_ok()
}

/// Reads a regular file of at most `limit` bytes. A repository may name anything, such as a device.
fn read(path: &[u8], follow: bool, limit: u64) -> io::Result<Vec<u8>> {
    let (dir, name) = DirCache::default().parent_of(path)?;
    let stat = dir.stat(name, follow)?;
    if stat.kind != FileKind::File {
        return Err(io::Error::other("it is not a regular file"));
    } else if stat.size > limit {
        return Err(io::ErrorKind::FileTooLarge.into());
    }
    let mut bytes = Vec::new();
    dir.open_file(name, follow)?.take(stat.size).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// A file of rules or settings. As in git, one that cannot be read is passed over.
fn read_text(path: &[u8]) -> Option<Vec<u8>> {
    read(path, true, LARGEST_TEXT).ok()
}
