//! The three names of an input: where it is, what is stored, and what patterns see.

use std::path::Path;

use pleat_format::path;

use crate::fs::sys;
use crate::model::PackOptions;

pub(super) struct Input {
    /// The path on the disk, which ends with the stored name.
    pub(super) path: Vec<u8>,
    /// A leading `/` or `../`, which is not stored.
    pub(super) dropped_prefix: Vec<u8>,
    name_len: usize,
    /// As the user wrote it, without closing slashes.
    spelled: Vec<u8>,
    /// Whether a symbolic link here stands for its target.
    pub(super) follow: bool,
}

impl Input {
    pub(super) fn new(input: &Path, options: &PackOptions) -> Self {
        let mut spelled = sys::as_bytes(options.spelled_as.as_deref().unwrap_or(input)).to_vec();
        while spelled.pop_if(|last| *last == b'/').is_some() {}
        let input = sys::as_bytes(input);
        let (dropped_prefix, name) = split(input);
        let path = options.directory.join(sys::as_path(&dropped_prefix)).join(sys::as_path(&name));
        let follow = options.dereference || input.ends_with(b"/") || input.ends_with(b"/.");
        Self { path: sys::into_bytes(path), dropped_prefix, name_len: name.len(), spelled, follow }
    }

    /// Where the stored name starts in `path`, which is the input's or lies under it.
    pub(super) fn name_start(&self, path: &[u8]) -> usize {
        let start = self.path.len() - self.name_len;
        // What lies under `.` is stored without it.
        let is_under_root = path.len() > self.path.len() && self.path[start..] == *path::ROOT;
        if is_under_root { self.path.len() + 1 } else { start }
    }

    /// `path`, which is the input's or lies under it, as the user would spell it.
    pub(super) fn spell(&self, path: &[u8]) -> Vec<u8> {
        [&self.spelled, &path[self.path.len()..]].concat()
    }
}

/// Splits an input into a prefix that only finds it, and the name that is stored.
fn split(input: &[u8]) -> (Vec<u8>, Vec<u8>) {
    let parts: Vec<&[u8]> = path::significant_components(input).collect();
    let (climbing, rest) =
        parts.split_at(parts.iter().rposition(|part| part == b"..").map_or(0, |at| at + 1));
    let mut prefix = if input.starts_with(b"/") { b"/".to_vec() } else { Vec::new() };
    climbing.iter().for_each(|part| prefix.extend([part, &b"/"[..]].concat()));
    (prefix, if rest.is_empty() { path::ROOT.to_vec() } else { rest.join(&b'/') })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn stored_names_are_relative_and_plain() {
        for (input, prefix, name) in [
            ("a/b", "", "a/b"),
            ("./a//b/./", "", "a/b"),
            ("/a", "/", "a"),
            ("../x/../y/z", "../x/../", "y/z"),
            (".", "", "."),
            ("..", "../", "."),
            ("/", "/", "."),
        ] {
            assert_eq!(split(input.as_bytes()), (prefix.into(), name.into()));
        }
    }
}
