//! Patterns as GNU tar's `--exclude` reads them in a UTF-8 locale.
//!
//! One matches any run of whole components, so it takes in all that lies under a directory, and
//! `*` and `?` also match `/`. Beyond what tar does, `{a,b}` gives alternatives and a closing slash
//! is dropped.

use pleat_format::path;

use super::automaton::{Automaton, States, Token};
use super::bracket::{Bracket, Dialect, Malformed};
use super::{SLASH, Unit};
use crate::model::{Cause, Error};

/// Added to a byte that is not UTF-8, to give it a unit that no character has.
const STRAY_BYTE: Unit = char::MAX as Unit + 1;

pub(crate) struct Patterns {
    automaton: Automaton,
    is_empty: bool,
}

impl Patterns {
    pub(crate) fn new(patterns: &[String]) -> Result<Self, Error> {
        let mut automaton = Automaton::default();
        for (number, pattern) in patterns.iter().enumerate() {
            let units = pattern_units(pattern.trim_end_matches('/')).ok_or_else(|| {
                Cause::InvalidOption(format!("invalid pattern {pattern:?}: it holds a NUL"))
            })?;
            if let Some(tokens) = tokens(&units).filter(|tokens| !tokens.is_empty()) {
                automaton.add(pair_braces(tokens), number);
            }
        }
        Ok(Self { automaton, is_empty: patterns.is_empty() })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.is_empty
    }

    /// Whether a name matches as tar would see it: as a tar's member or an operand spells it.
    pub(crate) fn matches(&self, mut spelled: &[u8]) -> bool {
        while let [rest @ .., b'/'] = spelled {
            spelled = rest;
        }
        !self.is_empty && self.run(spelled, States::default())
    }

    /// Whether a path matches as a pleat archive stores it. The archive does not say whether the
    /// path began with `./` or `/`, so a pattern that does is matched from the top.
    pub(crate) fn matches_stored(&self, path: &[u8]) -> bool {
        if self.is_empty {
            return false;
        }
        let mut states = States::default();
        if self.automaton.has_literal(path::ROOT) {
            return true;
        } else if path == path::ROOT {
            return self.run(b"", states);
        }
        self.automaton.start(b"./", &mut states);
        self.automaton.start(b"/", &mut states);
        self.run(path, states)
    }

    fn run(&self, name: &[u8], mut states: States) -> bool {
        let automaton = &self.automaton;
        let has_matched = |states: &States| automaton.matched(states).next().is_some();
        automaton.start(b"", &mut states);
        let mut follows_slash = false;
        for unit in name_units(name) {
            if unit != SLASH && follows_slash {
                automaton.start(b"", &mut states);
            } else if unit == SLASH && has_matched(&states) {
                return true;
            }
            if !states.is_empty() {
                automaton.read(unit, &mut states);
            }
            follows_slash = unit == SLASH;
        }
        has_matched(&states)
    }
}

fn name_units(name: &[u8]) -> impl Iterator<Item = Unit> {
    name.utf8_chunks().flat_map(|chunk| {
        let strays = chunk.invalid().iter().map(|&byte| STRAY_BYTE + Unit::from(byte));
        chunk.valid().chars().map(Unit::from).chain(strays)
    })
}

/// No name holds a NUL, so in a pattern it marks the next character's number as a stray byte.
fn pattern_units(pattern: &str) -> Option<Vec<Unit>> {
    let (mut characters, mut units) = (pattern.chars(), Vec::new());
    while let Some(character) = characters.next() {
        units.push(match character {
            '\0' => STRAY_BYTE + Unit::from(u8::try_from(characters.next()?).ok()?),
            _ => character.into(),
        });
    }
    Some(units)
}

/// The tokens of a pattern, unless it is one that can match nothing. Braces need not pair up.
fn tokens(mut rest: &[Unit]) -> Option<Vec<Token>> {
    let (mut tokens, mut has_wildcard) = (Vec::new(), false);
    while let Some(&unit) = rest.split_off_first() {
        let character = char::from_u32(unit);
        has_wildcard |= matches!(character, Some('*' | '?' | '['));
        tokens.push(match character {
            Some('*') if tokens.last() == Some(&Token::Star) => continue,
            Some('*') => Token::Star,
            Some('?') => Token::One(Bracket::any(Dialect::Tar)),
            Some('[') => match Bracket::parse(rest, Dialect::Tar) {
                Ok((set, after)) => {
                    rest = after;
                    Token::One(set)
                }
                Err(Malformed::Unclosed) => Token::Literal(unit),
                Err(Malformed::Invalid) => return None,
            },
            // A last backslash stands for itself only where tar compares plain names.
            Some('\\') if rest.is_empty() && has_wildcard => return None,
            Some('\\') => Token::Literal(*rest.split_off_first().unwrap_or(&unit)),
            Some('{') => Token::Open,
            Some(',') => Token::Or,
            Some('}') => Token::Close,
            _ => Token::Literal(unit),
        });
    }
    Some(tokens)
}

/// As in a shell, braces and commas are plain characters except in a closed pair with a comma.
fn pair_braces(mut tokens: Vec<Token>) -> Vec<Token> {
    // The places of each open brace and its commas.
    let mut open: Vec<Vec<usize>> = Vec::new();
    let mut plain = Vec::new();
    for (place, token) in tokens.iter().enumerate() {
        match token {
            Token::Open => open.push(vec![place]),
            Token::Or => open.last_mut().unwrap_or(&mut plain).push(place),
            Token::Close => match open.pop().unwrap_or_default() {
                places if places.len() > 1 => {}
                places => plain.extend(places.into_iter().chain([place])),
            },
            _ => {}
        }
    }
    for place in open.into_iter().flatten().chain(plain) {
        let character = match tokens[place] {
            Token::Open => '{',
            Token::Or => ',',
            _ => '}',
        };
        tokens[place] = Token::Literal(character.into());
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patterns(pattern: &str) -> Patterns {
        Patterns::new(&[pattern.into()]).unwrap()
    }

    #[test]
    fn a_pattern_matches_whole_components_anywhere() {
        for (pattern, matching, other) in [
            ("*.o", &b"x/\xFF\n.o/b"[..], &b"a.old"[..]),
            ("build/out/", b"x/build/out/y", b"rebuild/out"),
            ("./tmp", b"./tmp/", b"./home/tmp"),
            ("/tmp", b"/tmp/x", b"/var/tmp"),
            ("d/*", b"d/x", b"d/"),
            ("caf?", "café".as_bytes(), b"caf"),
            ("caf??", b"caf\xE9s", "café".as_bytes()),
            ("[äé]*", "élan".as_bytes(), "über".as_bytes()),
            ("caf\0\u{E9}", b"caf\xE9", "café".as_bytes()),
            ("*.{c,h{,pp}}", b"a.hpp", b"a.cpp"),
            ("{a}", b"{a}", b"a"),
            ("{a,{b,c}", b"{a,c", b"a"),
            (r"\{a,b}", b"{a,b}", b"a"),
        ] {
            assert!(patterns(pattern).matches(matching), "{pattern}");
            assert!(!patterns(pattern).matches(other), "{pattern}");
        }
    }

    #[test]
    fn a_stored_path_is_matched_from_the_top_by_a_pattern_that_starts_there() {
        for (pattern, matching, other) in [
            ("./tmp", "tmp/x", "home/tmp"),
            ("/tmp/", "tmp", "home/tmp"),
            ("{./a,b}", "a", "x/a"),
            (".*", "x/.hidden", "x/plain"),
            (".*", ".hidden", "."),
            ("./*", "x", "."),
            ("*/tmp", "home/tmp", "tmp"),
        ] {
            assert!(patterns(pattern).matches_stored(matching.as_bytes()), "{pattern}");
            assert!(!patterns(pattern).matches_stored(other.as_bytes()), "{pattern}");
        }
        for everything in [".", "./", "*"] {
            assert!([&b"."[..], b"a/b"].iter().all(|it| patterns(everything).matches_stored(it)));
        }
    }

    #[test]
    fn patterns_that_would_make_a_search_backtrack_for_ever_are_answered() {
        let name = "a".repeat(250);
        for piece in ["*a", "{a,a}", "{,a}", "{*,?}", "*[a]"] {
            let pattern = patterns(&(piece.repeat(250) + "b"));
            assert!(!pattern.matches(name.as_bytes()), "{piece}");
            assert!(pattern.matches(format!("{name}b").as_bytes()), "{piece}");
        }
        assert!(patterns(&("{a,".repeat(50_000) + &"}".repeat(50_000))).matches(b"a"));
    }
}
