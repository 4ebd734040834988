//! Section 3.2 and chapter 8: filter spans, and what undoing each filter does.

use pleat_format::Corruption::{DecodedChecksum, FilterSpan, Overrun};
use pleat_format::{Feature, Limit, Method};
use pleat_testing::craft::{Crafted, file, tree};
use pleat_testing::item::Item;
use pleat_testing::noise;

use crate::blocks::{encoded, stored_section, stream_of, x_file};
use crate::case::Cases;
use crate::notation::sized;

const X86: u8 = 1;
const ARM64: u8 = 2;
const DELTA: u8 = 3;
const CALL: u8 = 0xE8;
const MOST_SPANS: usize = 65_536;

/// Each span is its gap, its length, its filter and any stride.
fn section(method: Method, spans: &[Vec<u8>], filtered: &[u8], content: &[u8]) -> Vec<u8> {
    let stored = match method {
        Method::Store => filtered.into(),
        _ => sized(encoded(method, filtered)),
    };
    let (coding, checksum) = (2 * method as u64 + 1, crc32fast::hash(content).to_le_bytes());
    fields![coding, content.len() - 1, checksum, spans.len() - 1, spans.concat(), stored]
}

fn archive(spans: &[Vec<u8>], filtered: &[u8], content: &[u8]) -> Vec<u8> {
    stream_of(content.len(), &section(Method::Store, spans, filtered, content))
}

fn good(cases: &mut Cases, name: &str, spans: &[Vec<u8>], filtered: &[u8], content: &[u8]) {
    cases.good(name, archive(spans, filtered, content), [Item::stream(content)]);
}

fn differences(content: &[u8], stride: usize) -> Vec<u8> {
    let before = std::iter::repeat_n(&0, stride).chain(content);
    content.iter().zip(before).map(|(byte, before)| byte.wrapping_sub(*before)).collect()
}

pub(crate) fn add(cases: &mut Cases) {
    cases.area("filter");
    x86(cases);
    arm64(cases);
    delta(cases);
    anywhere(cases);
    bad_spans(cases);
}

fn x86(cases: &mut Cases) {
    const REACH: i32 = 1 << 27;
    let call = |operand: i32| fields![CALL, operand.to_le_bytes()];
    let load = |opcode: u8, mode: u8, operand: i32| fields![opcode, mode, operand.to_le_bytes()];
    let unchanged = |bytes: Vec<u8>| (bytes.clone(), bytes);
    for (name, (filtered, content)) in [
        ("call", (call(105), call(100))),
        (
            "loads",
            (
                fields![load(0x8B, 0x05, 6), load(0x8D, 0x3D, 0)],
                fields![load(0x8B, 0x05, 0), load(0x8D, 0x3D, -12)],
            ),
        ),
        ("other-loads", unchanged(fields![load(0x8B, 0x45, 6), load(0x89, 0x05, 6)])),
        ("call-after-a-load-opcode", (fields![0x8B_u8, call(6)], fields![0x8B_u8, call(0)])),
        (
            "edges-of-the-range",
            (fields![call(-REACH), call(REACH - 1)], fields![call(REACH - 5), call(REACH - 11)]),
        ),
        ("out-of-range", unchanged(fields![call(REACH), call(-REACH - 1)])),
        ("opcode-in-an-operand", unchanged(fields![[CALL; 5], [0; 4]])),
    ] {
        good(cases, &format!("x86-{name}"), &[fields![0, content.len(), X86]], &filtered, &content);
    }
    let calls = call(100).repeat(3);
    let content = fields![call(100), call(90), call(100)];
    good(cases, "x86-operand-past-the-span", &[fields![5, 9, X86]], &calls, &content);

    // Calls at every offset from the start of a vector, whatever its width.
    let (mut filtered, mut content) = (Vec::new(), Vec::new());
    for gap in (0..300).map(|step| vec![0x90; step % 70]) {
        filtered.extend(fields![gap, call(0)]);
        content.extend(fields![gap, call(-(filtered.len() as i32))]);
    }
    good(cases, "x86-every-alignment", &[fields![0, content.len(), X86]], &filtered, &content);
}

fn arm64(cases: &mut Cases) {
    const LOW_BITS: u32 = (1 << 26) - 1;
    let call = |target: u32| (0b100101 << 26 | target & LOW_BITS).to_le_bytes();
    let jump = (0b000101 << 26 | 9_u32).to_le_bytes();
    let filtered = fields![call(9), jump, call(1), call(9)];
    let content = fields![call(9), jump, call(LOW_BITS), call(9)];
    good(cases, "arm64-wraps-and-leaves-a-rest", &[fields![0, 15, ARM64]], &filtered, &content);
    let filtered = fields![[0; 7], call(500).repeat(100)];
    let calls: Vec<_> = (0..100).flat_map(|word| call(500 - (7 + 4 * word) / 4)).collect();
    good(cases, "arm64-unaligned", &[fields![7, 400, ARM64]], &filtered, &fields![[0; 7], calls]);
}

fn delta(cases: &mut Cases) {
    good(
        cases,
        "delta-wraps",
        &[fields![1, 3, DELTA, 1_u8]],
        &[9, 200, 100, 1, 9],
        &[9, 200, 44, 45, 9],
    );
    good(cases, "delta-stride-past-the-span", &[fields![0, 3, DELTA, 3_u8]], b"abcd", b"abcd");
    let part = noise(601, 1);
    let spans: Vec<_> = (1..=u8::MAX).map(|stride| fields![0, part.len(), DELTA, stride]).collect();
    let filtered: Vec<_> = (1..=255).flat_map(|stride| differences(&part, stride)).collect();
    good(cases, "delta-every-stride", &spans, &filtered, &part.repeat(255));
}

fn anywhere(cases: &mut Cases) {
    let (spans, ramp) = ([fields![0, 200, DELTA, 1_u8]], Vec::from_iter(1..=200));
    for &method in Method::ALL {
        let archive = stream_of(ramp.len(), &section(method, &spans, &[1; 200], &ramp));
        cases.good(&format!("on-{method}"), archive, [Item::stream(&ramp)]);
    }
    let catalog = tree([file("f")]);
    let columns = catalog.to_bytes();
    let spans = [fields![0, columns.len(), DELTA, 2_u8]];
    let front = section(Method::Store, &spans, &differences(&columns, 2), &columns);
    let block = Crafted::new().block_as(&catalog, fields![front, stored_section(b"x")]);
    cases.good("on-a-catalog", block.finish(), [x_file("f")]);

    let pairs = |count| {
        let spans = vec![fields![0, 2, DELTA, 1_u8]; count];
        archive(&spans, &[1, 1].repeat(count), &[1, 2].repeat(count))
    };
    cases.good("most-spans", pairs(MOST_SPANS), [Item::stream([1, 2].repeat(MOST_SPANS))]);
    cases.just_over("too-many-spans", pairs(MOST_SPANS + 1), Limit::FilterSpans, MOST_SPANS);
}

fn bad_spans(cases: &mut Cases) {
    let over_text = |spans: &[Vec<u8>]| archive(spans, b"abcd", b"abcd");
    for (name, spans) in [
        ("empty-span", vec![fields![1, 0, X86]]),
        ("span-past-the-end", vec![fields![1, 4, X86]]),
        ("second-span-past-the-end", vec![fields![0, 3, X86], fields![0, 2, ARM64]]),
        ("gap-wraps", vec![fields![0, 2, X86], fields![u64::MAX, 2, X86]]),
        ("length-wraps", vec![fields![2, u64::MAX, X86]]),
        ("stride-0", vec![fields![0, 4, DELTA, 0_u8]]),
    ] {
        cases.bad(name, over_text(&spans), FilterSpan);
    }
    cases.bad("span-cut-short", stream_of(1, &fields![1, 0, [0; 4], 0, 0, 1]), Overrun);
    let spans = [fields![0, 4, DELTA, 1_u8]];
    cases.bad("checksum-of-the-filtered-bytes", over_text(&spans), DecodedChecksum);
    for filter in [0, 4, 255] {
        let archive = over_text(&[fields![0, 4, filter]]);
        cases.unsupported(&format!("number-{filter}"), archive, Feature::Filter(filter));
    }
}
