//! Which entries are wanted, and under which paths.

use std::collections::BTreeMap;
use std::ops::Bound;

use pleat_format::path;

use super::ReadOptions;
use super::entry::{Entry, EntryKind};
use super::error::{Cause, Error};
use super::patterns::Patterns;
use super::source::Event;
use super::warning::Warning;

pub(crate) struct Selection {
    /// Literal paths, and whether each has been met.
    members: BTreeMap<Vec<u8>, bool>,
    included: Patterns,
    /// The patterns to include, until one has matched.
    unmatched: Option<String>,
    excluded: Patterns,
    strip_components: usize,
    /// What is left of the entries that match, and what has been stripped to nothing.
    kept: Met,
    stripped: Met,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Met {
    Nothing,
    Directories,
    Files,
}

/// Spells a path as the archive does: `./a//b/` is `a/b`, and `.` is the empty path above all.
fn normalise(member: &[u8]) -> Vec<u8> {
    path::significant_components(member).collect::<Vec<_>>().join(&b'/')
}

/// The empty path, each parent of `path`, and `path`.
fn lineage(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    let slashes = (0..path.len()).filter(|&at| path[at] == b'/');
    [0].into_iter().chain(slashes).chain([path.len()]).map(|end| &path[..end])
}

impl Selection {
    pub(crate) fn new(options: &ReadOptions) -> Result<Self, Error> {
        Ok(Self {
            members: options.members.iter().map(|member| (normalise(member), false)).collect(),
            included: Patterns::new(&options.include)?,
            unmatched: (!options.include.is_empty()).then(|| options.include.join(", ")),
            excluded: Patterns::new(&options.exclude)?,
            strip_components: options.strip_components,
            kept: Met::Nothing,
            stripped: Met::Nothing,
        })
    }

    /// Whether only some of the archive is asked for.
    pub(crate) fn is_narrow(&self) -> bool {
        !self.members.is_empty() || !self.included.is_empty()
    }

    /// The paths asked for, if nothing outside them is.
    pub(crate) fn literal_members(&self) -> Option<Vec<&[u8]>> {
        let is_literal =
            self.is_narrow() && self.included.is_empty() && !self.members.contains_key(&b""[..]);
        is_literal.then(|| self.members.keys().map(Vec::as_slice).collect())
    }

    /// Whether `path` is one of the literal paths, or lies under one.
    pub(crate) fn is_within_member(&self, path: &[u8]) -> bool {
        // Whatever sorts between a path and its ancestor starts with that, so most need no search.
        let before = self.members.range::<[u8], _>((Bound::Unbounded, Bound::Included(path)));
        before.map(|(member, _)| member).next_back().is_some_and(|nearest| {
            let shared = nearest.iter().zip(path).take_while(|(a, b)| a == b).count();
            let mut ancestors = lineage(path).take_while(|ancestor| ancestor.len() <= shared);
            ancestors.any(|ancestor| self.members.contains_key(ancestor))
        })
    }

    /// Where in `path` the wanted path starts, if the entry is wanted. A format that does not keep
    /// its paths in normal form also gives the `spelling`, which patterns and counts go by.
    pub(crate) fn choose(&mut self, path: &[u8], spelling: Option<&[u8]>) -> Option<usize> {
        self.matches(path, spelling).then(|| self.strip(path, spelling))?
    }

    /// As [`Self::choose`] for an entry, noting whether the stripping has left anything of it.
    pub(crate) fn choose_entry(&mut self, entry: &Entry, spelling: Option<&[u8]>) -> Option<usize> {
        self.matches(&entry.path, spelling).then_some(())?;
        let start = self.strip(&entry.path, spelling);
        let most = if start.is_some() { &mut self.kept } else { &mut self.stripped };
        let weight = if entry.kind == EntryKind::Directory { Met::Directories } else { Met::Files };
        *most = weight.max(*most);
        start
    }

    fn matches(&mut self, path: &[u8], spelling: Option<&[u8]>) -> bool {
        let matches = |patterns: &Patterns| match spelling {
            Some(spelling) => patterns.matches(spelling),
            None => patterns.matches_stored(path),
        };
        let mut is_wanted = !self.is_narrow();
        if !is_wanted {
            is_wanted = matches(&self.included);
            self.unmatched.take_if(|_| is_wanted);
            for ancestor in lineage(path) {
                if let Some(met) = self.members.get_mut(ancestor) {
                    (*met, is_wanted) = (true, true);
                }
            }
        }
        is_wanted && !matches(&self.excluded)
    }

    fn strip(&self, path: &[u8], spelling: Option<&[u8]>) -> Option<usize> {
        if self.strip_components == 0 {
            return Some(0);
        }
        // As in tar, a `.` counts, although `path` does not have it.
        let spelled = path::components(spelling.unwrap_or(path)).filter(|part| !part.is_empty());
        let dots = spelled.take(self.strip_components).filter(|&part| part == path::ROOT).count();
        let start = match self.strip_components - dots {
            0 => 0,
            count => lineage(path).nth(count)?.len() + 1,
        };
        (start < path.len() && path != path::ROOT).then_some(start)
    }

    /// What there is to say at the end of the input.
    pub(crate) fn conclude(&self) -> impl Iterator<Item = Event> {
        let stripped = Warning::AllStripped(self.strip_components);
        let stripped = (self.stripped > self.kept).then_some(Event::Warning(stripped));
        self.unmet().map(Event::Fault).chain(stripped)
    }

    /// An error for each request that nothing has met.
    fn unmet(&self) -> impl Iterator<Item = Error> {
        let members = self.members.iter().filter(|(_, met)| !**met).map(|(member, _)| &member[..]);
        members
            .chain(self.unmatched.as_deref().map(str::as_bytes))
            .map(|path| Error::about(path, Cause::NoSuchMember))
    }
}
