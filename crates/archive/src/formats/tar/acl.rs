//! Access control lists as the text that tars hold: `user::rw-,user:ann:r--:1001,group::---,…`.
//!
//! GNU tar puts newlines between the rules. star and bsdtar put commas, and an id behind each name.

use crate::formats::tar_fields::{decimal, number};
use crate::model::acl::{Acl, Rule, Who};

/// As many as fit the largest attribute that Linux allows.
const MOST_RULES: usize = 8191;
const ALL_RIGHTS: u32 = 0o7;
const LETTERS: [(u8, u32); 3] = [(b'r', 4), (b'w', 2), (b'x', 1)];
/// Stands for a name that this system does not know. No user or group has this id.
const UNKNOWN: u32 = u32::MAX;

/// How to look up the system's users and groups.
#[derive(Clone, Copy)]
pub(crate) struct Accounts {
    pub(crate) user_id: fn(&[u8]) -> Option<u32>,
    pub(crate) group_id: fn(&[u8]) -> Option<u32>,
    pub(crate) user_name: fn(u32) -> Option<Vec<u8>>,
    pub(crate) group_name: fn(u32) -> Option<Vec<u8>>,
}

/// Why a text gives no list that Linux would take.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Unusable {
    /// It names someone unknown, or someone twice. These permission bits give nobody more than it.
    Names {
        permissions: u32,
    },
    Malformed,
}

/// Reads a list. If it needs a mask and has none, the group's bits of `mode` are that.
pub(super) fn parse(text: &[u8], mode: u32, accounts: &Accounts) -> Result<Acl, Unusable> {
    let rules = rule_texts(text).take(MOST_RULES + 1).map(|text| parse_rule(text, accounts));
    let mut acl = Acl(rules.collect::<Option<_>>().ok_or(Unusable::Malformed)?);
    if acl.0.iter().any(|rule| is_named(rule.who)) && acl.rights_of(Who::Mask).is_none() {
        acl.0.push(Rule { who: Who::Mask, rights: mode >> 3 & ALL_RIGHTS });
    }
    acl.0.sort();
    let permissions = acl.permissions_without().filter(|_| acl.0.len() <= MOST_RULES);
    let permissions = permissions.ok_or(Unusable::Malformed)?;
    let is_unknown = |rule: &Rule| matches!(rule.who, Who::User(UNKNOWN) | Who::Group(UNKNOWN));
    if acl.0.iter().any(is_unknown) || acl.0.windows(2).any(|pair| pair[0].who == pair[1].who) {
        return Err(Unusable::Names { permissions });
    }
    Ok(acl)
}

/// The rights that a list gives the owning group, if it has a rule for that.
pub(super) fn owning_group_rights(text: &[u8]) -> Option<u32> {
    rule_texts(text).find_map(|rule| parse_rights(rule.strip_prefix(b"group::")?))
}

fn rule_texts(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    let lines = text.split(|byte| b"\n\0".contains(byte));
    let bare = lines.filter_map(|line| line.split(|&byte| byte == b'#').next());
    let rules = bare.flat_map(|line| line.split(|&byte| byte == b','));
    rules.map(<[u8]>::trim_ascii).filter(|rule| !rule.is_empty())
}

fn parse_rule(text: &[u8], accounts: &Accounts) -> Option<Rule> {
    let fields: Vec<_> = text.splitn(5, |&byte| byte == b':').map(<[u8]>::trim_ascii).collect();
    // As for an owner, a name that this system knows counts for more than the id behind it.
    let id = |name: &[u8], look_up: fn(&[u8]) -> Option<u32>| {
        let stored = || decimal(fields.get(3)?);
        decimal(name).or_else(|| look_up(&unquoted(name))).or_else(stored).unwrap_or(UNKNOWN)
    };
    let (who, rights) = match fields[..] {
        [b"user" | b"u", b"", rights] => (Who::Owner, rights),
        [b"group" | b"g", b"", rights] => (Who::OwningGroup, rights),
        [b"mask" | b"m", b"", rights] | [b"mask" | b"m", rights] => (Who::Mask, rights),
        [b"other" | b"o", b"", rights] | [b"other" | b"o", rights] => (Who::Others, rights),
        [b"user" | b"u", name, rights, ..] => (Who::User(id(name, accounts.user_id)), rights),
        [b"group" | b"g", name, rights, ..] => (Who::Group(id(name, accounts.group_id)), rights),
        _ => return None,
    };
    Some(Rule { who, rights: parse_rights(rights)? })
}

fn parse_rights(text: &[u8]) -> Option<u32> {
    let bit = |byte: &u8| LETTERS.iter().find(|(letter, _)| letter == byte).map(|(_, bit)| bit);
    let mut letters = text.iter().filter(|&&byte| byte != b'-');
    letters.try_fold(0, |rights, byte| Some(rights | bit(byte)?)).filter(|_| !text.is_empty())
}

/// libacl writes a backslash in a name twice, and a blank or a separator as `\` and three octal digits.
fn unquoted(mut name: &[u8]) -> Vec<u8> {
    let mut plain = Vec::new();
    while let [first, rest @ ..] = name {
        let octal = rest.get(..3).filter(|it| it.iter().all(u8::is_ascii_digit)).and_then(number);
        let (byte, len) = match (first, rest, octal) {
            (b'\\', [b'\\', ..], _) => (b'\\', 2),
            (b'\\', _, Some(byte)) => (byte, 4),
            _ => (*first, 1),
        };
        plain.push(byte);
        name = &name[len..];
    }
    plain
}

/// Writes star's form, which GNU tar and bsdtar both read.
pub(super) fn show(acl: &Acl, accounts: &Accounts) -> String {
    let is_plain = |name: &String| {
        name.starts_with(|it: char| it.is_ascii_alphabetic() || it == '_')
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-.".contains(&byte))
    };
    let show_rule = |&Rule { who, rights }: &Rule| {
        let letter = |(letter, bit)| if rights & bit == 0 { '-' } else { char::from(letter) };
        let rights: String = LETTERS.into_iter().map(letter).collect();
        let (tag, id, name) = match who {
            Who::Owner => return format!("user::{rights}"),
            Who::OwningGroup => return format!("group::{rights}"),
            Who::Mask => return format!("mask::{rights}"),
            Who::Others => return format!("other::{rights}"),
            Who::User(id) => ("user", id, (accounts.user_name)(id)),
            Who::Group(id) => ("group", id, (accounts.group_name)(id)),
        };
        match name.and_then(|name| String::from_utf8(name).ok()).filter(is_plain) {
            Some(name) => format!("{tag}:{name}:{rights}:{id}"),
            None => format!("{tag}:{id}:{rights}"),
        }
    };
    acl.0.iter().map(show_rule).collect::<Vec<_>>().join(",")
}

fn is_named(who: Who) -> bool {
    matches!(who, Who::User(_) | Who::Group(_))
}

/// The list that says no more than these permission bits.
pub(super) fn basic(permissions: u32) -> Acl {
    let classes = [(Who::Owner, 6), (Who::OwningGroup, 3), (Who::Others, 0)];
    Acl(classes.map(|(who, shift)| Rule { who, rights: permissions >> shift & ALL_RIGHTS }).into())
}

#[cfg(test)]
mod tests {
    use super::*;

    const ACCOUNTS: Accounts = Accounts {
        user_id: |name| [&b"ann"[..], b"a\\b c"].iter().position(|it| *it == name)?.try_into().ok(),
        group_id: |name| (name == b"staff").then_some(50),
        user_name: |id| [&b"ann"[..], b"a\\b c"].get(id as usize).map(|name| name.to_vec()),
        group_name: |id| (id == 50).then(|| b"staff".into()),
    };

    fn read(text: &str) -> Result<String, Unusable> {
        parse(text.as_bytes(), 0o660, &ACCOUNTS).map(|acl| show(&acl, &ACCOUNTS))
    }

    #[test]
    fn each_spelling_gives_the_same_list() {
        let list = "user::rw-,user:ann:r--:0,user:1:-w-,group::---,group:staff:rwx:50,mask::rw-,other::---";
        for text in [
            list,
            "user::rw-\nuser:ann:r--\nuser:a\\\\b\\040c:-w-\ngroup::---\ngroup:staff:rwx\t#effective:rw-\nmask::rw-\nother::---\n",
            "user::rw-,group::---,other::---,group:gone:rwx:50,user:gone:-w-:1,user:ann:r--:77",
            "u::wr, u:0:r, u:1:w, g::-, g:50:rwx, m:rw, o:-",
        ] {
            assert_eq!(read(text).as_deref(), Ok(list), "{text}");
        }
    }

    #[test]
    fn a_list_that_cannot_be_kept_gives_nobody_more() {
        for (rules, permissions) in [
            ("u:gone:rw,g::-,m::rw,o::-", 0o600),
            ("u:gone:rw,g::rw,m::r,o::r", 0o644),
            ("u:gone:-,g::r,m::r,o::r", 0o600),
            ("g:gone:-,g::r,m::r,o::r", 0o640),
            ("u:ann:rw,u:0:r,g::rw,m::rw,o::-", 0o640),
        ] {
            assert_eq!(read(&format!("u::rw,{rules}")), Err(Unusable::Names { permissions }));
        }
        let too_long = format!("u::r,g::r,o::r{}", ",u:1:r".repeat(MOST_RULES));
        for text in ["u::r,o::r", "u::r,g::q,o::r", "u::r,g::,o::r", "u::r,g::r,o:1:r", &too_long] {
            assert_eq!(read(text), Err(Unusable::Malformed));
        }
    }
}
