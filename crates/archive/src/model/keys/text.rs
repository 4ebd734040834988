//! Reads the text of a file that holds secrets, and leaves no copy of it in memory.

use std::io::{ErrorKind, Read};

use zeroize::Zeroizing;

use crate::model::error::{Action, Error, KeyFault};

/// The most bytes of a first line, and of a whole file.
const LONGEST_LINE: usize = 4 << 10;
const LONGEST_FILE: usize = 1 << 20;

type Text = Zeroizing<String>;

/// The first line, without its ending. Nothing behind it is read, so the rest of a pipe is left.
pub(super) fn first_line(source: impl Read) -> Result<Text, Error> {
    let has_ended = |bytes: &[u8]| match bytes {
        [0xFF, 0xFE, ..] => bytes.len().is_multiple_of(2) && bytes.ends_with(b"\n\0"),
        [0xFE, 0xFF, ..] => bytes.len().is_multiple_of(2) && bytes.ends_with(b"\0\n"),
        _ => bytes.ends_with(b"\n"),
    };
    let mut line = read(source, (LONGEST_LINE, 1), has_ended)?;
    for ending in ['\n', '\r'] {
        if line.ends_with(ending) {
            line.pop();
        }
    }
    Ok(line)
}

pub(super) fn whole(source: impl Read) -> Result<Text, Error> {
    read(source, (LONGEST_FILE, LONGEST_FILE), |_| false)
}

/// Parses each line that is neither empty nor a comment. There must be one.
pub(super) fn parse_lines<T>(
    text: &str,
    parse: impl Fn(&str) -> Result<T, KeyFault>,
) -> Result<Vec<T>, Error> {
    let lines = text.lines().map(str::trim).zip(1..);
    let keys = (lines.filter(|(line, _)| !line.is_empty() && !line.starts_with('#')))
        .map(|(line, number)| parse(line).map_err(|fault| KeyFault::Line(number, fault.into())))
        .collect::<Result<Vec<T>, _>>()?;
    if keys.is_empty() { Err(KeyFault::NoKey.into()) } else { Ok(keys) }
}

/// Reads up to `longest` bytes, `step` at a time. No buffer grows, since that would leave a copy.
fn read(
    mut source: impl Read,
    (longest, step): (usize, usize),
    has_ended: impl Fn(&[u8]) -> bool,
) -> Result<Text, Error> {
    let (mut buffer, mut len) = (Zeroizing::new(vec![0; longest + 1]), 0);
    while len <= longest && !has_ended(&buffer[..len]) {
        match source.read(&mut buffer[len..(len + step).min(longest + 1)]) {
            Ok(0) => break,
            Ok(count) => len += count,
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) => return Err(Action::Read.failed()(error)),
        }
    }
    if len > longest {
        return Err(KeyFault::TooLong(longest).into());
    }
    Ok(decode(&buffer[..len]).ok_or(KeyFault::NotText)?)
}

/// UTF-8, or what a byte-order mark says.
fn decode(bytes: &[u8]) -> Option<Text> {
    let mut text = Zeroizing::new(String::with_capacity(2 * bytes.len()));
    let (rest, unit): (_, fn([u8; 2]) -> u16) = match bytes {
        [0xFF, 0xFE, rest @ ..] => (rest, u16::from_le_bytes),
        [0xFE, 0xFF, rest @ ..] => (rest, u16::from_be_bytes),
        [0xEF, 0xBB, 0xBF, rest @ ..] | rest => {
            text.push_str(str::from_utf8(rest).ok()?);
            return Some(text);
        }
    };
    let (pairs, []) = rest.as_chunks() else { return None };
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(character.ok()?);
    }
    Some(text)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_first_line_is_the_same_in_any_ending_and_encoding() {
        for file in [
            &b" \xC4\x8Aa "[..],
            b" \xC4\x8Aa \nmore",
            b"\xEF\xBB\xBF \xC4\x8Aa \r\n",
            b"\xFF\xFE \0\x0A\x01a\0 \0\r\0\n\0more",
            b"\xFE\xFF\0 \x01\x0A\0a\0 \0\nmore",
        ] {
            let mut rest = file;
            assert_eq!(first_line(&mut rest).unwrap().as_str(), " \u{10A}a ");
            assert_eq!(rest == b"more", file.ends_with(b"more"));
        }
    }

    #[test]
    fn what_is_endless_or_no_text_is_refused() {
        let endless = || std::io::repeat(b'a');
        assert_eq!(first_line(endless()), Err(KeyFault::TooLong(LONGEST_LINE).into()));
        assert_eq!(whole(endless()), Err(KeyFault::TooLong(LONGEST_FILE).into()));
        for file in [&b"caf\xE9"[..], b"\xFF\xFEa", b"\xFF\xFE\0\xD8"] {
            assert_eq!(first_line(file), Err(KeyFault::NotText.into()));
        }
    }
}
