//! Which nibbles a sequence and a literal are made of, and the context of each.

use super::nibble::{Nibble, SYMBOLS};
use super::rans::{Coder, cost_of};
use crate::lz::layout::{LITERAL_ESCAPE, REPEATS};

/// How fast distributions learn, as shifts. Literals change more from one file to the next.
const SEQUENCE_RATE: u32 = 7;
const LITERAL_RATE: u32 = 5;

/// Added to the literal field of a sequence whose distance is new.
const NEW: usize = 8;
/// The first nibble of a length is the length itself below this. With this, one more nibble is added,
/// and with the next, the length is a byte.
const MIDDLE: usize = 14;
/// Kinds of distance: the repeats, and then new distances by the high nibble of their class.
const KINDS: usize = 32;
/// What a length's first nibble counts as, in the context of the next length.
const LENGTH_GROUPS: [u8; SYMBOLS] = [0, 0, 0, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2, 2, 3, 3];

/// A sequence as in a batch: long lengths and extra bits are coded apart.
#[derive(Clone, Copy, Default)]
pub(crate) struct Sequence {
    pub(crate) run: u8,
    /// Less the minimum.
    pub(crate) length: u8,
    pub(crate) class: u8,
}

/// What a literal is predicted by.
#[derive(Clone, Copy)]
pub(crate) struct Surroundings {
    pub(crate) previous: u8,
    /// The byte that the latest match would have gone on with.
    pub(crate) matched: u8,
    /// Whether it comes right after that match, and so is unlikely to be that byte.
    pub(crate) is_first: bool,
}

impl Surroundings {
    /// Those of the byte at `position`, after a match at `distance`. Before the data are zeros.
    #[inline(always)]
    pub(crate) fn at(data: &[u8], position: usize, distance: usize, is_first: bool) -> Self {
        let back = |distance| data.get(position.wrapping_sub(distance)).copied().unwrap_or(0);
        Self { previous: back(1), matched: back(distance), is_first }
    }
}

/// The distribution of a byte's high nibble, and that of its low one for each.
#[derive(Clone, Copy)]
struct Byte {
    high: Nibble,
    low: [Nibble; SYMBOLS],
}

pub(crate) struct Model {
    sequences: Box<Sequences>,
    by_previous: Box<[Byte; 256]>,
    by_matched: Box<[Byte; 512]>,
    /// The kind, the literal field and the length group of the sequence before.
    last: [usize; 3],
}

struct Sequences {
    heads: [[Nibble; NEW]; KINDS],
    runs: Byte,
    distances: [[Nibble; KINDS]; SYMBOLS],
    low_classes: [Nibble; SYMBOLS],
    lengths: [[[Nibble; 4]; 4]; KINDS],
    middle_lengths: [Nibble; KINDS],
    long_lengths: [Byte; 2],
}

#[inline(always)]
fn code(coder: &mut impl Coder, distribution: &mut Nibble, symbol: usize) -> usize {
    let symbol = coder.code(distribution, symbol);
    distribution.learn(symbol, SEQUENCE_RATE);
    symbol
}

#[inline(always)]
fn code_mixed(coder: &mut impl Coder, [a, b]: [&mut Nibble; 2], symbol: usize) -> usize {
    let symbol = coder.code(&a.mixed(b), symbol);
    a.learn(symbol, LITERAL_RATE);
    b.learn(symbol, LITERAL_RATE);
    symbol
}

impl Byte {
    const EVEN: Self = Self { high: Nibble::EVEN, low: [Nibble::EVEN; _] };

    #[inline(always)]
    fn code(&mut self, coder: &mut impl Coder, byte: u8) -> u8 {
        let high = code(coder, &mut self.high, usize::from(byte) / SYMBOLS);
        let low = code(coder, &mut self.low[high % SYMBOLS], usize::from(byte) % SYMBOLS);
        (high * SYMBOLS + low) as u8
    }
}

fn boxed<const N: usize>() -> Box<[Byte; N]> {
    vec![Byte::EVEN; N].try_into().unwrap_or_else(|_| unreachable!("it has the length"))
}

/// The bytes that a model takes.
pub(crate) const MODEL_MEMORY: usize = size_of::<Sequences>() + (256 + 512) * size_of::<Byte>();

impl Model {
    pub(crate) fn new() -> Self {
        let sequences = Box::new(Sequences {
            heads: [[Nibble::EVEN; _]; _],
            runs: Byte::EVEN,
            distances: [[Nibble::EVEN; _]; _],
            low_classes: [Nibble::EVEN; _],
            lengths: [[[Nibble::EVEN; _]; _]; _],
            middle_lengths: [Nibble::EVEN; _],
            long_lengths: [Byte::EVEN; _],
        });
        Self { sequences, by_previous: boxed(), by_matched: boxed(), last: [0; 3] }
    }

    /// Codes `given`, or decodes a sequence, whose class is over the highest if it is invalid.
    #[inline(always)]
    pub(crate) fn sequence(&mut self, coder: &mut impl Coder, given: Sequence) -> Sequence {
        let (tables, [last_kind, last_field, last_length]) = (&mut *self.sequences, self.last);
        let (given_class, given_length) = (usize::from(given.class), usize::from(given.length));
        let head =
            usize::from(given.run.min(LITERAL_ESCAPE)) + NEW * usize::from(given_class >= REPEATS);
        let head = code(coder, &mut tables.heads[last_kind % KINDS][last_field % NEW], head);
        let field = head % NEW;
        let run = match field as u8 {
            LITERAL_ESCAPE => tables.runs.code(coder, given.run),
            run => run,
        };

        let distances = &mut tables.distances[head % SYMBOLS][last_kind % KINDS];
        let (kind, class) = if head < NEW {
            let class = code(coder, distances, given_class);
            (class, if class < REPEATS { class } else { u8::MAX.into() })
        } else {
            let new = given_class.wrapping_sub(REPEATS);
            let high = code(coder, distances, new / SYMBOLS) % SYMBOLS;
            let low = code(coder, &mut tables.low_classes[high], new % SYMBOLS);
            (REPEATS + high, (REPEATS + high * SYMBOLS + low).min(u8::MAX.into()))
        };

        let first = given_length.min(MIDDLE) + usize::from(given_length >= MIDDLE + SYMBOLS);
        let first = code(coder, &mut tables.lengths[kind][field.min(3)][last_length % 4], first);
        let length = match first {
            ..MIDDLE => first as u8,
            MIDDLE => {
                let rest = given_length.wrapping_sub(MIDDLE);
                (MIDDLE + code(coder, &mut tables.middle_lengths[kind], rest)) as u8
            }
            _ => tables.long_lengths[head / NEW % 2].code(coder, given.length),
        };
        self.last = [kind, field, LENGTH_GROUPS[first % SYMBOLS].into()];
        Sequence { run, length, class: class as u8 }
    }

    #[inline(always)]
    pub(crate) fn literal(
        &mut self,
        coder: &mut impl Coder,
        around: Surroundings,
        given: u8,
    ) -> u8 {
        let a = &mut self.by_previous[usize::from(around.previous)];
        let b =
            &mut self.by_matched[usize::from(around.matched) + 256 * usize::from(around.is_first)];
        let high =
            code_mixed(coder, [&mut a.high, &mut b.high], usize::from(given) / SYMBOLS) % SYMBOLS;
        let low =
            code_mixed(coder, [&mut a.low[high], &mut b.low[high]], usize::from(given) % SYMBOLS);
        (high * SYMBOLS + low) as u8
    }

    /// About what a literal would cost now.
    #[inline(always)]
    pub(crate) fn literal_cost(&self, around: Surroundings, byte: u8) -> u32 {
        let a = &self.by_previous[usize::from(around.previous)];
        let b = &self.by_matched[usize::from(around.matched) + 256 * usize::from(around.is_first)];
        let (high, low) = (usize::from(byte) / SYMBOLS, usize::from(byte) % SYMBOLS);
        let cost =
            |a: &Nibble, b: &Nibble, symbol| cost_of((a.range(symbol).1 + b.range(symbol).1) / 2);
        cost(&a.high, &b.high, high) + cost(&a.low[high], &b.low[high], low)
    }
}
