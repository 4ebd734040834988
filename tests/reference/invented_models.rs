//! Spans of chapter 16 that no encoder would write, whole and mutated, get the same verdict.
//!
//! Their streams are stored, and their lengths are put right after a mutation, so that it reaches
//! the models.

use fastrand::Rng;
use pleat_codec::Decoder;
use pleat_reference::Refusal;
use pleat_reference::conventions::{put_bytes, put_number};
use pleat_reference::models::{MODELLED, SHORT_TABLE};

use crate::samples::{mutate, noise};
use crate::sections::Coded;

const PLANES: u64 = 0;
const TABLE: u64 = 1;
/// More than any invented table has.
const LONGEST_TABLE: usize = 1 << 14;
const TERMINATOR: u8 = b'/';

struct Span<'a> {
    rng: &'a mut Rng,
    description: Vec<u8>,
    streams: Vec<Vec<u8>>,
}

impl Span<'_> {
    fn put(&mut self, number: u64) -> u64 {
        put_number(&mut self.description, number);
        number
    }

    fn put_any(&mut self, least: u64, most: u64) -> u64 {
        let number = [least, most, self.rng.u64(least..=most)][self.rng.usize(..3)];
        self.put(number)
    }

    fn put_text(&mut self, shortest: usize) {
        let len = if self.rng.u8(..20) == 0 { 16 } else { self.rng.usize(shortest..3) };
        put_bytes(&mut self.description, &noise(self.rng, len));
    }

    /// Adds the stream of a choice, and gives how often each side is asked.
    fn choice(&mut self, count: usize) -> [usize; 2] {
        let (mut bits, mut asked) = (vec![0; count.div_ceil(8)], [0; 2]);
        for at in 0..count {
            let bit = self.rng.u8(..2);
            bits[at / 8] |= bit << (7 - at % 8);
            asked[usize::from(bit)] += 1;
        }
        self.streams.push(bits);
        asked
    }

    /// A column of any numbers, which lies within `others`.
    fn numbers(&mut self, count: usize, others: u8) {
        let form = self.rng.u64(..if others < 3 { 4 } else { 2 });
        match self.put(form) {
            2 => self.numbers(count, others + 1),
            3 => self.choice(count).into_iter().for_each(|it| self.numbers(it, others + 1)),
            _ => {
                if form == 1 {
                    self.put_any(0, u64::MAX);
                }
                let most = [1, 2, 8][self.rng.usize(..3)];
                for _ in 0..self.put_any(0, most) {
                    self.streams.push(noise(self.rng, count));
                }
            }
        }
    }

    /// A column of one plane, whose numbers it gives.
    fn numbers_below(&mut self, count: usize, limit: u8) -> Vec<u8> {
        self.description.extend([0, 1]);
        let plane: Vec<u8> = (0..count).map(|_| self.rng.u8(..limit)).collect();
        self.streams.push(plane.clone());
        plane
    }

    /// Gives the span's length.
    fn planes(&mut self) -> usize {
        let (count, mut width) = (self.rng.usize(1..100), 0);
        for _ in 0..self.put_any(1, 4) {
            let form = self.rng.usize(..40);
            self.put(form as u64);
            if form < 32 {
                self.numbers(count, 0);
                width += form % 8 + 1;
            } else {
                self.streams.push(noise(self.rng, count * (form - 31)));
                width += form - 31;
            }
        }
        count * width
    }

    fn table(&mut self) {
        let (column_count, rows) = (self.put_any(1, 6), self.put_any(1, 30));
        let mut shapes = Vec::new();
        for _ in 0..self.put_any(1, 3) {
            let mut shape = Vec::from_iter(0..column_count);
            self.rng.shuffle(&mut shape);
            shape.truncate(self.put_any(1, column_count) as usize);
            shape.iter().for_each(|&column| _ = self.put(column));
            shapes.push(shape);
        }
        let rows = self.numbers_below(rows as usize, shapes.len() as u8);
        let mut with_source = Vec::new();
        for column in 0..column_count {
            let count = rows.iter().filter(|&&row| shapes[usize::from(row)].contains(&column));
            let fits =
                |base: &u64| shapes.iter().all(|it| it.contains(base) == it.contains(&column));
            let bases = Vec::from_iter(with_source.iter().copied().filter(fits));
            let base = self.rng.choice(bases).map_or(0, |base| base + 1);
            self.put_text(1);
            let form = self.rng.u64(..5);
            self.values(form, count.count(), base);
            with_source.extend((1..4).contains(&form).then_some(column));
        }
    }

    fn values(&mut self, form: u64, count: usize, base: u64) {
        match self.put(form) {
            0 => self.texts(count),
            1 => {
                self.texts(5);
                self.description.extend([5, 0]);
                self.numbers_below(count, 5);
            }
            2 => {
                (0..2).for_each(|_| self.put_text(0));
                self.put_any(1, 20);
                let places = self.put_any(0, 18);
                self.put_any(0, places);
                self.description.push(b'.');
                self.put(base);
                self.numbers(count, 0);
            }
            3 => {
                for _ in 0..self.put_any(1, 3) {
                    self.put_text(0);
                    self.put_any(3, 9);
                    self.put_any(0, 744);
                    self.put_any(1, 60);
                }
                self.put_text(0);
                self.put(0);
                self.numbers_below(count, u8::MAX);
            }
            _ => {
                for count in self.choice(count) {
                    let form = self.rng.u64(..4);
                    self.values(form, count, 0);
                }
            }
        }
    }

    fn texts(&mut self, count: usize) {
        self.description.push(TERMINATOR);
        let mut stream = Vec::new();
        for _ in 0..count {
            let len = [0, 1, 5, 40][self.rng.usize(..4)];
            stream.extend((0..len).map(|_| self.rng.alphabetic() as u8).chain([TERMINATOR]));
        }
        self.streams.push(stream);
    }

    /// A section of this span alone.
    fn section(&self, model: u64, length: usize) -> Coded {
        let mut stored = vec![0, 0];
        put_number(&mut stored, length as u64);
        put_number(&mut stored, model);
        put_bytes(&mut stored, &self.description);
        put_number(&mut stored, self.streams.len() as u64);
        for stream in &self.streams {
            put_number(&mut stored, stream.len() as u64);
            if !stream.is_empty() {
                stored.push(0);
                put_bytes(&mut stored, stream);
            }
        }
        let mut section = vec![2 * MODELLED as u8, 0, 1 << model];
        put_number(&mut section, length as u64 - 1);
        section.extend([0; 4]);
        put_bytes(&mut section, &stored);
        Coded::parse(&section)
    }

    /// The greatest length that the rows do not fall short of.
    fn length_of_rows(&self) -> usize {
        let mut length = 1;
        for step in (0..LONGEST_TABLE.ilog2()).rev().map(|bit| 1 << bit) {
            let verdict = self.section(TABLE, length + step).decode_by_reference();
            length += if verdict == Err(Refusal::Corrupt(SHORT_TABLE)) { 0 } else { step };
        }
        length
    }
}

/// Gives how many of the spans both decoders accept.
fn accepted(model: u64, mutations: u8, cases: usize) -> usize {
    let (mut rng, mut real) = (Rng::with_seed(model + u64::from(mutations)), Decoder::default());
    let case = |_: &usize| {
        let mut span = Span { rng: &mut rng, description: Vec::new(), streams: Vec::new() };
        let length = (model == PLANES).then(|| span.planes());
        if model == TABLE {
            span.table();
        }
        for _ in 0..mutations {
            let stream = span.rng.usize(..=3 * span.streams.len());
            mutate(span.rng, span.streams.get_mut(stream).unwrap_or(&mut span.description));
        }
        let length = length.unwrap_or_else(|| span.length_of_rows());
        span.section(model, length).assert_same_verdict(&mut real)
    };
    (0..cases).filter(case).count()
}

#[test]
fn invented_spans_decode_alike() {
    for model in [PLANES, TABLE] {
        // The others have more bytes in their streams than their lengths allow.
        let accepted = accepted(model, 0, 1000);
        assert!(accepted > 600, "model {model}: {accepted}");
    }
}

#[test]
fn mutated_spans_get_the_same_verdict() {
    for model in [PLANES, TABLE] {
        let accepted = accepted(model, 1, 4000);
        assert!((200..3000).contains(&accepted), "model {model}: {accepted}");
    }
}
