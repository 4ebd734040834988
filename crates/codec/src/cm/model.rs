//! The model as a whole: how one byte is coded, in either direction (section 11.9).

use super::coder::Coder;
use super::contexts::{CONTEXTS, Contexts, View};
use super::gate::{Forecast, Gate};
use super::history::{LINE, NEXT, Table};
use super::matcher::Matcher;
use super::mixer::{Evidence, LANES, Mixer};
use super::numbers::{GOLDEN, hash};
use super::segments::Content;

/// The matchers hash 16 bytes and 4.
const LONG_STEP: u32 = 4;
const SHORT_STEP: u32 = 16;

/// The size of the model's tables: about the logarithm of the block's length.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Scale(u8);

impl Scale {
    const MIN: u8 = 10;
    const MAX: u8 = 24;
    /// More than all the tables of fixed size together.
    const FIXED_MEMORY: usize = 2 << 20;

    /// The largest scale that a block of `len` bytes may have.
    pub(super) fn largest(len: usize) -> Self {
        let bits = usize::BITS - len.saturating_sub(1).leading_zeros();
        Self((bits as u8).clamp(Self::MIN, Self::MAX))
    }

    pub(super) fn from_byte(byte: u8, len: usize) -> Option<Self> {
        (Self::MIN..=Self::largest(len).0).contains(&byte).then_some(Self(byte))
    }

    pub(super) fn to_byte(self) -> u8 {
        self.0
    }

    /// The logarithm of the number of lines, and of each matcher's positions.
    fn index_bits(self) -> u32 {
        u32::from(self.0) - 1
    }

    pub(super) fn memory(self) -> usize {
        ((LINE + 2 * size_of::<u32>()) << self.index_bits()) + Self::FIXED_MEMORY
    }
}

pub(super) struct Model {
    /// The long matcher, then the short one.
    matchers: [Matcher; 2],
    gate: Gate,
    contexts: Contexts,
    table: Table,
    /// One for each kind of content but noise, made when it is first needed.
    mixers: [Option<Mixer>; 3],
}

impl Model {
    pub(super) fn new(scale: Scale) -> Self {
        Self {
            matchers: [LONG_STEP, SHORT_STEP].map(|step| Matcher::new(step, scale.index_bits())),
            gate: Gate::new(),
            contexts: Contexts::new(),
            table: Table::new(scale.index_bits()),
            mixers: [None, None, None],
        }
    }

    /// Takes in `byte`, the last of `past`.
    #[inline(always)]
    pub(super) fn update(&mut self, content: Content, past: &[u8], byte: u8) {
        for matcher in &mut self.matchers {
            matcher.update(past, byte, content == Content::Noise);
        }
        if content != Content::Noise {
            self.contexts.update(byte, past.len());
        }
    }

    /// Codes the byte that follows `past`, and returns it. A decoder's `byte` is ignored.
    /// There is none if the code spells the very byte that its flag has ruled out.
    #[inline(always)]
    pub(super) fn code(
        &mut self,
        coder: &mut impl Coder,
        content: Content,
        past: &[u8],
        byte: u8,
    ) -> Option<u8> {
        let in_noise = content == Content::Noise;
        let forecast = self.gate.forecast(&self.matchers, self.contexts.recent, in_noise);
        let level = match forecast {
            Some(forecast) if in_noise || forecast.is_nearly_certain() => {
                if coder.code(byte == forecast.expected, forecast.chance) {
                    self.gate.learn(forecast, forecast.expected);
                    return Some(forecast.expected);
                }
                Forecast::REFUTED
            }
            Some(forecast) => forecast.level(),
            None => 0,
        };
        let byte = match self.view(content, past) {
            Some((kind, view)) => self.mix(coder, kind, &view, level, past, byte),
            None => coder.plain(byte),
        };
        if let Some(forecast) = forecast {
            if level == Forecast::REFUTED && byte == forecast.expected {
                return None;
            }
            self.gate.learn(forecast, byte);
        }
        Some(byte)
    }

    /// The number of the mixer and the contexts for `content`.
    #[inline(always)]
    fn view(&self, content: Content, past: &[u8]) -> Option<(usize, View)> {
        match content {
            Content::Noise => None,
            Content::Text => Some((0, self.contexts.text(past))),
            Content::Binary => {
                Some((1, self.contexts.binary(self.matchers[0].expected().unwrap_or(0))))
            }
            Content::Records(stride) => Some((2, self.contexts.records(past, stride))),
        }
    }

    /// Codes a byte as eight mixed bits.
    #[inline(always)]
    fn mix(
        &mut self,
        coder: &mut impl Coder,
        kind: usize,
        view: &View,
        level: u8,
        past: &[u8],
        byte: u8,
    ) -> u8 {
        let mut keys = [0; CONTEXTS];
        for (lane, key) in keys.iter_mut().enumerate() {
            let salt = CONTEXTS * kind + lane;
            *key = hash(view.contexts[lane].wrapping_add(GOLDEN.wrapping_mul(salt as u64)));
        }
        let lines = self.table.lines();
        lines.prefetch(&keys, 0);
        // The second nibble's cache lines depend on the first nibble. A guess at that is right
        // often enough to be worth a prefetch.
        let likely = self.matchers[1].expected().unwrap_or(self.contexts.recent as u8);
        lines.prefetch(&keys, 16 | u32::from(likely) >> 4);
        let mixer = self.mixers[kind].get_or_insert_with(Mixer::new);
        mixer.start_byte();
        let [long, short] = &self.matchers;
        let marked = |matcher: &Matcher| matcher.expected().map_or(0, |byte| 256 | u32::from(byte));
        let expected = [marked(long), marked(short)];
        let strengths = [long.strength() as u8, short.strength() as u8];

        // A 1 followed by the bits so far.
        let mut partial = 1_u32;
        for nibble in 0..2 {
            let first = if nibble == 0 { 0 } else { partial };
            let mut slots = [lines.slot(keys[0], first); CONTEXTS];
            for lane in 1..CONTEXTS {
                slots[lane] = lines.slot(keys[lane], first);
            }
            let mut node = 1;
            for step in 0..4 {
                let shift = 7 - 4 * nibble - step;
                if shift == 4 {
                    lines.prefetch(&keys, partial * 2);
                    long.prefetch_candidate(past);
                    short.prefetch_candidate(past);
                }
                // 0 if the matcher expects nothing or has been wrong in this byte, else 2 plus the
                // bit that it expects.
                let vote = |expected: u32| {
                    u8::from(expected >> (shift + 1) == partial)
                        * (2 | (expected >> shift) as u8 & 1)
                };
                let votes = [vote(expected[0]), vote(expected[1])];
                let mut cells = [0; LANES];
                for lane in 0..CONTEXTS {
                    cells[lane] = slots[lane].history(node).get();
                }
                cells[CONTEXTS..].copy_from_slice(&[
                    strengths[0] * 4 + votes[0],
                    strengths[1] * 4 + votes[1],
                    view.guess.wrapping_sub(((partial * 2 + 1) << shift) as u8),
                ]);
                let seen = cells[..6].iter().fold(0, |seen, &cell| seen * 2 + u8::from(cell != 0));
                let [first, second, third] = view.rows;
                let rows = [
                    level * 16 + votes[0] * 4 + votes[1],
                    partial as u8,
                    seen * 4 + step as u8,
                    first,
                    second,
                    third,
                ];
                let evidence = Evidence { step, cells, rows, map: partial as u8 };

                let bit = mixer.code(coder, byte >> shift & 1 == 1, &evidence);

                let next = &NEXT[usize::from(bit)];
                for lane in 0..CONTEXTS {
                    slots[lane].history(node).set(next[usize::from(cells[lane])]);
                }
                node = node * 2 + usize::from(bit);
                partial = partial * 2 + u32::from(bit);
            }
        }
        partial as u8
    }
}
