//! Chapter 9: the methods whose streams are plain codes in one bit string.

use pleat_archive::DecodeError::{Code, Distance, Length};
use pleat_format::Corruption::OverlongNumber;
use pleat_format::Method;
use pleat_testing::noise;

use crate::case::Cases;
use crate::lz_script::copy_match;
use crate::notation::{bits, gamma, octets, overlong_gamma, padded};

/// The most codes in a dictionary, and the bytes in the window of `lzss`.
const CAPACITY: usize = 65_536;

pub(crate) fn add(cases: &mut Cases) {
    rle(cases);
    adaptive_huffman(cases);
    lz78(cases);
    lzw(cases);
    lzss(cases);
}

fn rice(quotient: usize, remainder: usize, shift: u32) -> String {
    let front = match quotient {
        ..8 => "1".repeat(quotient) + "0",
        _ => "1".repeat(8) + &gamma(quotient - 7),
    };
    front + &bits(remainder, shift)
}

fn rle(cases: &mut Cases) {
    cases.method(Method::Rle);
    let example = [rice(1, 0, 0), octets("ab"), rice(2, 0, 0), rice(0, 0, 0), octets("c")].concat();
    cases.exact_bits("example", &example, "abbbbbc");
    cases.good_stream("run-as-literals", bit_string![rice(4, 0, 0), octets("aaaaa")], "aaaaa");
    let (a, short) = (rice(0, 0, 0) + &octets("a"), rice(0, 0, 0));
    cases.good_stream("run-in-parts", bit_string![a, short, a, short], "aaaaaa");
    // Quotients of 2 or more raise the shift, 1 keeps it, and 0 lowers it.
    let runs = [(7, 0, 0), (8, 1, 1), (1000, 3, 2), (1, 7, 3), (0, 5, 3), (2, 0, 2)];
    let digits = runs.map(|(quotient, rest, shift)| a.clone() + &rice(quotient, rest, shift));
    let len = runs.iter().map(|(quotient, rest, shift)| 3 + (quotient << shift) + rest).sum();
    cases.good_stream("shifts", padded(&digits.concat()), "a".repeat(len));
    cases.bad_stream("stretch-too-long", bit_string![rice(1, 0, 0), octets("ab")], "a", Length);
    cases.bad_stream("run-too-long", bit_string![a, short], "aa", Length);
    let longest = bit_string![a, rice(7 + u32::MAX as usize, 0, 0)];
    cases.bad_stream("run-of-33-bits", longest, "a".repeat(9), Length);
    let overlong = bit_string![a, "11111111", overlong_gamma()];
    cases.bad_stream("overlong-gamma", overlong, "aaa", OverlongNumber);
}

fn adaptive_huffman(cases: &mut Cases) {
    cases.method(Method::AdaptiveHuffman);
    cases.exact_bits("example", &[&octets("a"), "0", &octets("b"), "01", "1"].concat(), "abbb");
    cases.good_stream("one-byte", bit_string![octets("a")], "a");
    let again = bit_string![octets("a"), "0", octets("a")];
    cases.bad_stream("known-byte-escaped", again, "aa", Code);
}

fn lz78(cases: &mut Cases) {
    const EMPTY: usize = 0;
    const RESET: usize = 1;
    cases.method(Method::Lz78);
    let code = |code, next: usize| bits(code, (next - 1).ilog2() + 1);
    let a = code(EMPTY, 2) + &octets("a");
    let start = [a.clone(), code(2, 3), octets("b")].concat();
    cases.exact_bits("example", &(start.clone() + &code(3, 4)), "aabab");
    let (first, later) = (code(RESET, 2), code(RESET, 3));
    let resets = bit_string![first, first, code(EMPTY, 2), octets("z"), later, start];
    cases.good_stream("resets", resets, "zaab");
    let bytes = noise(CAPACITY + 10, 1);
    let single = |(next, byte): (usize, &u8)| code(EMPTY, next.min(CAPACITY)) + &octets([*byte]);
    let filling: String = (2..).zip(&bytes).map(single).collect();
    let (last, reset) = (code(CAPACITY - 1, CAPACITY), code(RESET, CAPACITY));
    let content = fields![bytes, bytes[CAPACITY - 3], "!aab"];
    cases.good_stream(
        "full-dictionary",
        bit_string![filling, last, octets("!"), reset, start],
        content,
    );
    cases.bad_stream("code-not-defined", bit_string![a, code(3, 3)], "aa", Code);
    let forgotten = bit_string![start, code(RESET, 4), a, code(3, 3)];
    cases.bad_stream("code-from-before-a-reset", forgotten, "aabaab", Code);
    cases.bad_stream("phrase-too-long", bit_string![start, code(3, 4)], "aaba", Length);
    cases.bad_stream("reset-last", bit_string![a, later], "a", pleat_format::Corruption::Padding);
}

fn lzw(cases: &mut Cases) {
    const RESET: usize = 256;
    const FIRST: usize = 257;
    cases.method(Method::Lzw);
    let [a, b] = [b'a', b'b'].map(usize::from);
    let narrow = |codes: &[usize]| codes.iter().map(|&code| bits(code, 9)).collect::<String>();
    cases.exact_bits("example", &narrow(&[a, FIRST, b]), "aaab");
    let resets = narrow(&[RESET, RESET, a, a, RESET, b, FIRST, FIRST + 1]);
    cases.good_stream("resets", padded(&resets), "aabbbbbb");
    cases.good_stream("phrases-not-used", padded(&narrow(&[a, a, a, a, FIRST + 2])), "aaaaaa");
    let bytes = noise(CAPACITY, 1);
    let single =
        |(limit, byte): (usize, &u8)| bits((*byte).into(), (limit.min(CAPACITY) - 1).ilog2() + 1);
    let filling: String = (FIRST..).zip(&bytes).map(single).collect();
    let stored = bit_string![filling, bits(CAPACITY - 1, 16), bits(RESET, 16), narrow(&[a, FIRST])];
    let content = fields![bytes, bytes[CAPACITY - 1 - FIRST..][..2], "aaa"];
    cases.good_stream("full-dictionary", stored, content);
    cases.bad_stream("phrase-first", padded(&narrow(&[FIRST])), "aa", Code);
    cases.bad_stream("code-not-defined", padded(&narrow(&[a, FIRST + 1])), "aaa", Code);
    let forgotten = padded(&narrow(&[a, b, RESET, FIRST]));
    cases.bad_stream("code-from-before-a-reset", forgotten, "abab", Code);
    cases.bad_stream("phrase-too-long", padded(&narrow(&[a, FIRST])), "aa", Length);
}

fn lzss(cases: &mut Cases) {
    cases.method(Method::Lzss);
    let literals =
        |bytes: &[u8]| bytes.iter().map(|&byte| bits(byte.into(), 9)).collect::<String>();
    let copy = |distance: usize, length: usize| {
        format!("1{}{}", bits(distance - 1, 16), gamma(length - 2))
    };
    let ab = literals(b"ab");
    cases.exact_bits("example", &(ab.clone() + &copy(2, 5)), "abababa");
    let mut content = noise(251, 1);
    let mut digits = literals(&content);
    let overlaps = (1..=20).map(|distance| (distance, 3 * distance));
    for (distance, length) in [(251, 100_000), (CAPACITY, 3)].into_iter().chain(overlaps) {
        let fresh = noise(distance % 32, length as u64);
        digits += &(literals(&fresh) + &copy(distance, length));
        content.extend(fresh);
        copy_match(&mut content, distance, length);
    }
    cases.good_stream("far-long-and-overlapping", padded(&digits), content);
    cases.bad_stream("distance-before-the-start", bit_string![ab, copy(3, 3)], "ab\0ab", Distance);
    cases.bad_stream("match-too-long", bit_string![ab, copy(2, 4)], "ababa", Length);
    let longest = bit_string![ab, copy(2, 2 + u32::MAX as usize)];
    cases.bad_stream("length-of-33-bits", longest, "aba", Length);
    let overlong = bit_string![ab, "1", bits(0, 16), overlong_gamma()];
    cases.bad_stream("overlong-gamma", overlong, "abbbb", OverlongNumber);
}
