//! Sets of units, as `[a-z]`, `[![:digit:]]` and `?` spell them.

use std::ops::RangeInclusive;

use super::{SLASH, Unit};

/// Whose reading of a bracket is wanted. They differ in the corners.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Dialect {
    /// That of `fnmatch`, on characters.
    Tar,
    /// On bytes, and never a slash. If case is ignored, names come in lower case.
    Git { ignores_case: bool },
}

type Class = (&'static str, fn(char) -> bool);

const CLASSES: [Class; 12] = [
    ("alnum", char::is_alphanumeric),
    ("alpha", |it| it.is_alphanumeric() && !it.is_ascii_digit()),
    ("blank", |it| it == '\t' || (is_space(it) && !it.is_control())),
    ("cntrl", char::is_control),
    ("digit", |it| it.is_ascii_digit()),
    ("graph", is_graphic),
    ("lower", char::is_lowercase),
    ("print", |it| !it.is_control()),
    ("punct", |it| is_graphic(it) && !it.is_alphanumeric()),
    ("space", is_space),
    ("upper", char::is_uppercase),
    ("xdigit", |it| it.is_ascii_hexdigit()),
];

/// The C library does not count the spaces that forbid a line break.
fn is_space(character: char) -> bool {
    character.is_whitespace() && !matches!(character, '\u{85}' | '\u{A0}' | '\u{2007}' | '\u{202F}')
}

fn is_graphic(character: char) -> bool {
    !character.is_control() && !is_space(character)
}

#[derive(Clone, PartialEq, Eq)]
pub(super) struct Bracket {
    dialect: Dialect,
    is_negated: bool,
    ranges: Vec<RangeInclusive<Unit>>,
    /// Places in [`CLASSES`].
    classes: Vec<usize>,
}

/// Why a `[` starts no set.
pub(super) enum Malformed {
    Unclosed,
    /// It names a class that does not exist, or ends in the middle of something.
    Invalid,
}

/// Takes `text` from the start of `rest`, if it is there.
pub(super) fn take(rest: &mut &[Unit], text: &str) -> bool {
    let is_there = rest.iter().copied().take(text.len()).eq(text.bytes().map(Unit::from));
    *rest = &rest[if is_there { text.len() } else { 0 }..];
    is_there
}

impl Bracket {
    /// What `?` matches.
    pub(super) fn any(dialect: Dialect) -> Self {
        Self { dialect, is_negated: true, ranges: Vec::new(), classes: Vec::new() }
    }

    /// Reads the set that follows a `[`, and returns what follows its `]`.
    pub(super) fn parse(mut rest: &[Unit], dialect: Dialect) -> Result<(Self, &[Unit]), Malformed> {
        let is_negated = take(&mut rest, "!") || take(&mut rest, "^");
        let mut set = Self { is_negated, ..Self::any(dialect) };
        // A `]` that comes first is a member.
        loop {
            set.add_member(&mut rest)?;
            if take(&mut rest, "]") {
                return Ok((set, rest));
            }
        }
    }

    fn add_member(&mut self, rest: &mut &[Unit]) -> Result<(), Malformed> {
        if let Some(name) = self.take_class(rest) {
            let name = if self.ignores_case() && name == "upper" { "lower" } else { &name };
            let class = CLASSES.iter().position(|class| class.0 == name);
            self.classes.push(class.ok_or(Malformed::Invalid)?);
            return Ok(());
        }
        if let Some(only) = self.take_enclosed(rest, "[=", "=]") {
            self.ranges.push(only..=only);
            return Ok(());
        }
        let first = self.take_unit(rest)?;
        let mut ahead = *rest;
        let is_range = take(&mut ahead, "-") && !take(&mut ahead, "]");
        // Git tries the first unit before it sees that a range follows, which may be empty.
        if !is_range || self.dialect != Dialect::Tar {
            self.ranges.push(first..=first);
        }
        if is_range {
            let last = self.take_unit(&mut ahead).map_err(|_| Malformed::Invalid)?;
            *rest = ahead;
            self.ranges.push(first..=last);
            if self.ignores_case() {
                let capitals = (b'A'..=b'Z').filter(|&it| (first..=last).contains(&it.into()));
                let small = capitals.map(|it| Unit::from(it.to_ascii_lowercase()));
                self.ranges.extend(small.map(|it| it..=it));
            }
        }
        Ok(())
    }

    fn ignores_case(&self) -> bool {
        self.dialect == Dialect::Git { ignores_case: true }
    }

    /// Takes `[:name:]`.
    fn take_class(&self, rest: &mut &[Unit]) -> Option<String> {
        let mut ahead = *rest;
        take(&mut ahead, "[:").then_some(())?;
        let letters = ahead.iter().map_while(|&unit| char::from_u32(unit));
        let name: String = letters.take_while(char::is_ascii_lowercase).collect();
        ahead = &ahead[name.len()..];
        take(&mut ahead, ":]").then(|| *rest = ahead).map(|()| name)
    }

    /// Takes `[=x=]` or `[.x.]`, which stand for `x` alone.
    fn take_enclosed(&self, rest: &mut &[Unit], open: &str, close: &str) -> Option<Unit> {
        let mut ahead = *rest;
        (self.dialect == Dialect::Tar && take(&mut ahead, open)).then_some(())?;
        let &unit = ahead.split_off_first()?;
        take(&mut ahead, close).then(|| *rest = ahead).map(|()| unit)
    }

    fn take_unit(&self, rest: &mut &[Unit]) -> Result<Unit, Malformed> {
        if let Some(unit) = self.take_enclosed(rest, "[.", ".]") {
            return Ok(unit);
        }
        if self.dialect == Dialect::Tar && take(rest, "[.") {
            return Err(Malformed::Invalid);
        }
        let at_end = if take(rest, "\\") { Malformed::Invalid } else { Malformed::Unclosed };
        rest.split_off_first().copied().ok_or(at_end)
    }

    pub(super) fn contains(&self, unit: Unit) -> bool {
        let is_git = self.dialect != Dialect::Tar;
        let character = char::from_u32(unit).filter(|it| !is_git || it.is_ascii());
        let is_in_class = |&class: &usize| character.is_some_and(CLASSES[class].1);
        let is_listed = self.ranges.iter().any(|range| range.contains(&unit))
            || self.classes.iter().any(is_in_class);
        is_listed != self.is_negated && !(is_git && unit == SLASH)
    }
}
