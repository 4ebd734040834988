//! Chapter 17: `adaptive-lz`, from the recipes of `lz` and some of its own.

use fastrand::Rng;
use pleat_archive::DecodeError::{self, Code, Distance, Length};
use pleat_format::Corruption::{LeftoverBytes, Overrun, Padding};
use pleat_format::Method;
use pleat_reference::adaptive_lz::{LEAST_STATE, Model};
use pleat_testing::{noise, text};

use crate::adaptive_script::{Adaptive, adaptive, mixed};
use crate::byte_streams::raw;
use crate::case::{Cases, parameter};
use crate::lz::{MOST_LITERALS, MOST_SEQUENCES, RECIPES, example};
use crate::lz_script::Distance::{Repeat, Written};
use crate::lz_script::{Chunk, Script};

pub(crate) fn add(cases: &mut Cases) {
    cases.method(Method::AdaptiveLz);
    cases.exact_stream("example-of-lz", adaptive(&example()), example().output);
    cases.good_stream("no-adaptive-chunk", example().stored(raw), example().output);
    for (name, recipe) in RECIPES.into_iter().chain([("surprises", surprises as fn(&mut Script))]) {
        let mut script = Script::new();
        recipe(&mut script);
        cases.good_stream(name, adaptive(&script), script.output);
    }
    let script = by_chance();
    cases.good_stream("all-chunks-adaptive", adaptive(&script), &script.output);
    cases.good_stream("odd-chunks-adaptive", mixed(&script, |it| it % 2 == 1), &script.output);
    cases.good_stream("most-chunks-adaptive", mixed(&script, |it| it % 3 < 2), &script.output);
    bad_chunks(cases);
    bad_streams(cases);

    cases.method(Method::Lz);
    cases.bad_stream("adaptive-chunk", adaptive(&example()), example().output, Length);
}

/// Trains the distributions until all other symbols have their least frequency, and then uses those.
fn surprises(script: &mut Script) {
    for byte in [0x00, 0xFF, 0x7F] {
        (0..2000).for_each(|_| script.sequence(&[byte; 2], 3, Repeat(1)));
        script.sequence(&[!byte, byte, byte ^ 1], 400, Written(1));
        script.sequence(&[byte], 3, Written(1));
    }
}

/// Chunks of every small shape, which reach most of the tables.
fn by_chance() -> Script {
    let (mut script, mut rng) = (Script::new(), Rng::with_seed(1));
    script.literals(&noise(8, 1));
    for _ in 0..300 {
        script.next_chunk();
        let count = rng.usize(..200) >> rng.u8(..8);
        for _ in 0..count {
            let [run, length] =
                [9, 6].map(|shift| rng.usize(..600) >> rng.u8(..=shift).max(rng.u8(..10)));
            let farthest = (script.output.len() >> rng.u8(..20)).max(1);
            let distance = if rng.bool() {
                Repeat(rng.usize(1..=8))
            } else {
                Written(rng.usize(1..=farthest))
            };
            let forced = [rng.u8(..20) == 0, rng.u8(..20) == 0];
            script.escaped_sequence(&text(run, rng.u64(..)), 3 + length, distance, forced);
        }
        script.literals(&text(rng.usize(usize::from(count == 0)..4), rng.u64(..)));
    }
    script
}

fn bad_chunks(cases: &mut Cases) {
    let mut bad = |name, alter: fn(&mut Chunk), cause: DecodeError| {
        let mut script = example();
        alter(script.chunk());
        cases.bad_stream(name, adaptive(&script), script.output, cause);
    };
    bad("literals-run-out", |it| it.literals.truncate(2), Length);
    bad("long-length-missing", |it| it.long_lengths.clear(), Overrun.into());
    bad("long-length-left", |it| it.long_lengths.push(0), LeftoverBytes.into());
    bad("long-length-of-33-bits", |it| it.long_lengths = fields![(1_u64 << 32) + 2], Length);
    bad("long-length-wraps", |it| it.long_lengths = fields![u64::MAX], Length);
    bad("extra-bits-missing", |it| it.extra_bits.clear(), Overrun.into());
    bad("extra-bits-left", |it| it.extra_bits += "00000000", LeftoverBytes.into());
    bad("extra-bits-padding", |it| it.extra_bits += "1", Padding.into());
    bad("class-216", |it| it.classes[2] = 216, Code);
    bad("farthest-distance", |it| (it.classes[2], it.extra_bits) = (215, "1".repeat(25)), Distance);

    let (whole, stored) = (example().output, adaptive(&example()));
    cases.bad_stream(
        "last-literal-past-the-end",
        stored.clone(),
        &whole[..whole.len() - 1],
        Length,
    );
    cases.bad_stream("match-past-the-end", stored.clone(), &whole[..whole.len() - 2], Length);
    cases.bad_stream("run-past-the-end", stored, "a", Length);

    let mut bad = |name, recipe: fn(&mut Script), cause: DecodeError| {
        let mut script = Script::new();
        recipe(&mut script);
        cases.bad_stream(name, adaptive(&script), script.output, cause);
    };
    let after_nothing = |script: &mut Script| {
        script.next_chunk();
        script.literals(b"a");
    };
    bad("empty-chunk", after_nothing, Length);
    bad("match-first", |it| it.sequence(b"", 3, Repeat(1)), Distance);
    bad("distance-before-the-start", |it| it.sequence(b"abc", 3, Written(4)), Distance);
    let cause = parameter("a chunk's literal count", MOST_LITERALS + 1);
    bad("too-many-literals", |it| it.literals(&vec![b'a'; MOST_LITERALS + 1]), cause);
    let many = |it: &mut Script| (0..=MOST_SEQUENCES).for_each(|_| it.sequence(b"a", 3, Repeat(1)));
    bad("too-many-sequences", many, parameter("a chunk's sequence count", MOST_SEQUENCES + 1));
}

/// Each fault is in a stream that has symbols, and again in one that has none.
fn bad_streams(cases: &mut Cases) {
    let [mut only_literals, mut only_match] = [Script::new(), Script::new()];
    only_literals.literals(b"abcdefgh");
    only_match.literals(b"a");
    only_match.next_chunk();
    only_match.sequence(b"", 3, Repeat(1));
    let mut bad = |name: String, script: &Script, alter: &dyn Fn(&mut Adaptive)| {
        let (last, before) = script.chunks.split_last().unwrap();
        let mut chunk = Adaptive::of(last);
        alter(&mut chunk);
        let before: Vec<u8> = before.iter().flat_map(|it| it.stored(raw)).collect();
        let stored = fields![before, chunk.stored(last, &mut Model::default())];
        cases.bad_stream(&name, stored, &script.output, Code);
    };
    for (name, stream, script) in [
        ("literals", 0, &example()),
        ("sequences", 1, &example()),
        ("no-literals", 0, &only_match),
        ("no-sequences", 1, &only_literals),
    ] {
        for (fault, alter) in [
            ("absent", Vec::clear as fn(&mut Vec<u8>)),
            ("word-missing", |it| it.truncate(it.len() - 2)),
            ("byte-left", |it| it.push(0)),
            ("word-left", |it| it.extend([0, 0])),
            ("first-state-low", |it| it[2..4].fill(0)),
            ("second-state-low", |it| it[6..8].fill(0)),
        ] {
            let alter = |it: &mut Adaptive| it.alter = Box::new(move |it| alter(&mut it[stream]));
            bad(format!("{name}-{fault}"), script, &alter);
        }
        for state in [0, 1] {
            let alter = |it: &mut Adaptive| it.last_states[stream][state] = LEAST_STATE + 1;
            bad(format!("{name}-last-state-{state}"), script, &alter);
        }
    }
    bad("repeat-from-nine-back".into(), &only_match, &|it| it.sequence_symbols[1] = 8);
    let highest = |it: &mut Adaptive| it.sequence_symbols = vec![8, 15, 15];
    bad("class-263".into(), &only_match, &highest);
}
