//! The `.gitignore` rules in force at each point of a walk.

use std::path::{Path, PathBuf};

use ignore::gitignore::{Gitignore, GitignoreBuilder};

pub(super) struct Ignores {
    root: PathBuf,
    /// The root as the rules see it: absolute, so that rules from above it apply.
    absolute_root: PathBuf,
    /// Rules with the least depth that each applies to, outermost first.
    rules: Vec<(usize, Gitignore)>,
}

/// The rules of `file` for what lies under `directory`. As in git, a bad line is passed over.
fn load(directory: &Path, file: &str) -> Option<Gitignore> {
    let mut builder = GitignoreBuilder::new(directory);
    builder.add(directory.join(file));
    builder.build().ok().filter(|rules| !rules.is_empty())
}

impl Ignores {
    /// Starts with the rules of the repository around `root`, if there is one.
    pub(super) fn above(root: &Path) -> Self {
        let absolute_root = root.canonicalize().unwrap_or_else(|_| root.into());
        let mut rules = Vec::new();
        if let Some(top) =
            absolute_root.ancestors().find(|directory| directory.join(".git").exists())
        {
            let above =
                absolute_root.ancestors().skip(1).filter(|directory| directory.starts_with(top));
            rules.extend(above.filter_map(|directory| load(directory, ".gitignore")));
            rules.extend(load(top, ".git/info/exclude"));
        }
        let rules = rules.into_iter().rev().map(|rules| (0, rules)).collect();
        Self { root: root.into(), absolute_root, rules }
    }

    /// Whether the next path of the walk is ignored. The root, named by the user, never is.
    pub(super) fn visit(&mut self, path: &Path, depth: usize, is_directory: bool) -> bool {
        self.rules.retain(|(least_depth, _)| *least_depth <= depth);
        let path = self.absolute_root.join(path.strip_prefix(&self.root).unwrap_or(path));
        let mut verdicts =
            self.rules.iter().rev().map(|(_, rules)| rules.matched(&path, is_directory));
        if depth > 0
            && verdicts
                .find(|verdict| !verdict.is_none())
                .is_some_and(|verdict| verdict.is_ignore())
        {
            return true;
        }
        if is_directory {
            self.rules.extend(load(&path, ".gitignore").map(|rules| (depth + 1, rules)));
        }
        false
    }
}
