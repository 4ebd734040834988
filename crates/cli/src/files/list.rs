//! The lists that `--files-from` and `--exclude-from` name, as any editor or `find` may have
//! written them.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::args::pattern_from;
use crate::files::source::Source;
use crate::sys::path_from;
use crate::ui::failure::Failure;
use crate::ui::units::show_size;

/// Room for a million patterns. Anything larger was named by mistake.
const LARGEST_PATTERN_LIST: u64 = 64 << 20;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
enum ListError {
    #[error("the list looks like UTF-16, but is not valid; save it as UTF-8")]
    Utf16,
    #[error(
        "the list holds NUL bytes; use -0 if they separate the names, or else save it as UTF-8"
    )]
    Nul,
}

pub(crate) fn read(path: &Path, is_nul_separated: bool) -> Result<Vec<PathBuf>, Failure> {
    let bytes = read_bytes(path, u64::MAX)?;
    let names = if is_nul_separated { Ok(split(&bytes, 0)) } else { lines(bytes) };
    Ok(names.map_err(|error| Failure::error(path, error))?.into_iter().map(path_from).collect())
}

/// Patterns, one to a line. As in tar, spaces at the end of a line are dropped.
pub(crate) fn read_patterns(path: &Path) -> Result<Vec<String>, Failure> {
    let lines = lines(read_bytes(path, LARGEST_PATTERN_LIST)?).map_err(|error| match error {
        ListError::Nul => {
            Failure::error(path, "the list holds NUL bytes; put one pattern on each line, in UTF-8")
        }
        ListError::Utf16 => Failure::error(path, error),
    })?;
    Ok(lines.iter().map(|line| pattern_from(line.trim_ascii_end())).collect())
}

fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, Failure> {
    let (mut source, mut bytes) = (Source::open(path)?.take(limit), Vec::new());
    source.read_to_end(&mut bytes).map_err(Failure::io(path, "read"))?;
    match source.limit() {
        0 => Err(Failure::error(path, format_args!("a list must be under {}", show_size(limit)))),
        _ => Ok(bytes),
    }
}

fn split(bytes: &[u8], separator: u8) -> Vec<Vec<u8>> {
    bytes.split(|&byte| byte == separator).filter(|name| !name.is_empty()).map(Vec::from).collect()
}

fn lines(bytes: Vec<u8>) -> Result<Vec<Vec<u8>>, ListError> {
    let text = match &bytes[..] {
        [0xFF, 0xFE, rest @ ..] => from_utf16(rest, u16::from_le_bytes)?,
        [0xFE, 0xFF, rest @ ..] => from_utf16(rest, u16::from_be_bytes)?,
        [0xEF, 0xBB, 0xBF, rest @ ..] => rest.to_vec(),
        // Without a mark, UTF-16 shows in the zero half of a first character that is ASCII.
        [1..=255, 0, _, 0, ..] => {
            from_utf16(&bytes, u16::from_le_bytes).map_err(|_| ListError::Nul)?
        }
        [0, 1..=255, 0, _, ..] => {
            from_utf16(&bytes, u16::from_be_bytes).map_err(|_| ListError::Nul)?
        }
        _ => bytes,
    };
    if text.contains(&0) {
        return Err(ListError::Nul);
    }
    let mut names = split(&text, if text.contains(&b'\n') { b'\n' } else { b'\r' });
    names.iter_mut().for_each(|name| _ = name.pop_if(|last| *last == b'\r'));
    names.retain(|name| !name.trim_ascii().is_empty());
    Ok(names)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>, ListError> {
    let (pairs, []) = bytes.as_chunks() else { return Err(ListError::Utf16) };
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    text.map(String::into_bytes).map_err(|_| ListError::Utf16)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_a_list_gives_the_same_names() {
        let utf16 = |text: &str, unit: fn(u16) -> [u8; 2]| {
            text.encode_utf16().flat_map(unit).collect::<Vec<u8>>()
        };
        for bytes in [
            "a b\ncafé\n".into(),
            "\u{FEFF}a b\r\n\r\n  \r\ncafé".into(),
            "a b\rcafé\r".into(),
            utf16("\u{FEFF}a b\r\ncafé\r\n", u16::to_le_bytes),
            utf16("\u{FEFF}a b\ncafé", u16::to_be_bytes),
            utf16("a b\ncafé", u16::to_le_bytes),
            utf16("a b\ncafé", u16::to_be_bytes),
        ] {
            assert_eq!(lines(bytes), Ok(vec!["a b".into(), "café".into()]));
        }
    }

    #[test]
    fn an_unclear_list_is_refused() {
        assert_eq!(lines(b"one\0two\0".into()), Err(ListError::Nul));
        assert_eq!(lines(b"\xFF\xFEa".into()), Err(ListError::Utf16));
    }
}
