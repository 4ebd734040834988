//! Valid streams that the real encoder never writes decode alike.
//!
//! A mutated range or arithmetic code nearly always has a wrong ending, which hides what the model
//! did. So here the code is random, and its ending is put right afterwards.

use fastrand::Rng;
use pleat_codec::{Decoder, Level, Method};
use pleat_reference::cm::arithmetic_decoder::ADDED_ZEROS;
use pleat_reference::conventions::{put_bytes, put_number};
use pleat_reference::{cm, ppm};

use crate::samples::{noise, text};
use crate::sections::Coded;
use crate::{CM, LZ, PPM};

/// Stored bytes and their decoded length, or nothing if chance broke a rule.
type Invent = fn(&mut Rng) -> Option<(Vec<u8>, usize)>;

fn assert_both_accept(method: u64, invent: Invent, count: usize) {
    let mut rng = Rng::with_seed(method);
    let mut real = Decoder::default();
    let streams: Vec<_> = (0..50 * count).filter_map(|_| invent(&mut rng)).take(count).collect();
    assert_eq!(streams.len(), count);
    for (stored, n) in streams {
        assert!(Coded::invented(method, stored, n).assert_same_verdict(&mut real));
    }
}

#[test]
fn ppm_with_any_header() {
    assert_both_accept(PPM, invent_short_ppm, 60);
}

/// Short, because random code soon escapes from the root of an untrained model.
fn invent_short_ppm(rng: &mut Rng) -> Option<(Vec<u8>, usize)> {
    let (order, size_bits, n) = (rng.u8(1..=16), rng.u8(10..=24), rng.usize(1..12));
    let (stored, _) = end_ppm([vec![order, size_bits], noise(rng, 2 * n + 8)].concat(), n)?;
    Some((stored, n))
}

#[test]
fn ppm_with_a_restart() {
    assert_both_accept(PPM, invent_restarting_ppm, 5);
}

/// A real stream with the least `size_bits`, which is as good as random from its first restart on.
fn invent_restarting_ppm(rng: &mut Rng) -> Option<(Vec<u8>, usize)> {
    let data = [noise(rng, 400), text(rng, 3000)].concat();
    let mut stored = Coded::encode(Method::Ppm, Level::new(rng.u8(1..=9))?, &data).stored;
    stored[1] = 10;
    let is_as_before = |n| end_ppm(stored.clone(), n).is_some_and(|(_, it)| data.starts_with(&it));
    let restart = Vec::from_iter(1..data.len()).partition_point(|&n| is_as_before(n));
    let n = restart + rng.usize(4..12);
    let (stored, decoded) = end_ppm(stored, n)?;
    (!data.starts_with(&decoded)).then_some((stored, n))
}

/// Ends the stream after `n` bytes, and also gives those.
fn end_ppm(mut stored: Vec<u8>, n: usize) -> Option<(Vec<u8>, Vec<u8>)> {
    let (decoded, decoder) = ppm::decode_without_ending(&stored, n).ok()?;
    let (unread, mut borrow) = (decoder.input.rest().len(), decoder.offset as i64);
    stored.truncate(stored.len() - unread);
    // The code is one long number, and the last offset is 0 once it is that much lower.
    for byte in stored.iter_mut().rev() {
        let difference = i64::from(*byte) - borrow;
        (*byte, borrow) = (difference as u8, -(difference >> 8));
    }
    Some((stored, decoded))
}

#[test]
fn cm_with_any_segments() {
    assert_both_accept(CM, invent_cm, 20);
}

fn invent_cm(rng: &mut Rng) -> Option<(Vec<u8>, usize)> {
    let (mut segments, mut n) = (Vec::new(), 0);
    for _ in 0..rng.u8(1..8) {
        let len = rng.usize(1..900);
        put_number(&mut segments, [0, 0, 1, 2, 3, rng.u64(4..300), 65_537][rng.usize(..7)]);
        put_number(&mut segments, len as u64);
        n += len;
    }
    let scale = if n > 1024 { rng.u8(10..=11) } else { 10 };
    let stream = |plain: &[u8], code: &[u8]| {
        let mut stored = vec![scale];
        put_bytes(&mut stored, &segments);
        put_bytes(&mut stored, plain);
        [&stored, code].concat()
    };
    // Two values only, so that the matchers find something in the noise.
    let plain: Vec<u8> = (0..n).map(|_| rng.u8(..2)).collect();
    let mut code = noise(rng, 2 * n + 8);
    let trial = stream(&plain, &code);
    let model = cm::decode_without_ending(&trial, n).ok()?;
    code.truncate(model.decoder.read - ADDED_ZEROS);
    // The bytes before the last are those that `low` and `high` agreed on, which `value` shared.
    *code.last_mut()? = (model.decoder.high >> 24) as u8;
    Some((stream(&plain[..n - model.plain.rest().len()], &code), n))
}

#[test]
fn lz_with_needless_escapes_and_any_distance() {
    assert_both_accept(LZ, invent_lz, 1500);
}

fn invent_lz(rng: &mut Rng) -> Option<(Vec<u8>, usize)> {
    // A first chunk of literals, so that the distances at the start are in reach.
    let mut n = rng.usize(8..40);
    let mut stored = [vec![n as u8, 0, 0], noise(rng, n)].concat();
    for _ in 0..rng.u8(1..4) {
        let mut chunk = Chunk::default();
        for _ in 0..rng.u8(1..40) {
            n += chunk.add_sequence(rng, n);
        }
        let left_over = rng.usize(..3);
        n += left_over;
        chunk.write(&noise(rng, chunk.literal_count + left_over), &mut stored);
    }
    Some((stored, n))
}

#[derive(Default)]
struct Chunk {
    literal_count: usize,
    tokens: Vec<u8>,
    classes: Vec<u8>,
    /// For literals, then for matches.
    escapes: [Vec<u8>; 2],
    long_lengths: Vec<u8>,
    extra_bits: Vec<bool>,
}

impl Chunk {
    /// Returns the number of bytes that the sequence appends to the `n` before it.
    fn add_sequence(&mut self, rng: &mut Rng, n: usize) -> usize {
        let (run, low_bits) = self.add_length(rng, 0, 7);
        let (length, high_bits) = self.add_length(rng, 1, 31);
        self.tokens.push((high_bits << 3) | low_bits);
        self.literal_count += run;
        if rng.bool() {
            self.classes.push(rng.u8(..8));
        } else {
            let distance = (rng.usize(1..=n + run) >> rng.u8(..8)).max(1);
            let (eights, rest) = (distance.div_ceil(8), (distance - 1) % 8);
            let w = eights.ilog2();
            self.classes.push(8 * (w as u8 + 1) + rest as u8);
            self.extra_bits.extend((0..w).rev().map(|bit| (eights >> bit) & 1 == 1));
        }
        run + length + 3
    }

    /// Returns a length, and what the token holds for it.
    fn add_length(&mut self, rng: &mut Rng, stream: usize, escape: u8) -> (usize, u8) {
        let length = [rng.usize(..8), rng.usize(..40), 255, rng.usize(..400)][rng.usize(..4)];
        if length < escape.into() && rng.u8(..4) > 0 {
            return (length, length as u8);
        }
        self.escapes[stream].push(length.min(255) as u8);
        if let Some(more) = length.checked_sub(255) {
            put_number(&mut self.long_lengths, more as u64);
        }
        (length, escape)
    }

    fn write(&self, literals: &[u8], stored: &mut Vec<u8>) {
        put_number(stored, literals.len() as u64);
        put_number(stored, self.tokens.len() as u64);
        for stream in [literals, &self.tokens, &self.classes] {
            put_raw_stream(stored, stream);
        }
        for escapes in &self.escapes {
            put_number(stored, escapes.len() as u64);
            put_raw_stream(stored, escapes);
        }
        put_bytes(stored, &self.long_lengths);
        let pack = |bits: &[bool]| {
            bits.iter().zip((0..8).rev()).map(|(&bit, at)| u8::from(bit) << at).sum()
        };
        put_bytes(stored, &self.extra_bits.chunks(8).map(pack).collect::<Vec<u8>>());
    }
}

fn put_raw_stream(stored: &mut Vec<u8>, stream: &[u8]) {
    if !stream.is_empty() {
        stored.push(0);
        stored.extend(stream);
    }
}

/// Short random strings reach the resets and the rarer rejections of the simple methods.
#[test]
fn short_random_streams_get_the_same_verdict() {
    const RLE_ADAPTIVE_LZ78_LZW_LZSS: [u64; 5] = [2, 5, 8, 9, 10];
    let mut rng = Rng::with_seed(4);
    let mut real = Decoder::default();
    for method in RLE_ADAPTIVE_LZ78_LZW_LZSS {
        let mut accepted = 0;
        for _ in 0..4000 {
            let stored = (0..rng.u8(..8)).map(|_| rng.u8(..) & rng.u8(..) & rng.u8(..)).collect();
            let coded = Coded::invented(method, stored, rng.usize(1..7));
            accepted += usize::from(coded.assert_same_verdict(&mut real));
        }
        assert!(accepted >= 20, "method {method} accepted only {accepted}");
    }
}
