//! Chapter 11: the header of `cm`, and the rules for its code and plain bytes.
//!
//! Mixed bytes take their code from the encoder, under headers that the model cannot tell from the
//! encoder's own. The frozen archives pin the model itself.

use pleat_archive::DecodeError::{Code, Ending, Length};
use pleat_format::Corruption::{LeftoverBytes, OverlongNumber, Overrun};
use pleat_format::Method;
use pleat_testing::noise;

use crate::blocks::encoded;
use crate::case::{Cases, parameter};
use crate::notation::sized;

const NOISE: u64 = 0;
const TEXT: u64 = 1;
const LONGEST_RECORDS: usize = 65_537;
const SMALLEST_SCALE: u8 = 10;
/// The code of a stream in which no bit is decoded: the top byte of `high`.
const UNUSED_CODE: [u8; 1] = [0xFF];

fn stream(scale: u8, segments: Vec<u8>, plain: impl AsRef<[u8]>, code: &[u8]) -> Vec<u8> {
    fields![scale, sized(segments), sized(plain), code]
}

pub(crate) fn add(cases: &mut Cases) {
    cases.method(Method::Cm);
    mixed(cases);
    plain(cases);
}

fn mixed(cases: &mut Cases) {
    let words = "abracadabra ".repeat(4);
    let example = encoded(Method::Cm, words.as_bytes());
    let code =
        example.strip_prefix(&stream(SMALLEST_SCALE, fields![TEXT, 48], "", &[])[..]).unwrap();
    let in_segments = |segments| stream(SMALLEST_SCALE, segments, "", code);
    cases.good_stream("example", example.clone(), &words);
    cases.good_stream("segments-of-one-byte", in_segments(fields![TEXT, 1].repeat(48)), &words);
    cases.bad_stream("code-byte-left", fields![example, 0_u8], &words, LeftoverBytes);
    let cut = stream(SMALLEST_SCALE, fields![TEXT, 48], "", &code[..1]);
    cases.bad_stream("code-cut-short", cut, &words, Overrun);

    let unknown = parameter("content", LONGEST_RECORDS + 1);
    for (name, segments, cause) in [
        ("no-segments", Vec::new(), Overrun.into()),
        ("segment-without-length", fields![TEXT], Overrun.into()),
        ("segment-overlong", fields![TEXT, [0x80 | 48, 0]], OverlongNumber.into()),
        ("segment-empty", fields![TEXT, 0, TEXT, 48], Length),
        ("segments-too-short", fields![TEXT, 47], Overrun.into()),
        ("segments-too-long", fields![TEXT, 49], Length),
        ("segment-after-the-last", fields![TEXT, 48, TEXT, 1], LeftoverBytes.into()),
        ("content-65538", fields![LONGEST_RECORDS + 1, 48], unknown),
    ] {
        cases.bad_stream(name, in_segments(segments), &words, cause);
    }

    // Fresh mixers are all alike, so a first byte has the same code whatever its content.
    let mut one_byte = Vec::new();
    pleat_codec::cm::encode(b"a", &mut one_byte);
    let code = &one_byte[stream(SMALLEST_SCALE, fields![TEXT, 1], "", &[]).len()..];
    for content in [2, 3, LONGEST_RECORDS] {
        let stored = stream(SMALLEST_SCALE, fields![content, 1, NOISE, 1], "b", code);
        cases.good_stream(&format!("content-{content}"), stored, "ab");
    }
}

fn plain(cases: &mut Cases) {
    let scaled = |scale, len| stream(scale, fields![NOISE, len], noise(len, 1), &UNUSED_CODE);
    for (scale, len) in [(10, 1), (10, 5000), (11, 1025), (13, 5000)] {
        cases.good_stream(&format!("scale-{scale}-for-{len}"), scaled(scale, len), noise(len, 1));
    }
    for (scale, len) in [(9, 1), (11, 1024), (14, 5000), (255, 1)] {
        let (name, cause) = (format!("scale-{scale}-for-{len}"), parameter("scale", scale.into()));
        cases.bad_stream(&name, scaled(scale, len), noise(len, 1), cause);
    }
    let of_two = |plain, code: &[u8]| stream(SMALLEST_SCALE, fields![NOISE, 2], plain, code);
    cases.bad_stream("no-bytes", Vec::new(), "a\0", Overrun);
    cases.bad_stream("list-past-the-end", fields![SMALLEST_SCALE, 3, NOISE, 2], "a\0", Overrun);
    let past = fields![SMALLEST_SCALE, sized(fields![NOISE, 2]), 4, "a\0", UNUSED_CODE];
    cases.bad_stream("plain-past-the-end", past, "a\0", Overrun);
    cases.bad_stream("plain-runs-out", of_two("a", &UNUSED_CODE), "a\0", Overrun);
    cases.bad_stream("plain-byte-left", of_two("a\0b", &UNUSED_CODE), "a\0", LeftoverBytes);
    cases.bad_stream("no-code", of_two("a\0", &[]), "a\0", Overrun);
    cases.bad_stream("ending", of_two("a\0", &[UNUSED_CODE[0] - 1]), "a\0", Ending);

    // The highest code makes every flag 0, although the long matcher expects the right byte.
    let twice = noise(500, 1).repeat(2);
    let denied = stream(SMALLEST_SCALE, fields![NOISE, twice.len()], &twice, &[0xFF; 500]);
    cases.bad_stream("expected-byte-after-a-miss", denied, twice, Code);
}
