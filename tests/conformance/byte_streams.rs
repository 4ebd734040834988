//! Chapter 6: byte streams, and the methods that are nothing else.

use pleat_format::Corruption::{
    CodeLength, LeftoverBytes, OverSubscribed, OverlongNumber, Overrun, Padding, UnderSubscribed,
};
use pleat_format::Method;
use pleat_testing::noise;

use crate::case::{Cases, parameter};
use crate::notation::{bits, gamma, overlong_gamma, padded, signed, sized};

const RAW: u8 = 0;
const RUN: u8 = 1;
const ONE_LANE: u8 = 2;
const EIGHT_LANES: u8 = 3;
const PIECE: usize = 131_072;

/// Symbols in rising order, each with the length of its code.
type Code = [(usize, u32)];

const AB: &Code = &[(b'a' as usize, 1), (b'b' as usize, 1)];

pub(crate) fn raw(bytes: &[u8]) -> Vec<u8> {
    if bytes.is_empty() { Vec::new() } else { fields![RAW, bytes] }
}

/// Eight lanes in a code of eight bits for every byte, or a run if that will do.
pub(crate) fn run_or_lanes(bytes: &[u8]) -> Vec<u8> {
    match bytes {
        [] => Vec::new(),
        [first, rest @ ..] if rest.iter().all(|byte| byte == first) => fields![RUN, first],
        _ => coded(EIGHT_LANES, &flat(), bytes),
    }
}

fn flat() -> Vec<(usize, u32)> {
    (0..256).map(|symbol| (symbol, 8)).collect()
}

fn preamble(code: &Code) -> String {
    let (mut digits, mut next, mut length) = (String::new(), 0, 8);
    for run in code.chunk_by(|a, b| a.0 + 1 == b.0) {
        digits += &(gamma(run[0].0 - next + usize::from(next == 0)) + &gamma(run.len()));
        for &(symbol, new_length) in run {
            digits += &gamma(signed(i64::from(new_length) - length) as usize + 1);
            (next, length) = (symbol + 1, new_length.into());
        }
    }
    digits
}

fn coded(form: u8, code: &Code, bytes: &[u8]) -> Vec<u8> {
    let mut sorted = code.to_vec();
    sorted.sort_by_key(|&(symbol, length)| (length, symbol));
    let (mut codes, mut next, mut width) = (vec![String::new(); 256], 0, 0);
    for (symbol, length) in sorted {
        next <<= length - width;
        (codes[symbol], next, width) = (bits(next, length), next + 1, length);
    }
    let mut lanes = vec![String::new(); if form == ONE_LANE { 1 } else { 8 }];
    for (lane, &byte) in (0..lanes.len()).cycle().zip(bytes) {
        lanes[lane] += &codes[usize::from(byte)];
    }
    let lanes: Vec<_> = lanes.iter().map(|lane| padded(lane)).collect();
    let lengths: Vec<_> = lanes.iter().flat_map(|lane| fields![lane.len()]).collect();
    fields![form, padded(&preamble(code)), lengths, lanes.concat()]
}

fn drawn_from(code: &Code, len: usize) -> Vec<u8> {
    noise(len, 6).iter().map(|&pick| code[usize::from(pick) % code.len()].0 as u8).collect()
}

pub(crate) fn add(cases: &mut Cases) {
    for method in [Method::Huffman, Method::ShannonFano] {
        cases.method(method);
        cases.exact_stream("raw", raw(b"abc"), "abc");
        cases.exact_stream("run", fields![RUN, "a"], "aaaaa");
        cases.exact_stream("eight-lanes", coded(EIGHT_LANES, AB, b"abbabaabb"), "abbabaabb");
        cases.bad_stream("form-4", fields![4_u8, "a"], "a", parameter("a stream's form", 4));
    }
    cases.method(Method::Huffman);
    unusual_codes(cases);
    pieces(cases);
    bad_preambles(cases);
    bad_lanes(cases);
}

fn unusual_codes(cases: &mut Cases) {
    let every_length: Vec<_> =
        (0..12).map(|step| (step * 23, (12 - step as u32).min(11))).collect();
    // One code each of 1, 2 and 3 bits leaves an eighth, which 253 codes of 10 or 11 bits fill.
    let long =
        |symbol| (symbol, [11, 1, 11, 2, 11, 3, 10, 10, 10].get(symbol).map_or(11, |it| *it));
    for (name, code) in [
        ("first-and-last-symbol", vec![(0, 1), (255, 1)]),
        ("flat-code", flat()),
        ("every-length", every_length),
        ("mostly-longest-codes", (0..256).map(long).collect()),
        ("every-other-symbol", (0..128).map(|half| (2 * half + 1, 7)).collect()),
    ] {
        let content = drawn_from(&code, 3001);
        cases.good_stream(&format!("{name}-one-lane"), coded(ONE_LANE, &code, &content), &content);
        let stored = coded(EIGHT_LANES, &code, &content);
        cases.good_stream(&format!("{name}-eight-lanes"), stored, content);
    }
    cases.good_stream("one-symbol-used", coded(ONE_LANE, AB, &[b'b'; 100]), [b'b'; 100]);
    cases.good_stream("empty-lanes", coded(EIGHT_LANES, AB, b"b"), "b");
    let uneven: Vec<_> = (0..12).map(|symbol| (symbol, (symbol as u32 + 1).min(11))).collect();
    let content = [11, 0, 0, 0, 0, 0, 0, 0].repeat(500);
    cases.good_stream("one-long-lane", coded(EIGHT_LANES, &uneven, &content), content);
}

fn pieces(cases: &mut Cases) {
    let (first, run) = (drawn_from(AB, PIECE), vec![b'r'; PIECE]);
    let stored = fields![coded(ONE_LANE, AB, &first), RUN, "r", RAW, "z"];
    cases.good_stream("three-pieces", stored, fields![first, run, "z"]);
    cases.exact_stream("one-full-piece", fields![RUN, "r"], &run);
    cases.bad_stream("piece-missing", fields![RUN, "r"], fields![run, "r"], Overrun);
}

fn bad_preambles(cases: &mut Cases) {
    for (name, digits, cause) in [
        ("length-0", preamble(&[(0, 0)]), CodeLength),
        ("length-12", preamble(&[(0, 1), (1, 12)]), CodeLength),
        ("over-subscribed", preamble(&[(0, 1), (1, 2), (2, 1)]), OverSubscribed),
        ("symbol-after-a-complete-code", preamble(&[(0, 1), (1, 1), (2, 11)]), OverSubscribed),
        ("symbol-256", preamble(&[(255, 1), (256, 1)]), UnderSubscribed),
        ("under-subscribed", preamble(&[(0, 1), (255, 2), (257, 2)]), UnderSubscribed),
        ("overlong-gamma", overlong_gamma(), OverlongNumber),
        ("preamble-padding", preamble(&[(0, 1), (1, 1)]) + "1", Padding),
    ] {
        cases.bad_stream(name, fields![ONE_LANE, padded(&digits), sized([0])], [0], cause);
    }
    let one_symbol = fields![ONE_LANE, padded(&preamble(&[(0, 1)]))];
    cases.bad_stream("code-of-one-symbol", one_symbol, [0], Overrun);
}

fn bad_lanes(cases: &mut Cases) {
    let code = padded(&preamble(AB));
    let lane = |digits| fields![ONE_LANE, code, sized(padded(digits))];
    cases.exact_stream("one-lane", lane("011"), "abb");
    cases.bad_stream("lane-padding", lane("0111"), "abb", Padding);
    cases.bad_stream("lane-too-long", lane("011000000"), "abb", LeftoverBytes);
    cases.bad_stream("lane-too-short", lane("01100000"), "abbaaaaaa", Overrun);
    for (name, lengths, cause) in [
        ("lane-runs-into-the-next", fields![0, 2, [1; 6]], Overrun),
        ("lane-lengths-wrap", fields![u64::MAX, 3, [1; 6]], Overrun),
    ] {
        cases.bad_stream(name, fields![EIGHT_LANES, code, lengths, [0; 8]], "aaaaaaaa", cause);
    }
    let unused = fields![EIGHT_LANES, code, 1, [0; 6], 1, [0; 2]];
    cases.bad_stream("unused-lane-not-empty", unused, "a", LeftoverBytes);
}
