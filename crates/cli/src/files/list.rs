//! The list of paths that `--files-from` names, as any editor or `find` may have written it.

use std::io::Read;
use std::path::{Path, PathBuf};

use crate::files::source::is_dash;
use crate::sys::path_from;
use crate::ui::failure::Failure;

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
    let mut bytes = Vec::new();
    let read = match is_dash(path) {
        true => crate::sys::Blocking(std::io::stdin()).read_to_end(&mut bytes),
        false => std::fs::File::open(path).and_then(|mut file| file.read_to_end(&mut bytes)),
    };
    read.map_err(Failure::io(path, "read"))?;
    let names = if is_nul_separated { Ok(split(&bytes, 0)) } else { lines(bytes) };
    Ok(names.map_err(|error| Failure::error(path, error))?.into_iter().map(path_from).collect())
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
