//! Section 11.6: the contexts.

use super::functions::{G, hash, tail};

pub(super) const CONTEXTS: usize = 9;

/// What a segment holds, unless it is noise (11.1).
#[derive(Clone, Copy)]
pub(super) enum Content {
    Text,
    Binary,
    Records { stride: usize },
}

impl Content {
    pub(super) fn kind(self) -> usize {
        match self {
            Self::Text => 0,
            Self::Binary => 1,
            Self::Records { .. } => 2,
        }
    }
}

pub(super) struct Prediction {
    pub(super) keys: [usize; CONTEXTS],
    pub(super) selectors: [usize; 3],
    pub(super) guess: usize,
}

/// Contexts, selectors and a guess, before they are hashed or taken modulo 256.
type Given = ([u64; CONTEXTS], [u64; 3], u64);

#[derive(Default)]
pub(super) struct Contexts {
    followers: Vec<u16>,
    pub(super) recent: u64,
    word: u64,
    previous_word: u64,
    shape: u64,
    line: usize,
    previous_line: usize,
    brackets: u64,
}

impl Contexts {
    pub(super) fn new() -> Self {
        Self { followers: vec![0; 1 << 16], ..Self::default() }
    }

    pub(super) fn take_in(&mut self, b: u8, i: usize) {
        let class = match b {
            b'a'..=b'z' | 128.. => b'a',
            b'A'..=b'Z' => b'A',
            b'0'..=b'9' => b'0',
            _ => b,
        };
        self.followers[tail(self.recent, 2) as usize] = ((self.pair() << 8) | u64::from(b)) as u16;
        self.recent = (self.recent << 8) | u64::from(b);
        if matches!(class, b'a' | b'A' | b'0') {
            self.word = hash((self.word << 8) | u64::from(b) | 32);
        } else if self.word != 0 {
            (self.previous_word, self.word) = (self.word, 0);
        }
        if u64::from(class) != tail(self.shape, 1) {
            self.shape = (self.shape << 8) | u64::from(class);
        }
        match b {
            b'\n' => (self.previous_line, self.line) = (self.line, i + 1),
            b'(' | b'[' | b'{' | b'<' => self.brackets = (self.brackets << 8) | u64::from(b),
            b')' | b']' | b'}' | b'>' => self.brackets >>= 8,
            _ => {}
        }
    }

    /// For the byte that follows `data`. `expected` is the long matcher's.
    pub(super) fn predict(
        &self,
        content: Content,
        data: &[u8],
        expected: Option<u8>,
    ) -> Prediction {
        let (contexts, selectors, guess) = match content {
            Content::Text => self.text(data),
            Content::Binary => self.binary(expected.unwrap_or(0).into()),
            Content::Records { stride } => self.records(data, stride),
        };
        let key = |j: usize| {
            let salt = ((CONTEXTS * content.kind() + j) as u64).wrapping_mul(G);
            hash(contexts[j].wrapping_add(salt)) as usize
        };
        let low_byte = |x: u64| tail(x, 1) as usize;
        Prediction {
            keys: std::array::from_fn(key),
            selectors: selectors.map(low_byte),
            guess: low_byte(guess),
        }
    }

    fn last(&self) -> u64 {
        tail(self.recent, 1)
    }

    fn pair(&self) -> u64 {
        self.followers[tail(self.recent, 2) as usize].into()
    }

    fn text(&self, data: &[u8]) -> Given {
        let (recent, word, shape, last) = (self.recent, self.word, self.shape, self.last());
        let column = (data.len() - self.line).min(255) as u64;
        let above = back(data, self.line - self.previous_line);
        let contexts = [
            tail(recent, 3),
            tail(recent, 4),
            tail(recent, 7),
            (word << 8) | last,
            ((word ^ (self.previous_word << 24)) << 8) | last,
            (self.pair() << 8) | last,
            shape,
            (above << 16) | (column << 8) | tail(shape, 1),
            (word << 32) | (tail(self.brackets, 1) << 24) | tail(shape, 3),
        ];
        (contexts, [last, hash(tail(shape, 3)), column], above)
    }

    fn binary(&self, e: u64) -> Given {
        let (recent, last) = (self.recent, self.last());
        let contexts = [
            tail(recent, 2),
            tail(recent, 3),
            tail(recent, 6),
            (e << 8) | last,
            recent & 0xFF00_FFFF_FF00,
            (self.pair() << 8) | last,
            recent & 0xFF00,
            recent & 0xFFFF_0000,
            recent & 0xC0C0_C0C0_C0C0_C0FF,
        ];
        (contexts, [last, recent >> 8, recent >> 16], recent >> 24)
    }

    fn records(&self, data: &[u8], stride: usize) -> Given {
        let (back, last) = (|d| back(data, d), self.last());
        let column = (data.len() % stride) as u64;
        let above = back(stride);
        let trend = (2 * above).wrapping_sub(back(2 * stride)) % 256;
        let slope = last.wrapping_sub(back(stride + 1)) % 256;
        let contexts = [
            tail(self.recent, 2),
            tail(self.recent, 4),
            column,
            (last << 16) | column,
            (above << 16) | column,
            (above << 16) | (back(stride + 1) << 8) | last,
            (above << 32) | (back(2 * stride) << 24) | (back(3 * stride) << 16) | column,
            (trend << 16) | column,
            (above << 24) | (slope << 16) | column,
        ];
        (contexts, [last, column, above], trend)
    }
}

fn back(data: &[u8], d: usize) -> u64 {
    if (1..=data.len()).contains(&d) { data[data.len() - d].into() } else { 0 }
}
