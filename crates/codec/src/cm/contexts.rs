//! What the past says about the next byte, for each kind of data (section 11.6).

use super::numbers::hash;

/// Contexts that have bit histories.
pub(super) const CONTEXTS: usize = 9;

/// The contexts of one byte.
pub(super) struct View {
    pub(super) contexts: [u64; CONTEXTS],
    /// Which row of weights the mixer takes from each of its last three sets.
    pub(super) rows: [u8; 3],
    /// A value that the byte may well be near.
    pub(super) guess: u8,
}

pub(super) struct Contexts {
    /// The last eight bytes, the latest lowest.
    pub(super) recent: u64,
    /// A hash of the letters and digits since the last other byte, or 0.
    word: u64,
    previous_word: u64,
    /// The latest bytes, with each run of small letters, capitals or digits as one byte.
    shape: u64,
    /// Where the current line and the one before it start.
    lines: [usize; 2],
    /// The open brackets, the innermost lowest.
    brackets: u64,
    /// The last two bytes that followed each pair of bytes.
    after_pair: Vec<u16>,
}

/// The lowest `count` bytes of `value`.
#[inline(always)]
fn low(value: u64, count: u32) -> u64 {
    value & (u64::MAX >> (64 - 8 * count))
}

/// The byte `distance` before the next one, or 0 if there is none.
#[inline(always)]
fn back(past: &[u8], distance: usize) -> u64 {
    (*past.get(past.len().wrapping_sub(distance)).unwrap_or(&0)).into()
}

impl Contexts {
    pub(super) fn new() -> Self {
        Self {
            recent: 0,
            word: 0,
            previous_word: 0,
            shape: 0,
            lines: [0; 2],
            brackets: 0,
            after_pair: vec![0; 1 << 16],
        }
    }

    /// Takes in `byte`, which makes the past `position` bytes long.
    #[inline(always)]
    pub(super) fn update(&mut self, byte: u8, position: usize) {
        let after_pair = &mut self.after_pair[low(self.recent, 2) as usize];
        *after_pair = *after_pair << 8 | u16::from(byte);
        self.recent = self.recent << 8 | u64::from(byte);
        let class = match byte {
            b'a'..=b'z' | 0x80.. => b'a',
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            _ => byte,
        };
        if matches!(class, b'a' | b'A' | b'0') {
            self.word = hash(self.word << 8 | u64::from(byte | 0x20)).into();
        } else if self.word != 0 {
            (self.previous_word, self.word) = (self.word, 0);
        }
        if class != self.shape as u8 {
            self.shape = self.shape << 8 | u64::from(class);
        }
        match byte {
            b'\n' => self.lines = [position, self.lines[0]],
            b'(' | b'[' | b'{' | b'<' => self.brackets = self.brackets << 8 | u64::from(byte),
            b')' | b']' | b'}' | b'>' => self.brackets >>= 8,
            _ => {}
        }
    }

    #[inline(always)]
    fn after_pair(&self) -> u64 {
        self.after_pair[low(self.recent, 2) as usize].into()
    }

    #[inline(always)]
    pub(super) fn text(&self, past: &[u8]) -> View {
        let Self { recent, word, previous_word, shape, lines, brackets, .. } = *self;
        let last = low(recent, 1);
        let column = (past.len() - lines[0]).min(255) as u64;
        let above = back(past, lines[0] - lines[1]);
        let contexts = [
            low(recent, 3),
            low(recent, 4),
            low(recent, 7),
            word << 8 | last,
            (word ^ previous_word << 24) << 8 | last,
            self.after_pair() << 8 | last,
            shape,
            above << 16 | column << 8 | low(shape, 1),
            word << 32 | low(brackets, 1) << 24 | low(shape, 3),
        ];
        let rows = [last as u8, hash(low(shape, 3)) as u8, column as u8];
        View { contexts, guess: above as u8, rows }
    }

    /// `expected` is the long matcher's byte, or 0.
    #[inline(always)]
    pub(super) fn binary(&self, expected: u8) -> View {
        let recent = self.recent;
        let last = low(recent, 1);
        let contexts = [
            low(recent, 2),
            low(recent, 3),
            low(recent, 6),
            u64::from(expected) << 8 | last,
            recent & 0xFF00_FFFF_FF00,
            self.after_pair() << 8 | last,
            recent & 0xFF00,
            recent & 0xFFFF_0000,
            recent & 0xC0C0_C0C0_C0C0_C0FF,
        ];
        let rows = [last as u8, (recent >> 8) as u8, (recent >> 16) as u8];
        View { contexts, guess: (recent >> 24) as u8, rows }
    }

    #[inline(always)]
    pub(super) fn records(&self, past: &[u8], stride: usize) -> View {
        let recent = self.recent;
        let last = low(recent, 1);
        let column = (past.len() % stride) as u64;
        let (above, higher) = (back(past, stride), back(past, 2 * stride));
        let above_last = back(past, stride + 1);
        let trend = low((2 * above).wrapping_sub(higher), 1);
        let slope = low(last.wrapping_sub(above_last), 1);
        let contexts = [
            low(recent, 2),
            low(recent, 4),
            column,
            last << 16 | column,
            above << 16 | column,
            above << 16 | above_last << 8 | last,
            above << 32 | higher << 24 | back(past, 3 * stride) << 16 | column,
            trend << 16 | column,
            above << 24 | slope << 16 | column,
        ];
        View { contexts, guess: trend as u8, rows: [last as u8, column as u8, above as u8] }
    }
}
