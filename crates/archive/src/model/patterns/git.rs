//! The rules of one `.gitignore` file, as gitignore(5) describes them.

use std::sync::Arc;

use super::automaton::{Automaton, States, Token};
use super::bracket::{Bracket, Dialect, take};
use super::{SLASH, Unit};

/// What `**/` matches: any number of whole directories.
const ANY_DIRECTORIES: [Token; 5] =
    [Token::Open, Token::Or, Token::Star, Token::Literal(SLASH), Token::Close];

struct Rule {
    is_negated: bool,
    is_for_directories: bool,
}

struct RuleSet {
    automaton: Automaton,
    rules: Vec<Rule>,
    ignores_case: bool,
}

/// A file's rules as they apply in one directory: the file's own, or one below it.
#[derive(Clone)]
pub(crate) struct GitRules {
    set: Arc<RuleSet>,
    /// After the path from the file's directory to this one.
    states: States,
}

impl GitRules {
    pub(crate) fn parse(text: &[u8], ignores_case: bool) -> Self {
        let mut set = RuleSet { automaton: Automaton::default(), rules: Vec::new(), ignores_case };
        let text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text);
        for line in text.split(|&byte| byte == b'\n').filter(|line| !line.starts_with(b"#")) {
            let line = line.strip_suffix(b"\r").unwrap_or(line);
            set.add(trim_spaces(line.split(|&byte| byte == 0).next().unwrap_or(line)));
        }
        let mut states = States::default();
        set.automaton.start(b"", &mut states);
        Self { set: Arc::new(set), states }
    }

    /// Whether the last rule that matches `name` ignores it, if any rule does match.
    pub(crate) fn verdict(&self, name: &[u8], is_directory: bool) -> Option<bool> {
        let RuleSet { automaton, rules, .. } = &*self.set;
        let applies = |&number: &usize| is_directory || !rules[number].is_for_directories;
        let last = automaton.matched(&self.after(name)).filter(applies).max()?;
        Some(!rules[last].is_negated)
    }

    /// The rules in the subdirectory `name`, unless none can match there.
    pub(crate) fn under(&self, name: &[u8]) -> Option<Self> {
        let mut states = self.after(name);
        self.set.automaton.read(SLASH, &mut states);
        (!states.is_empty()).then(|| Self { set: Arc::clone(&self.set), states })
    }

    fn after(&self, name: &[u8]) -> States {
        let mut states = self.states.clone();
        name.iter().for_each(|&byte| self.set.automaton.read(self.set.fold(byte), &mut states));
        states
    }

    /// Whether one pattern matches all of `path`, as the conditions in git's configuration do.
    pub(crate) fn matches_whole(pattern: &[u8], path: &[u8], ignores_case: bool) -> bool {
        let rules = Self::parse(&[b"/", pattern].concat(), ignores_case);
        rules.verdict(path, true) == Some(true)
    }
}

/// Drops closing spaces, but not one that follows a backslash.
fn trim_spaces(line: &[u8]) -> &[u8] {
    let len = line.iter().rposition(|&byte| byte != b' ').map_or(0, |last| last + 1);
    let backslashes = line[..len].iter().rev().take_while(|&&byte| byte == b'\\').count();
    &line[..line.len().min(len + backslashes % 2)]
}

impl RuleSet {
    fn fold(&self, byte: u8) -> Unit {
        if self.ignores_case { byte.to_ascii_lowercase() } else { byte }.into()
    }

    fn add(&mut self, line: &[u8]) {
        let pattern = line.strip_prefix(b"!").unwrap_or(line);
        let rule =
            Rule { is_negated: line.starts_with(b"!"), is_for_directories: line.ends_with(b"/") };
        let pattern = pattern.strip_suffix(b"/").unwrap_or(pattern);
        let lead = if pattern.contains(&b'/') { &[][..] } else { &ANY_DIRECTORIES };
        let pattern = pattern.strip_prefix(b"/").unwrap_or(pattern);
        if let Some(tokens) = self.tokens(pattern).filter(|tokens| !tokens.is_empty()) {
            self.automaton.add(lead.iter().cloned().chain(tokens), self.rules.len());
            self.rules.push(rule);
        }
    }

    /// The tokens of a pattern, unless it is malformed, and so matches nothing.
    fn tokens(&self, pattern: &[u8]) -> Option<Vec<Token>> {
        let dialect = Dialect::Git { ignores_case: self.ignores_case };
        let units: Vec<Unit> = pattern.iter().copied().map(Unit::from).collect();
        let (mut rest, mut tokens) = (&units[..], Vec::new());
        while let Some(&unit) = rest.split_off_first() {
            match unit as u8 {
                b'*' => {
                    let mut is_double = false;
                    while take(&mut rest, "*") {
                        is_double = true;
                    }
                    let starts_component =
                        matches!(tokens.last(), None | Some(Token::Literal(SLASH) | Token::Close));
                    match is_double && starts_component {
                        true if take(&mut rest, "/") => tokens.extend(ANY_DIRECTORIES),
                        true if rest.is_empty() || take(&mut &*rest, "\\/") => {
                            tokens.push(Token::Star);
                        }
                        _ => tokens.push(Token::StarInComponent),
                    }
                }
                b'?' => tokens.push(Token::One(Bracket::any(dialect))),
                b'[' => {
                    let (set, after) = Bracket::parse(rest, dialect).ok()?;
                    tokens.push(Token::One(set));
                    rest = after;
                }
                b'\\' => tokens.push(Token::Literal(*rest.split_off_first()?)),
                byte => tokens.push(Token::Literal(self.fold(byte))),
            }
        }
        Some(tokens)
    }
}
