use globset::{Candidate, GlobBuilder, GlobSet, GlobSetBuilder};

use super::error::{Cause, Error};

/// Patterns as tar's `--exclude` reads them: one matches any run of whole components, so it
/// takes in all that lies under a directory, and `*` also matches `/`.
pub(crate) struct Patterns(GlobSet);

impl Patterns {
    pub(crate) fn new(patterns: &[String]) -> Result<Self, Error> {
        let invalid = |pattern: &str, error: globset::Error| {
            Cause::InvalidOption(format!("invalid pattern {pattern:?}: {}", error.kind()))
        };
        let mut set = GlobSetBuilder::new();
        for pattern in patterns {
            let core = pattern.trim_start_matches("./").trim_matches('/');
            for (before, after) in [("", ""), ("*/", ""), ("", "/*"), ("*/", "/*")] {
                let glob = GlobBuilder::new(&format!("{before}{core}{after}"))
                    .backslash_escape(true)
                    .build();
                set.add(glob.map_err(|error| invalid(pattern, error))?);
            }
        }
        Ok(Self(set.build().map_err(|error| invalid(&patterns.join(" "), error))?))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Whether a name matches as tar would see it: as a tar's member or an operand spells it.
    pub(crate) fn matches(&self, spelled: &[u8]) -> bool {
        !self.is_empty() && self.0.is_match_candidate(&Candidate::from_bytes(spelled))
    }

    /// Whether a path matches as a pleat archive stores it.
    pub(crate) fn matches_stored(&self, path: &[u8]) -> bool {
        self.matches(path)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_matches_whole_components_anywhere() {
        let globs = Patterns::new(&["*.o".into(), "./build/out/".into()]).unwrap();
        for path in [&b"a.o"[..], b"x/\xFF\n.o", b"a.o/b", b"build/out", b"x/build/out/y"] {
            assert!(globs.matches(path));
        }
        for path in [&b"a.old"[..], b"rebuild/out", b"build/outer", b"build"] {
            assert!(!globs.matches(path));
        }
    }
}
