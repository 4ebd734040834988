//! Chapter 16: modelled sections, columns of numbers, and `planes`.

use pleat_archive::DecodeError::{Length, Streams};
use pleat_archive::{Cause, Feature, Method, Model};
use pleat_format::Corruption::{LeftoverBytes, Models, Overrun};
use pleat_testing::item::Item;

use crate::blocks::{encoded, stream_of};
use crate::case::{Cases, parameter};
use crate::notation::{signed, sized, without_last_byte};

const MODELLED: u64 = 14;
// The forms of a column of numbers.
pub(crate) const PLANES: u64 = 0;
pub(crate) const CENTRED: u64 = 1;
pub(crate) const DELTA: u64 = 2;
const CHOICE: u64 = 3;

/// The stored bytes of an example in section 16.6. A line's bytes end at the first double space.
pub(crate) fn example(index: usize) -> Vec<u8> {
    let block = include_str!("../../spec/16-models.md").split("```hex\n").nth(index + 1).unwrap();
    let lines = block.lines().take_while(|line| *line != "```");
    let digits = lines.flat_map(|line| line.split("  ").next().unwrap().split(' '));
    digits.map(|pair| u8::from_str_radix(pair, 16).unwrap()).collect()
}

/// `header` has the own method and the models, and `filters` the filter spans.
fn archive_with(header: [u64; 2], filters: &[u8], stored: &[u8], content: &[u8]) -> Vec<u8> {
    let (coding, checksum) =
        (2 * MODELLED + u64::from(!filters.is_empty()), crc32fast::hash(content));
    let header =
        fields![coding, header[0], header[1], content.len() - 1, checksum.to_le_bytes(), filters];
    stream_of(content.len(), &fields![header, sized(stored)])
}

pub(crate) fn archive(model: Model, stored: &[u8], content: &[u8]) -> Vec<u8> {
    archive_with([Method::Store as u64, 1 << model as u8], &[], stored, content)
}

fn raw(bytes: &[u8]) -> Vec<u8> {
    if bytes.is_empty() { fields![0] } else { fields![bytes.len(), 0, sized(bytes)] }
}

fn span(gap: usize, len: usize, model: Model, description: &[u8], streams: &[&[u8]]) -> Vec<u8> {
    let stored: Vec<u8> = streams.iter().flat_map(|stream| raw(stream)).collect();
    fields![gap, len, model as u64, sized(description), streams.len(), stored]
}

/// Adds cases of a section that is one span of a model, with streams of method 0.
pub(crate) struct Spans<'a>(pub(crate) &'a mut Cases, pub(crate) Model);

impl Spans<'_> {
    fn archive(&self, description: &[u8], streams: &[&[u8]], content: &[u8]) -> Vec<u8> {
        archive(self.1, &fields![0, span(0, content.len(), self.1, description, streams)], content)
    }

    pub(crate) fn good(
        &mut self,
        name: &str,
        description: Vec<u8>,
        streams: &[&[u8]],
        content: &[u8],
    ) {
        self.0.good(name, self.archive(&description, streams, content), [Item::stream(content)]);
    }

    pub(crate) fn bad(
        &mut self,
        name: &str,
        description: Vec<u8>,
        streams: &[&[u8]],
        content: &[u8],
        cause: impl Into<Cause>,
    ) {
        self.0.bad(name, self.archive(&description, streams, content), cause);
    }
}

pub(crate) fn add(cases: &mut Cases) {
    cases.area("models");
    headers(cases);
    layouts(cases);
    cases.area("models-numbers");
    numbers(&mut Spans(cases, Model::Planes));
    cases.area("models-planes");
    planes(&mut Spans(cases, Model::Planes));
}

/// A span of `len` zeros.
fn zeros(gap: usize, len: usize) -> Vec<u8> {
    span(gap, len, Model::Planes, &fields![1, 0, PLANES, 0], &[])
}

fn headers(cases: &mut Cases) {
    let with = |header| archive_with(header, &[], &fields![0, zeros(0, 1)], &[0]);
    cases.unsupported("own-method-99", with([99, 1]), Feature::Method(99));
    cases.unsupported("model-2", with([0, 0b101]), Feature::Model(2));
    cases.unsupported("model-63", with([0, 1 << 63 | 1]), Feature::Model(63));
    cases.bad("own-method-14", with([MODELLED, 1]), Models);
    cases.bad("none-named", with([0, 0]), Models);
    cases.bad("other-named", with([0, 0b10]), Models);
    cases.bad("unused-named", with([0, 0b11]), Models);
    cases.bad("no-span", archive(Model::Planes, &raw(b"x"), b"x"), Models);

    let (delta, stored) = (fields![0, 0, 4, 3_u8, 1_u8], fields![raw(&[7, 1]), zeros(1, 2)]);
    let archive = archive_with([0, 1], &delta, &stored, &[7, 7, 7, 8]);
    cases.good("filter-across-a-span", archive, [Item::stream([7, 7, 7, 8])]);

    let content = [b'x'; 300];
    let coded = |method| fields![content.len(), method as u64, sized(encoded(method, &content))];
    let in_span = |stream| fields![0, content.len(), 0, sized(fields![1, 0, PLANES, 1]), 1, stream];
    for &own in Method::ALL {
        let spans = [own, Method::Huffman, Method::Lz].map(|method| in_span(coded(method)));
        let (stored, all) = (fields![coded(own), spans.concat()], content.repeat(4));
        let archive = archive_with([own as u64, 1], &[], &stored, &all);
        cases.good(&format!("streams-in-{own}"), archive, [Item::stream(all)]);
    }
    let archive = archive_with([1, 1], &[], &fields![0, in_span(coded(Method::Rle))], &content);
    cases.bad("stream-in-another-method", archive, parameter("a stream's method", 2));
}

fn layouts(cases: &mut Cases) {
    let mut good = |name, stored: Vec<u8>, content: &[u8]| {
        cases.good(name, archive(Model::Planes, &stored, content), [Item::stream(content)]);
    };
    good("example", example(0), b"<\0\x3C\0\xBC\0\x40>");
    good("gaps", fields![raw(b"abcd"), zeros(0, 1), zeros(0, 2), zeros(3, 1)], b"\0\0\0abc\0d");
    good("most-spans", fields![0, zeros(0, 1).repeat(1 << 16)], &[0; 1 << 16]);

    let mut bad = |name, stored: Vec<u8>, content: &[u8], cause: Cause| {
        cases.bad(name, archive(Model::Planes, &stored, content), cause);
    };
    let over = |name, value| Cause::from(parameter(name, value));
    let (count, whole) = ((1 << 16) + 1, fields![0, zeros(0, 1)]);
    let spans = fields![0, zeros(0, 1).repeat(count)];
    bad("too-many-spans", spans, &vec![0; count], over("the number of spans", count));
    bad("cut-short", without_last_byte(&whole), &[0], Overrun.into());
    bad("byte-left", fields![whole, 0], &[0], LeftoverBytes.into());
    bad("too-few-bytes", whole, &[0, 0], Overrun.into());
    bad("rest-too-long", raw(b"ab"), b"a", over("a stream's length", 2));
    bad("stream-of-wrong-length", fields![1, 0, sized("ab"), zeros(0, 1)], b"\0a", Length.into());
    bad("gap-too-long", fields![raw(b"a"), zeros(2, 1)], b"a\0", over("a span's gap", 2));
    bad("empty-span", fields![0, zeros(0, 0), zeros(0, 1)], &[0], over("a span's length", 0));
    bad("span-too-long", fields![raw(b"a"), zeros(1, 2)], b"a\0", over("a span's length", 2));
    let len = (1 << 18) + 1;
    let described = fields![0, span(0, 1, Model::Planes, &vec![0; len], &[])];
    bad("description-too-long", described, &[0], over("a description's length", len));
    let count = (1 << 14) + 1;
    let streams = fields![0, span(0, 1, Model::Planes, &[], &vec![&[][..]; count])];
    bad("too-many-streams", streams, &[0], over("a span's stream count", count));
    let streams = span(0, 1, Model::Planes, &fields![1, 0, PLANES, 3], &[b"a", b"b", b"c"]);
    bad("streams-too-long", fields![0, streams], b"a", over("a stream's length", 1));
}

/// The records are one field of one byte, unless a case needs eight.
fn numbers(spans: &mut Spans<'_>) {
    let (byte, word) = (|column| fields![1, 0, column], |column| fields![1, 7, column]);
    let plane = || fields![PLANES, 1];
    spans.good("higher-plane-dropped", byte(fields![PLANES, 2]), &[b"ab", b"xy"], b"ab");
    let eight: Vec<&[u8]> = b"12345678".chunks(1).collect();
    spans.good("eight-planes", word(fields![PLANES, 8]), &eight, b"12345678");
    spans.good("constant", byte(fields![CENTRED, signed(97), 0]), &[], b"aaa");
    let around = [-2_i64, -3, -1, -130].map(i64::to_le_bytes).concat();
    spans.good("centred", word(fields![CENTRED, signed(-2), 1]), &[&[0, 1, 2, 255]], &around);
    let wrapped = [i64::MIN, 0, i64::MIN].map(i64::to_le_bytes).concat();
    spans.good("delta-wraps", word(fields![DELTA, CENTRED, signed(i64::MIN), 0]), &[], &wrapped);
    let thrice = fields![DELTA, DELTA, DELTA, plane()];
    spans.good("deepest", byte(thrice.clone()), &[&[1, 0, 0, 0]], &[1, 3, 6, 10]);
    let choice = || byte(fields![CHOICE, plane(), DELTA, plane()]);
    spans.good("choice", choice(), &[&bit_string!["0110"], b"ab", b"x\x01"], b"axyb");
    spans.good("choice-of-one-side", choice(), &[&[0], b"ab", b""], b"ab");
    let counted: Vec<u8> = (1..=1001).map(|at: u32| (at % 2 * at.div_ceil(2)) as u8).collect();
    let long = byte(fields![CHOICE, PLANES, 0, DELTA, CENTRED, signed(1), 0]);
    spans.good("long-choice", long, &[&bit_string!["10".repeat(500), "1"]], &counted);

    let form = |value| parameter("the form of numbers", value);
    spans.bad("form-4", byte(fields![4]), &[], b"a", form(4));
    spans.bad("too-deep", byte(fields![DELTA, thrice]), &[b"a"], b"a", form(2));
    spans.bad(
        "nine-planes",
        byte(fields![PLANES, 9]),
        &[],
        b"a",
        parameter("a count of planes", 9),
    );
    spans.bad("plane-runs-out", byte(plane()), &[b"a"], b"a\0", Streams);
    spans.bad("plane-not-used-up", byte(plane()), &[b"ab"], b"a", Streams);
    spans.bad("stream-missing", byte(plane()), &[], b"\0", Streams);
    spans.bad("stream-not-taken", byte(plane()), &[b"a", b""], b"a", Streams);
    spans.bad("choices-run-out", choice(), &[b"", b"ab", b""], b"ab", Streams);
    spans.bad("choices-not-used-up", choice(), &[&[0, 0], b"ab", b""], b"ab", Streams);
    spans.bad("choices-padding", choice(), &[&[1], b"ab", b""], b"ab", Streams);
    spans.bad("side-not-used-up", choice(), &[&[0], b"ab", b"x"], b"ab", Streams);
}

fn planes(spans: &mut Spans<'_>) {
    // The planes of a number are 3, 4, 5 and so on, and those of the next are zeros.
    for form in 0..32_usize {
        let width = form % 8 + 1;
        let planes: Vec<[u8; 2]> = (3..).take(width).map(|byte| [byte, 0]).collect();
        let mut number = planes.iter().rev().fold(0, |sum, plane| sum << 8 | u64::from(plane[0]));
        if form >= 16 {
            number = number >> 1 | 1 << (8 * width - 1);
        }
        let mut content = number.to_le_bytes()[..width].to_vec();
        if form & 8 != 0 {
            content.reverse();
        }
        content.resize(2 * width, 0);
        let planes: Vec<&[u8]> = planes.iter().map(|plane| &plane[..]).collect();
        spans.good(&format!("form-{form}"), fields![1, form, PLANES, width], &planes, &content);
    }
    let minus_two = fields![1, 17, CENTRED, signed(-2), 0];
    spans.good("cut-before-rotation", minus_two, &[], &[0xFF, 0x7F]);
    let mixed = fields![3, 0, PLANES, 1, 34, 9, PLANES, 1];
    spans.good("three-fields", mixed, &[b"12", b"onetwo", b"xy"], b"1one\0x2two\0y");
    spans.good("widest-field", fields![1, 287], &[&[7; 512]], &[7; 512]);
    spans.good("most-fields", fields![256, fields![0, PLANES, 0].repeat(256)], &[], &[0; 256]);

    let count = |value| parameter("a record's field count", value);
    spans.bad("no-fields", fields![0], &[], b"a", count(0));
    spans.bad(
        "too-many-fields",
        fields![257, fields![0, PLANES, 0].repeat(257)],
        &[],
        &[0; 257],
        count(257),
    );
    spans.bad(
        "form-288",
        fields![1, 288],
        &[&[7; 257]],
        &[7; 257],
        parameter("a field's form", 288),
    );
    spans.bad("part-of-a-record", fields![1, 1, PLANES, 0], &[], &[0; 3], Length);
    spans.bad("array-not-used-up", fields![1, 1, PLANES, 2], &[b"a", b"bc"], b"ab", Streams);
    spans.bad("bytes-run-out", fields![1, 33], &[b"abc"], b"abc\0", Streams);
    spans.bad("bytes-not-used-up", fields![1, 33], &[b"abc"], b"ab", Streams);
    spans.bad("description-cut-short", fields![1, 0, PLANES], &[], &[0], Overrun);
    spans.bad("description-not-used-up", fields![1, 0, PLANES, 0, 0], &[], &[0], LeftoverBytes);
}
