//! The rules for stored paths: relative, in raw bytes, with `/` between components.

use crate::limits;

/// The path of the directory that an archive is extracted into.
pub const ROOT: &[u8] = b".";

/// Why a path may not stand in an archive.
#[derive(Debug, Clone, Copy, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each message documents its variant")]
pub enum PathFault {
    #[error("the path is absolute")]
    Absolute,
    #[error("the path has an empty component")]
    EmptyComponent,
    #[error("the path has a `.` or `..` component")]
    DotComponent,
    #[error("the path holds a NUL")]
    Nul,
    #[error("the path is over the limit of {} bytes", limits::PATH)]
    TooLong,
    #[error("the path is over the limit of {} components", limits::DEPTH)]
    TooDeep,
    #[error("the path occurs twice in the archive")]
    Repeated,
    #[error("the path lies under an entry that is not a directory")]
    UnderNonDirectory,
    #[error("earlier entries lie under the path, and it is not a directory")]
    AboveEntries,
    #[error("the hard link's target is not an earlier entry")]
    LinkTarget,
}

/// Checks the rules that a path must meet on its own. [`ROOT`] does not meet them.
pub fn check(path: &[u8]) -> Result<(), PathFault> {
    if path.len() > limits::PATH {
        return Err(PathFault::TooLong);
    }
    if path.starts_with(b"/") {
        return Err(PathFault::Absolute);
    }
    if memchr::memchr(0, path).is_some() {
        return Err(PathFault::Nul);
    }
    // Only a component that is empty or starts with a dot can be wrong, and few do.
    let follows_slash = path.iter().zip(path.iter().skip(1));
    let is_suspect = follows_slash
        .fold(false, |suspect, (&a, &b)| suspect | (a == b'/') & matches!(b, b'/' | b'.'));
    if !is_suspect
        && path.len() < limits::DEPTH
        && matches!(path, [first, .., last] if *first != b'.' && *last != b'/')
    {
        return Ok(());
    }
    components(path).enumerate().try_for_each(|(depth, component)| match component {
        b"" => Err(PathFault::EmptyComponent),
        b"." | b".." => Err(PathFault::DotComponent),
        _ if depth == limits::DEPTH => Err(PathFault::TooDeep),
        _ => Ok(()),
    })
}

/// The parts of `path` between slashes.
pub fn components(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    path.split(|&byte| byte == b'/')
}

/// The components of a path as a user or a tar spells it: `./a//b/` has `a` and `b`.
pub fn significant_components(path: &[u8]) -> impl Iterator<Item = &[u8]> {
    components(path).filter(|component| !matches!(*component, b"" | b"."))
}

/// The stored form of a spelled path: `./a//b/` is `a/b`, and `./` is [`ROOT`]. A `..` stays.
pub fn normalise(spelling: &[u8]) -> Vec<u8> {
    let parts: Vec<_> = significant_components(spelling).collect();
    if parts.is_empty() { ROOT.into() } else { parts.join(&b'/') }
}

/// The parent, which is empty at the top level, and the last component.
pub fn split(path: &[u8]) -> (&[u8], &[u8]) {
    match memchr::memrchr(b'/', path) {
        Some(slash) => (&path[..slash], &path[slash + 1..]),
        None => (b"", path),
    }
}

/// Whether `path` is `ancestor` or lies under it.
pub fn is_within(path: &[u8], ancestor: &[u8]) -> bool {
    matches!(path.strip_prefix(ancestor), Some([] | [b'/', ..]))
}

pub(crate) fn shared_prefix(a: &[u8], b: &[u8]) -> usize {
    a.iter().zip(b).take_while(|(a, b)| a == b).count()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_could_leave_a_directory_are_refused() {
        assert_eq!(check(b"a/..b/\xFF\n"), Ok(()));
        assert_eq!(check(b"/a"), Err(PathFault::Absolute));
        assert_eq!(check(b"a/../b"), Err(PathFault::DotComponent));
        assert_eq!(check(b"./a"), Err(PathFault::DotComponent));
        assert_eq!(check(b"a//b"), Err(PathFault::EmptyComponent));
        assert_eq!(check(b"a/"), Err(PathFault::EmptyComponent));
        assert_eq!(check(b""), Err(PathFault::EmptyComponent));
        assert_eq!(check(b"a\0"), Err(PathFault::Nul));
        assert_eq!(check(&vec![b'a'; limits::PATH + 1]), Err(PathFault::TooLong));
        assert_eq!(check(&vec![&b"a"[..]; limits::DEPTH].join(&b'/')), Ok(()));
        assert_eq!(check(&vec![&b"a"[..]; limits::DEPTH + 1].join(&b'/')), Err(PathFault::TooDeep));
    }

    #[test]
    fn within_means_whole_components() {
        assert!(is_within(b"a/b", b"a") && is_within(b"a", b"a"));
        assert!(!is_within(b"ab", b"a") && !is_within(b"a", b"a/b"));
    }
}
