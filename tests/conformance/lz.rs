//! Chapter 7: `lz`, from sequences that the recipes choose.

use pleat_archive::DecodeError::{self, Code, Escapes, Length};
use pleat_format::Corruption::{LeftoverBytes, OverlongNumber, Overrun, Padding};
use pleat_format::Method;
use pleat_testing::noise;

use crate::byte_streams::{raw, run_or_lanes};
use crate::case::{Cases, parameter};
use crate::lz_script::Distance::{Repeat, Written};
use crate::lz_script::{Chunk, Script};

pub(crate) const MOST_LITERALS: usize = 262_144;
pub(crate) const MOST_SEQUENCES: usize = 65_536;

type Recipe = fn(&mut Script);

pub(crate) const RECIPES: [(&str, Recipe); 10] = [
    ("short-overlaps", short_overlaps),
    ("first-distances", first_distances),
    ("every-repeat", every_repeat),
    ("every-token", every_token),
    ("lengths-around-escapes", lengths_around_escapes),
    ("needless-escapes", needless_escapes),
    ("far-distances", far_distances),
    ("odd-chunks", odd_chunks),
    ("largest-chunk", largest_chunk),
    ("match-from-first-to-last-byte", |script| script.sequence(b"abc", 3, Written(3))),
];

pub(crate) fn add(cases: &mut Cases) {
    cases.method(Method::Lz);
    let example = example();
    cases.exact_stream("example", example.stored(raw), example.output);
    for (name, recipe) in RECIPES {
        let mut script = Script::new();
        recipe(&mut script);
        cases.good_stream(&format!("{name}-raw"), script.stored(raw), &script.output);
        cases.good_stream(&format!("{name}-coded"), script.stored(run_or_lanes), script.output);
    }
    bad_counts(cases);
    bad_streams(cases);
    bad_distances(cases);
}

/// The example of section 7.3.
pub(crate) fn example() -> Script {
    let mut script = Script::new();
    script.sequence(b"ab", 4, Written(2));
    script.escaped_sequence(b"c", 3, Repeat(2), [true, false]);
    script.sequence(b"", 260, Written(9));
    script.literals(b"d");
    script
}

fn short_overlaps(script: &mut Script) {
    for distance in 1..=66 {
        for length in [3, 7, 8, 9, 15, 16, 17, 31, 32, 33, 34, 63, 64, 65, 129, 300] {
            script.sequence(&noise(distance, length as u64), length, Written(distance));
        }
    }
}

/// Uses each of the eight distances that a section starts with.
fn first_distances(script: &mut Script) {
    (0..8).for_each(|seed| script.sequence(&noise(8, seed), 20, Repeat(8)));
}

fn every_repeat(script: &mut Script) {
    script.literals(&noise(600, 1));
    script.next_chunk();
    for (step, pick) in noise(3000, 2).into_iter().map(usize::from).enumerate() {
        let distance = if pick < 64 { Written(1 + step % 600) } else { Repeat(1 + pick % 8) };
        script.sequence(&noise(step % 3, step as u64), 3 + step % 5, distance);
    }
}

fn every_token(script: &mut Script) {
    script.sequence(&noise(50, 1), 3, Written(50));
    for token in 0..256 {
        script.sequence(&noise(token % 8, token as u64), 3 + token / 8, Written(50));
    }
}

fn lengths_around_escapes(script: &mut Script) {
    for run in [6, 7, 8, 254, 255, 256, 255 + 127, 255 + 128, 20_000] {
        for length in [30, 31, 32, 254, 255, 256, 255 + 127, 255 + 128, 70_000] {
            script.sequence(&noise(run, length as u64), 3 + length, Written(run));
        }
    }
}

fn needless_escapes(script: &mut Script) {
    for step in 0..600 {
        let literals = noise((step + 1) % 7, step as u64);
        script.escaped_sequence(&literals, 3 + step % 31, Written(1), [true, true]);
    }
}

/// The first and the last distance of each class up to 4 MiB, over a period that is a prime.
fn far_distances(script: &mut Script) {
    script.sequence(&noise(1021, 1), 4 << 20, Written(1021));
    for width in 0..=18 {
        for low in 0..8 {
            for high in [1 << width, (2 << width) - 1] {
                script.sequence(b"", 5, Written(high * 8 + low - 7));
            }
        }
    }
}

/// Repeats reach across chunks, also across those that have no sequence.
fn odd_chunks(script: &mut Script) {
    script.literals(&noise(40, 1));
    for count in [1, 2, 3, 7, 8, 9, 15, 16, 17, 63, 64, 65, 255, 256, 257, 513] {
        script.next_chunk();
        for step in 0..count {
            let distance =
                if step % 3 == 2 { Written(9 + step % 31) } else { Repeat(8 - step % 8) };
            script.sequence(&noise(count % 2, step as u64), 4, distance);
        }
        script.next_chunk();
        script.literals(&[count as u8]);
    }
}

fn largest_chunk(script: &mut Script) {
    for literals in noise(MOST_LITERALS, 1).chunks(MOST_LITERALS / MOST_SEQUENCES) {
        script.sequence(literals, 3, Repeat(4));
    }
}

fn bad_counts(cases: &mut Cases) {
    let literals = |bytes: &[u8]| fields![bytes.len(), 0, raw(bytes)];
    cases.bad_stream("no-chunk", Vec::new(), "a", Overrun);
    cases.bad_stream("empty-chunk", fields![0, 0, literals(b"a")], "a", Length);
    cases.bad_stream("chunk-missing", literals(b"a"), "aa", Overrun);
    cases.bad_stream("chunk-after-the-last", literals(b"a").repeat(2), "a", LeftoverBytes);
    cases.bad_stream("literal-chunk-too-long", literals(b"ab"), "a", Length);

    let many = vec![b'a'; MOST_LITERALS + 1];
    let cause = parameter("a chunk's literal count", many.len());
    cases.bad_stream("too-many-literals", literals(&many), &many, cause);
    let mut script = Script::new();
    (0..=MOST_SEQUENCES).for_each(|_| script.sequence(b"a", 3, Repeat(1)));
    let cause = parameter("a chunk's sequence count", MOST_SEQUENCES + 1);
    cases.bad_stream("too-many-sequences", script.stored(run_or_lanes), script.output, cause);

    let script = example();
    for (name, excess) in [("last-literal-past-the-end", 1), ("match-past-the-end", 2)] {
        let content = &script.output[..script.output.len() - excess];
        cases.bad_stream(name, script.stored(raw), content, Length);
    }
    cases.bad_stream("run-past-the-end", script.stored(raw), "a", Length);
}

fn bad_streams(cases: &mut Cases) {
    let too_many = parameter("a chunk's escape count", 4);
    let mut bad = |name, alter: fn(&mut Chunk), cause: DecodeError| {
        let mut script = example();
        alter(script.chunk());
        cases.bad_stream(name, script.stored(raw), script.output, cause);
    };
    bad("literals-run-out", |it| it.literals.truncate(2), Length);
    bad("literal-escape-missing", |it| it.literal_escapes.clear(), Escapes);
    bad("literal-escape-left", |it| it.literal_escapes.push(0), Escapes);
    bad("more-literal-escapes-than-sequences", |it| it.literal_escapes.resize(4, 0), too_many);
    bad("match-escape-missing", |it| it.match_escapes.clear(), Escapes);
    bad("match-escape-left", |it| it.match_escapes.push(0), Escapes);
    bad("more-match-escapes-than-sequences", |it| it.match_escapes.resize(4, 0), too_many);
    bad("long-length-missing", |it| it.long_lengths.clear(), Overrun.into());
    bad("long-length-left", |it| it.long_lengths.push(0), LeftoverBytes.into());
    bad("long-length-overlong", |it| it.long_lengths = vec![0x80 | 2, 0], OverlongNumber.into());
    bad("long-length-of-33-bits", |it| it.long_lengths = fields![(1_u64 << 32) + 2], Length);
    bad("long-length-wraps", |it| it.long_lengths = fields![u64::MAX], Length);
    bad("extra-bits-missing", |it| it.extra_bits.clear(), Overrun.into());
    bad("extra-bits-left", |it| it.extra_bits += "00000000", LeftoverBytes.into());
    bad("extra-bits-padding", |it| it.extra_bits += "1", Padding.into());
    bad("class-216", |it| it.classes[2] = 216, Code);
    bad("class-255", |it| it.classes[2] = 255, Code);
    let farthest = |it: &mut Chunk| (it.classes[2], it.extra_bits) = (215, "1".repeat(25));
    bad("farthest-distance", farthest, DecodeError::Distance);
}

/// With and without much output to follow, as a decoder may take more care near the end.
fn bad_distances(cases: &mut Cases) {
    for (name, literals, distance) in [
        ("match-first", &b""[..], Repeat(1)),
        ("distance-before-the-start", b"abc", Written(4)),
        ("repeat-before-the-start", b"abcdefg", Repeat(8)),
    ] {
        for following in [0, 1000] {
            let mut script = Script::new();
            script.sequence(literals, 3, distance);
            (0..following).for_each(|_| script.sequence(b"ab", 4, Written(2)));
            let name = format!("{name}-then-{following}-sequences");
            cases.bad_stream(&name, script.stored(raw), script.output, DecodeError::Distance);
        }
    }
}
