//! Which entries are wanted, and under which paths.

use std::collections::BTreeMap;

use pleat_format::path;

use super::ReadOptions;
use super::error::{Cause, Error};
use super::patterns::Patterns;

pub(crate) struct Selection {
    /// Literal paths, and whether each has been met.
    members: BTreeMap<Vec<u8>, bool>,
    included: Patterns,
    /// The patterns to include, until one has matched.
    unmatched: Option<String>,
    excluded: Patterns,
    strip_components: usize,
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

    /// Where in `path` the wanted path starts, if the entry is wanted.
    pub(crate) fn choose(&mut self, path: &[u8]) -> Option<usize> {
        if self.is_narrow() {
            let mut is_wanted = self.included.matches_stored(path);
            self.unmatched.take_if(|_| is_wanted);
            for ancestor in lineage(path) {
                if let Some(met) = self.members.get_mut(ancestor) {
                    (*met, is_wanted) = (true, true);
                }
            }
            is_wanted.then_some(())?;
        }
        if self.excluded.matches_stored(path) {
            return None;
        }
        match self.strip_components {
            0 => Some(0),
            count => lineage(path)
                .nth(count)
                .map(|stripped| stripped.len() + 1)
                .filter(|&start| start < path.len()),
        }
    }

    /// An error for each request that nothing has met.
    pub(crate) fn unmet(&self) -> impl Iterator<Item = Error> {
        let members = self.members.iter().filter(|(_, met)| !**met).map(|(member, _)| &member[..]);
        members
            .chain(self.unmatched.as_deref().map(str::as_bytes))
            .map(|path| Error::about(path, Cause::NoSuchMember))
    }
}
