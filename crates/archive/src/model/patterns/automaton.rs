//! Matches any number of patterns against a name in one pass.
//!
//! The patterns form a tree in which those that start alike share states. A name is read unit by
//! unit, with the set of all states that it may be in. Nothing is tried twice, so a unit costs at
//! most the size of the patterns, and patterns that the name does not resemble cost nothing.

use std::collections::HashMap;

use super::bracket::Bracket;
use super::{SLASH, Unit};

#[derive(Clone, PartialEq, Eq)]
pub(super) enum Token {
    Literal(Unit),
    /// One unit of a set.
    One(Bracket),
    /// Any units.
    Star,
    /// Any units but slashes.
    StarInComponent,
    /// The `{`, `,` and `}` of alternatives. They must pair up.
    Open,
    Or,
    Close,
}

/// Most states lie in the middle of one pattern's plain text, and are kept small for long lists.
#[derive(Default)]
struct State {
    /// The unit that leads to the state just after this one.
    next: Option<Unit>,
    ways: Option<Box<Ways>>,
}

/// The other ways out of a state.
#[derive(Default)]
struct Ways {
    /// In order of unit.
    literals: Vec<(Unit, usize)>,
    brackets: Vec<(Bracket, usize)>,
    /// Later states that are reached without reading a unit.
    skips: Vec<usize>,
    /// The star that reads units while staying in this state.
    star: Option<Token>,
    /// The numbers of the patterns that end here.
    ends: Vec<usize>,
}

pub(super) struct Automaton {
    states: Vec<State>,
    /// Lets patterns that have the same alternatives share what follows them.
    joins: HashMap<Vec<usize>, usize>,
}

/// The states that an automaton may be in.
#[derive(Clone, Default)]
pub(super) struct States(Vec<usize>);

const START: usize = 0;

impl Default for Automaton {
    fn default() -> Self {
        Self { states: vec![State::default()], joins: HashMap::new() }
    }
}

impl Automaton {
    pub(super) fn add(&mut self, tokens: impl IntoIterator<Item = Token>, number: usize) {
        let mut at = START;
        // For each open brace, where its alternatives start and where those so far have ended.
        let mut braces: Vec<(usize, Vec<usize>)> = Vec::new();
        for token in tokens {
            match token {
                Token::Open => braces.push((at, Vec::new())),
                Token::Or => {
                    let (fork, ends) = braces.last_mut().expect("braces pair up");
                    ends.push(std::mem::replace(&mut at, *fork));
                }
                Token::Close => {
                    let (_, mut ends) = braces.pop().expect("braces pair up");
                    ends.push(at);
                    at = self.join(ends);
                }
                token => at = self.extend(at, token),
            }
        }
        self.states[at].ways_mut().ends.push(number);
    }

    /// The state in which alternatives that end in `ends` meet.
    fn join(&mut self, ends: Vec<usize>) -> usize {
        *self.joins.entry(ends).or_insert_with_key(|ends| {
            let join = self.states.len();
            self.states.push(State::default());
            ends.iter().for_each(|&end| self.states[end].ways_mut().skips.push(join));
            join
        })
    }

    /// The state that `token` leads to from `from`, which is made if no pattern has it yet.
    fn extend(&mut self, from: usize, token: Token) -> usize {
        let (state, new) = (&self.states[from], self.states.len());
        let Ways { brackets, skips, .. } = state.ways();
        let known = match &token {
            Token::Literal(unit) => self.after_literal(from, *unit),
            Token::One(set) => brackets.iter().find(|it| it.0 == *set).map(|it| it.1),
            star => {
                skips.iter().copied().find(|&to| self.states[to].ways().star.as_ref() == Some(star))
            }
        };
        if let Some(known) = known {
            return known;
        }
        let (state, mut next) = (&mut self.states[from], State::default());
        match token {
            Token::Literal(unit) if new == from + 1 => state.next = Some(unit),
            Token::Literal(unit) => {
                let literals = &mut state.ways_mut().literals;
                literals.insert(literals.partition_point(|it| it.0 < unit), (unit, new));
            }
            Token::One(set) => state.ways_mut().brackets.push((set, new)),
            star => {
                state.ways_mut().skips.push(new);
                next.ways_mut().star = Some(star);
            }
        }
        self.states.push(next);
        new
    }

    fn after_literal(&self, at: usize, unit: Unit) -> Option<usize> {
        let state = &self.states[at];
        if state.next == Some(unit) {
            return Some(at + 1);
        }
        let literals = &state.ways().literals;
        literals.binary_search_by_key(&unit, |it| it.0).ok().map(|index| literals[index].1)
    }

    fn after_literals(&self, text: &[u8]) -> Option<usize> {
        text.iter().try_fold(START, |at, &byte| self.after_literal(at, byte.into()))
    }

    /// Whether one of the patterns is exactly `text`.
    pub(super) fn has_literal(&self, text: &[u8]) -> bool {
        self.after_literals(text).is_some_and(|at| !self.states[at].ways().ends.is_empty())
    }

    /// Adds the states of the patterns that start with exactly `prefix`, just after it.
    pub(super) fn start(&self, prefix: &[u8], states: &mut States) {
        states.0.extend(self.after_literals(prefix));
        self.close(states);
    }

    /// Moves on by one unit.
    pub(super) fn read(&self, unit: Unit, states: &mut States) {
        let before = states.0.len();
        for index in 0..before {
            let at = states.0[index];
            let ways = self.states[at].ways();
            states.0.extend(self.after_literal(at, unit));
            states.0.extend(ways.brackets.iter().filter(|it| it.0.contains(unit)).map(|it| it.1));
            match ways.star {
                Some(Token::StarInComponent) if unit == SLASH => {}
                Some(_) => states.0.push(at),
                None => {}
            }
        }
        states.0.drain(..before);
        self.close(states);
    }

    /// Adds what skips lead to, and leaves the set in order, with each state in it once.
    fn close(&self, States(states): &mut States) {
        states.sort_unstable();
        states.dedup();
        let mut index = 0;
        while let Some(&at) = states.get(index) {
            // A skip leads to a later state, so this loop comes to that state too.
            for &to in &self.states[at].ways().skips {
                if let Err(place) = states.binary_search(&to) {
                    states.insert(place, to);
                }
            }
            index += 1;
        }
    }

    /// The numbers of the patterns that match what has been read.
    pub(super) fn matched(&self, states: &States) -> impl Iterator<Item = usize> {
        states.0.iter().flat_map(|&at| &self.states[at].ways().ends).copied()
    }
}

impl State {
    fn ways(&self) -> &Ways {
        static NONE: Ways = Ways {
            literals: Vec::new(),
            brackets: Vec::new(),
            skips: Vec::new(),
            star: None,
            ends: Vec::new(),
        };
        self.ways.as_deref().unwrap_or(&NONE)
    }

    fn ways_mut(&mut self) -> &mut Ways {
        self.ways.get_or_insert_default()
    }
}

impl States {
    /// Whether no pattern can match any more.
    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}
