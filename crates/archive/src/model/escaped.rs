use std::fmt::{self, Write};

/// Shows a name so that it cannot disturb a terminal or pass for another name.
///
/// Backslashes, control characters, invisible formatting characters and bytes that are not UTF-8
/// are escaped.
///
/// ```
/// use pleat_archive::Escaped;
///
/// assert_eq!(Escaped(b"caf\xC3\xA9\n\x1B\xFF").to_string(), r"café\n\x1b\xff");
/// assert_eq!(Escaped("a\u{202E}\u{9B}".as_bytes()).to_string(), r"a\u{202e}\u{9b}");
/// ```
#[derive(Debug, Clone, Copy)]
pub struct Escaped<'a>(pub &'a [u8]);

/// Characters that take no room, break lines or reorder what follows.
fn is_invisible(character: char) -> bool {
    matches!(character,
        '\u{AD}' | '\u{61C}' | '\u{180E}' | '\u{200B}'..='\u{200F}' | '\u{2028}'..='\u{202E}'
        | '\u{2060}'..='\u{206F}' | '\u{FEFF}' | '\u{FFF9}'..='\u{FFFB}' | '\u{E0000}'..='\u{E007F}')
}

impl fmt::Display for Escaped<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Nearly every name is plain ASCII, which a test without early exits finds out fastest.
        let is_plain = self
            .0
            .iter()
            .fold(true, |plain, byte| plain & matches!(byte, b' '..=b'[' | b']'..=b'~'));
        if is_plain && let Ok(text) = str::from_utf8(self.0) {
            return out.write_str(text);
        }
        for chunk in self.0.utf8_chunks() {
            let text = chunk.valid();
            let mut plain_from = 0;
            for (at, character) in text.char_indices() {
                if character != '\\' && !character.is_control() && !is_invisible(character) {
                    continue;
                }
                out.write_str(&text[plain_from..at])?;
                plain_from = at + character.len_utf8();
                out.write_char('\\')?;
                match character {
                    '\\' => out.write_char('\\')?,
                    '\n' => out.write_char('n')?,
                    '\r' => out.write_char('r')?,
                    '\t' => out.write_char('t')?,
                    ..='\x7F' => write!(out, "x{:02x}", u32::from(character))?,
                    _ => write!(out, "u{{{:x}}}", u32::from(character))?,
                }
            }
            out.write_str(&text[plain_from..])?;
            chunk.invalid().iter().try_for_each(|byte| write!(out, "\\x{byte:02x}"))?;
        }
        Ok(())
    }
}
