//! Spells the chunks of a script as adaptive ones (chapter 17). The distributions are those of the
//! reference decoder, and the script alone says what they decode to.

use std::collections::VecDeque;

use pleat_reference::adaptive_lz::{
    ADAPTIVE_CHUNK, Distribution, LEAST_STATE, Model, Symbols, TOTAL,
};
use pleat_reference::conventions::Result;

use crate::byte_streams::raw;
use crate::lz_script::{Chunk, LITERAL_ESCAPE, MATCH_ESCAPE, Script};
use crate::notation::{padded, sized};

/// Dictates symbols to a model, and notes the start and the frequency of each.
struct Dictation {
    symbols: VecDeque<u8>,
    noted: Vec<(u32, u32)>,
}

impl Symbols for Dictation {
    fn decode(&mut self, Distribution(starts): &Distribution) -> Result<usize> {
        let symbol = usize::from(self.symbols.pop_front().unwrap());
        self.noted.push((starts[symbol], starts[symbol + 1] - starts[symbol]));
        Ok(symbol)
    }
}

impl Dictation {
    fn of(symbols: impl IntoIterator<Item = u8>) -> Self {
        Self { symbols: symbols.into_iter().collect(), noted: Vec::new() }
    }

    /// Undoes the steps of 17.3, from the last symbol to the first.
    fn stream(&self, mut states: [u32; 2]) -> Vec<u8> {
        let mut words = Vec::new();
        for (turn, &(start, frequency)) in self.noted.iter().enumerate().rev() {
            let state = &mut states[turn % 2];
            if *state / frequency > u32::MAX / TOTAL {
                words.push(*state as u16);
                *state >>= u16::BITS;
            }
            *state = *state / frequency * TOTAL + *state % frequency + start;
        }
        let words = words.into_iter().rev().flat_map(u16::to_le_bytes);
        states.into_iter().flat_map(u32::to_le_bytes).chain(words).collect()
    }
}

fn nibbles(byte: u8) -> [u8; 2] {
    [byte / 16, byte % 16]
}

/// The symbols of 17.4. What has an escape in the chunk takes a whole byte here, needed or not.
fn sequence_symbols(chunk: &Chunk) -> Vec<u8> {
    let (mut runs, mut lengths) = (chunk.literal_escapes.iter(), chunk.match_escapes.iter());
    let mut symbols = Vec::new();
    for (&token, &class) in chunk.tokens.iter().zip(&chunk.classes) {
        let field = token & LITERAL_ESCAPE;
        symbols.push(field + 8 * u8::from(class >= 8));
        if field == LITERAL_ESCAPE {
            symbols.extend(nibbles(*runs.next().unwrap()));
        }
        symbols.extend(class.checked_sub(8).map_or(vec![class], |new| nibbles(new).into()));
        symbols.extend(match token >> 3 {
            length @ ..14 => vec![length],
            length @ 14..=29 => vec![14, length - 14],
            MATCH_ESCAPE => fields![15_u8, nibbles(*lengths.next().unwrap())],
            length => fields![15_u8, nibbles(length)],
        });
    }
    symbols
}

type Alteration = Box<dyn Fn(&mut [Vec<u8>; 2])>;

/// How the rANS streams of a chunk are to be coded.
pub(crate) struct Adaptive {
    pub(crate) sequence_symbols: Vec<u8>,
    /// Of the literals, then of the sequences.
    pub(crate) last_states: [[u32; 2]; 2],
    /// Changes the two streams once they are coded.
    pub(crate) alter: Alteration,
}

impl Adaptive {
    pub(crate) fn of(chunk: &Chunk) -> Self {
        let (sequence_symbols, last_states) = (sequence_symbols(chunk), [[LEAST_STATE; 2]; 2]);
        Self { sequence_symbols, last_states, alter: Box::new(|_| ()) }
    }

    pub(crate) fn stored(self, chunk: &Chunk, model: &mut Model) -> Vec<u8> {
        let mut literals = Dictation::of(chunk.literals.iter().copied().flat_map(nibbles));
        for &context in &chunk.contexts[..chunk.literals.len()] {
            model.literal(&mut literals, context).unwrap();
        }
        // The stream of a bad recipe ends with the symbol that breaks a rule.
        let mut sequences = Dictation::of(self.sequence_symbols);
        while !sequences.symbols.is_empty() && model.sequence(&mut sequences).is_ok() {}
        let mut streams =
            [literals.stream(self.last_states[0]), sequences.stream(self.last_states[1])];
        (self.alter)(&mut streams);
        fields![
            ADAPTIVE_CHUNK,
            chunk.literals.len(),
            chunk.tokens.len(),
            streams.map(sized).concat(),
            sized(&chunk.long_lengths),
            sized(padded(&chunk.extra_bits)),
        ]
    }
}

/// The stored bytes, in which the chunks whose numbers `is_adaptive` picks are adaptive.
pub(crate) fn mixed(script: &Script, is_adaptive: fn(usize) -> bool) -> Vec<u8> {
    let mut model = Model::default();
    let spell = |(number, chunk): (usize, &Chunk)| match is_adaptive(number) {
        true => Adaptive::of(chunk).stored(chunk, &mut model),
        false => chunk.stored(raw),
    };
    script.chunks.iter().enumerate().flat_map(spell).collect()
}

pub(crate) fn adaptive(script: &Script) -> Vec<u8> {
    mixed(script, |_| true)
}
