//! Section 4.8: the paths that an archive may hold.

use std::collections::BTreeMap;

use crate::catalog::{Kind, Record};
use crate::conventions::{Limit, Refusal, Result};

/// The entry that holds a path at present.
struct Holder {
    number: usize,
    is_directory: bool,
}

#[derive(Default)]
pub(crate) struct Paths {
    holders: BTreeMap<Vec<u8>, Holder>,
}

fn forbid(applies: bool, rule: &'static str) -> Result<()> {
    if applies { Err(Refusal::ForbiddenPath(rule)) } else { Ok(()) }
}

impl Paths {
    pub(crate) fn add(&mut self, record: &Record, number: usize) -> Result<()> {
        let path = &record.path[..];
        let components = || path.split(|&byte| byte == b'/');
        let is_directory = record.kind == Kind::Directory;
        let is_root = is_directory && path == b".";
        let is_odd = components().any(|component| matches!(component, b"" | b"." | b".."));
        let is_taken = self.holders.contains_key(path);
        forbid(is_odd && !is_root, "4.8: a component is empty, . or ..")?;
        forbid(components().count() as u64 > Limit::COMPONENTS.0, "4.8: too many components")?;
        forbid(is_taken && !record.replaces, "4.8: the path is taken")?;
        forbid(self.lies_under_non_directory(path), "4.8: the path lies under a non-directory")?;
        let buries = !is_directory && !is_taken && self.has_entries_under(path);
        forbid(buries, "4.8: earlier entries lie under a non-directory")?;
        self.holders.insert(record.path.clone(), Holder { number, is_directory });
        Ok(())
    }

    /// The number of the entry that a hard link at `path` is another name for.
    pub(crate) fn link_target(&self, path: &[u8], target: &[u8]) -> Result<usize> {
        let holder =
            self.holders.get(target).filter(|holder| !holder.is_directory && target != path);
        holder
            .map(|holder| holder.number)
            .ok_or(Refusal::ForbiddenPath("4.8: a hard link's target"))
    }

    fn lies_under_non_directory(&self, path: &[u8]) -> bool {
        let mut slashes = (0..path.len()).filter(|&i| path[i] == b'/');
        slashes.any(|i| self.holders.get(&path[..i]).is_some_and(|holder| !holder.is_directory))
    }

    fn has_entries_under(&self, path: &[u8]) -> bool {
        let start = [path, b"/"].concat();
        self.holders.range(start.clone()..).next().is_some_and(|(next, _)| next.starts_with(&start))
    }
}
