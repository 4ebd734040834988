//! The few settings that bear on what git ignores, from the files that git-config(1) describes.

use std::iter::{self, Peekable};

use pleat_format::path;

use super::layout::{GitDirectory, read_line};
use super::{join, read_text, resolve};
use crate::fs::sys;
use crate::model::GitRules;

const SHA1_LEN: usize = 20;
const SHA256_LEN: usize = 32;
/// Ends files that include each other.
const MOST_FILES: usize = 100;

pub(super) struct Config<'a> {
    pub(super) excludes_file: Option<Vec<u8>>,
    pub(super) ignores_case: bool,
    pub(super) hash_len: usize,
    has_worktree_file: bool,
    git: Option<&'a GitDirectory>,
    files_read: usize,
}

fn variable(name: &str) -> Option<Vec<u8>> {
    std::env::var_os(name).map(|value| sys::into_bytes(value.into()))
}

/// `path` with the home directory in place of a leading `~`.
fn expand(path: &[u8]) -> Option<Vec<u8>> {
    match path {
        [b'~', rest @ ..] if rest.starts_with(b"/") => Some([&variable("HOME")?, rest].concat()),
        _ => Some(path.into()),
    }
}

fn user_file(name: &str) -> Option<Vec<u8>> {
    let base = variable("XDG_CONFIG_HOME").filter(|base| !base.is_empty());
    Some(join(&base.or_else(|| expand(b"~/.config"))?, format!("git/{name}").as_bytes()))
}

/// A key without a value is true.
fn is_true(value: Option<&[u8]>) -> bool {
    let is_false = |value: &[u8]| {
        [&b"false"[..], b"no", b"off"].iter().any(|word| value.eq_ignore_ascii_case(word))
            || value.iter().all(|&byte| byte == b'0')
    };
    !value.is_some_and(is_false)
}

impl<'a> Config<'a> {
    /// Reads the system's settings, the user's, the repository's and the environment's, in that order.
    pub(super) fn load(git: Option<&'a GitDirectory>) -> Self {
        let mut config = Self {
            excludes_file: user_file("ignore"),
            ignores_case: false,
            hash_len: SHA1_LEN,
            has_worktree_file: false,
            git,
            files_read: 0,
        };
        let mut files = Vec::new();
        if !variable("GIT_CONFIG_NOSYSTEM").is_some_and(|value| is_true(Some(&value))) {
            files.push(variable("GIT_CONFIG_SYSTEM").unwrap_or(b"/etc/gitconfig".into()));
        }
        match variable("GIT_CONFIG_GLOBAL") {
            Some(file) => files.push(file),
            None => files.extend(user_file("config").into_iter().chain(expand(b"~/.gitconfig"))),
        }
        files.extend(git.map(|git| join(&git.common, b"config")));
        files.iter().for_each(|file| config.read(file));
        if let Some(git) = git.filter(|_| config.has_worktree_file) {
            config.read(&join(&git.own, b"config.worktree"));
        }
        let count = std::env::var("GIT_CONFIG_COUNT").ok().and_then(|count| count.parse().ok());
        for number in 0..count.unwrap_or(0_usize) {
            let Some(key) = variable(&format!("GIT_CONFIG_KEY_{number}")) else { break };
            config.set(&key, variable(&format!("GIT_CONFIG_VALUE_{number}")).as_deref(), b"");
        }
        config
    }

    fn read(&mut self, file: &[u8]) {
        self.files_read += 1;
        if let Some(text) = (self.files_read <= MOST_FILES).then(|| read_text(file)).flatten() {
            let directory = &file[..file.len() - path::split(file).1.len()];
            parse(&text, |key, value| self.set(key, value, directory));
        }
    }

    /// Takes a setting from a file in `directory`.
    fn set(&mut self, key: &[u8], value: Option<&[u8]>, directory: &[u8]) {
        let lower_key = key.to_ascii_lowercase();
        let is_included = match &lower_key[..] {
            b"core.excludesfile" => return self.excludes_file = value.and_then(expand),
            b"core.ignorecase" => return self.ignores_case = is_true(value),
            b"extensions.worktreeconfig" => return self.has_worktree_file = is_true(value),
            b"extensions.objectformat" => {
                return self.hash_len =
                    if value == Some(b"sha256") { SHA256_LEN } else { SHA1_LEN };
            }
            b"include.path" => true,
            other => {
                let rest = other.strip_prefix(b"includeif.");
                rest.and_then(|rest| rest.strip_suffix(b".path")).is_some_and(|condition| {
                    let as_written = &key[b"includeif.".len()..][..condition.len()];
                    self.holds(as_written, directory) == Some(true)
                })
            }
        };
        if let Some(file) = value.and_then(expand).filter(|_| is_included) {
            self.read(&join(directory, &file));
        }
    }

    /// Whether the condition of an `includeIf` in a file in `directory` holds, if that is known.
    fn holds(&self, condition: &[u8], directory: &[u8]) -> Option<bool> {
        let git = self.git?;
        let real = |path: &[u8]| resolve(path).ok().map(sys::into_bytes);
        let (kind, pattern) = condition.split_at(condition.iter().position(|&it| it == b':')? + 1);
        let (mut pattern, subject) = match kind {
            b"gitdir:" | b"gitdir/i:" => {
                let pattern = match pattern {
                    [b'~', b'/', rest @ ..] => join(&real(&variable("HOME")?)?, rest),
                    [b'.', b'/', rest @ ..] => join(&real(directory)?, rest),
                    _ => join(b"**", pattern),
                };
                (pattern, real(&git.own)?)
            }
            b"onbranch:" => {
                let head = read_line(&join(&git.own, b"HEAD"))?;
                (pattern.into(), head.strip_prefix(b"ref: refs/heads/")?.into())
            }
            _ => return None,
        };
        if pattern.ends_with(b"/") {
            pattern.extend(b"**");
        }
        Some(GitRules::matches_whole(&pattern, &subject, kind == b"gitdir/i:"))
    }
}

/// Calls `set` with each `section.subsection.name` and its value.
fn parse(text: &[u8], mut set: impl FnMut(&[u8], Option<&[u8]>)) {
    let text = text.strip_prefix("\u{FEFF}".as_bytes()).unwrap_or(text);
    let is_in_line_end = |at: usize| text[at..].starts_with(b"\r\n");
    let mut bytes = (0..text.len()).filter(|&at| !is_in_line_end(at)).map(|at| text[at]).peekable();
    let mut section = Vec::new();
    while let Some(first) = bytes.next() {
        if first == b'[' {
            section = parse_section(&mut bytes);
        } else if first.is_ascii_alphabetic() {
            let mut key = [&section[..], &[b'.', first]].concat();
            let is_in_name = |byte: &u8| byte.is_ascii_alphanumeric() || *byte == b'-';
            key.extend(iter::from_fn(|| bytes.next_if(is_in_name)));
            while bytes.next_if(|byte| matches!(byte, b' ' | b'\t')).is_some() {}
            set(&key, bytes.next_if_eq(&b'=').map(|_| parse_value(&mut bytes)).as_deref());
        } else if !first.is_ascii_whitespace() {
            bytes.find(|&byte| byte == b'\n');
        }
    }
}

/// Reads `section "subsection"]` as `section.subsection`.
fn parse_section(bytes: &mut impl Iterator<Item = u8>) -> Vec<u8> {
    let (mut section, mut is_quoted) = (Vec::new(), false);
    while let Some(byte) = bytes.next().filter(|&byte| byte != b'\n') {
        match (byte, is_quoted) {
            (b']', false) => break,
            (b' ' | b'\t', false) => {}
            (b'"', _) => {
                is_quoted = !is_quoted;
                section.extend(is_quoted.then_some(b'.'));
            }
            (b'\\', true) => section.extend(bytes.next()),
            _ => section.push(byte),
        }
    }
    section
}

fn parse_value(bytes: &mut Peekable<impl Iterator<Item = u8>>) -> Vec<u8> {
    // Spaces at either end count only in quotes.
    let (mut value, mut len, mut is_quoted) = (Vec::new(), 0, false);
    while let Some(byte) = bytes.next_if(|byte| is_quoted || !matches!(byte, b'#' | b';')) {
        match byte {
            b'\n' => break,
            b' ' | b'\t' if !is_quoted => {
                value.extend((len > 0).then_some(byte));
                continue;
            }
            b'"' => is_quoted = !is_quoted,
            b'\\' => value.extend(match bytes.next() {
                Some(b'\n') => None,
                Some(b'n') => Some(b'\n'),
                Some(b't') => Some(b'\t'),
                Some(b'b') => Some(0x08),
                other => other,
            }),
            _ => value.push(byte),
        }
        len = value.len();
    }
    value.truncate(len);
    value
}
