//! Spells sequences as the chunks of chapter 7, and works out what they decode to.

use pleat_reference::adaptive_lz::Context;

use crate::notation::{bits, padded, sized};

const SHORTEST_MATCH: usize = 3;
pub(crate) const LITERAL_ESCAPE: u8 = 7;
pub(crate) const MATCH_ESCAPE: u8 = 31;
const LONG: usize = 255;

#[derive(Clone, Copy)]
pub(crate) enum Distance {
    /// That of the sequence this many back, from 1 to 8.
    Repeat(usize),
    Written(usize),
}

#[derive(Default)]
pub(crate) struct Chunk {
    pub(crate) literals: Vec<u8>,
    /// One for each literal (17.5).
    pub(crate) contexts: Vec<Context>,
    pub(crate) tokens: Vec<u8>,
    pub(crate) classes: Vec<u8>,
    pub(crate) literal_escapes: Vec<u8>,
    pub(crate) match_escapes: Vec<u8>,
    pub(crate) long_lengths: Vec<u8>,
    pub(crate) extra_bits: String,
}

type ByteStream = fn(&[u8]) -> Vec<u8>;

impl Chunk {
    pub(crate) fn stored(&self, stream: ByteStream) -> Vec<u8> {
        let front = fields![self.literals.len(), self.tokens.len(), stream(&self.literals)];
        if self.tokens.is_empty() {
            return front;
        }
        fields![
            front,
            stream(&self.tokens),
            stream(&self.classes),
            self.literal_escapes.len(),
            stream(&self.literal_escapes),
            self.match_escapes.len(),
            stream(&self.match_escapes),
            sized(&self.long_lengths),
            sized(padded(&self.extra_bits)),
        ]
    }
}

pub(crate) struct Script {
    pub(crate) chunks: Vec<Chunk>,
    distances: Vec<usize>,
    pub(crate) output: Vec<u8>,
}

impl Script {
    pub(crate) fn new() -> Self {
        let distances = (1..=8).rev().collect();
        Self { chunks: vec![Chunk::default()], distances, output: Vec::new() }
    }

    pub(crate) fn chunk(&mut self) -> &mut Chunk {
        self.chunks.last_mut().unwrap()
    }

    pub(crate) fn next_chunk(&mut self) {
        self.chunks.push(Chunk::default());
    }

    /// Literals that no sequence takes, and so the last of their chunk.
    pub(crate) fn literals(&mut self, literals: &[u8]) {
        let distance = *self.distances.last().unwrap() as u64;
        for (place, &literal) in literals.iter().enumerate() {
            let context = Context::new(&self.output, distance, place == 0);
            self.chunk().contexts.push(context);
            self.chunk().literals.push(literal);
            self.output.push(literal);
        }
    }

    pub(crate) fn sequence(&mut self, literals: &[u8], length: usize, distance: Distance) {
        self.escaped_sequence(literals, length, distance, [false, false]);
    }

    /// `forced` says whether the run and the length take an escape even if they need none.
    pub(crate) fn escaped_sequence(
        &mut self,
        literals: &[u8],
        length: usize,
        distance: Distance,
        forced: [bool; 2],
    ) {
        let chunk = self.chunks.last_mut().unwrap();
        let mut token_part = |value: usize, escape: u8, forced: bool, escapes: &mut Vec<u8>| {
            if value < escape.into() && !forced {
                return value as u8;
            }
            escapes.push(value.min(LONG) as u8);
            chunk.long_lengths.extend(value.checked_sub(LONG).map_or(vec![], |more| fields![more]));
            escape
        };
        let low = token_part(literals.len(), LITERAL_ESCAPE, forced[0], &mut chunk.literal_escapes);
        let excess = length - SHORTEST_MATCH;
        let high = token_part(excess, MATCH_ESCAPE, forced[1], &mut chunk.match_escapes);
        chunk.tokens.push(high << 3 | low);

        let (class, distance) = match distance {
            Distance::Repeat(back) => (back - 1, self.distances[self.distances.len() - back]),
            Distance::Written(distance) => {
                let (eights, low) = (distance.div_ceil(8), (distance - 1) % 8);
                let width = eights.ilog2();
                chunk.extra_bits += &bits(eights - (1 << width), width);
                (8 * (width as usize + 1) + low, distance)
            }
        };
        chunk.classes.push(class as u8);
        self.literals(literals);
        self.distances.push(distance);
        copy_match(&mut self.output, distance, length);
    }

    pub(crate) fn stored(&self, stream: ByteStream) -> Vec<u8> {
        self.chunks.iter().flat_map(|chunk| chunk.stored(stream)).collect()
    }
}

/// Appends a match. What lies before the start, in a bad recipe, counts as zeros.
pub(crate) fn copy_match(output: &mut Vec<u8>, distance: usize, length: usize) {
    for _ in 0..length {
        output.push(output.len().checked_sub(distance).map_or(0, |source| output[source]));
    }
}
