//! Seeds for the methods and filters.

use std::num::NonZeroU8;

use pleat_codec::{Kernels, Level, Method};
use pleat_format::fields::put_number;
use pleat_format::preamble::{CodeLengths, MAX_CODE_LENGTH, SYMBOLS};
use pleat_format::section::{Filter, FilterSpan};
use pleat_fuzz::effort::{may_be_long, usual_len};
use pleat_fuzz::input::structure;
use pleat_fuzz::section::Section;

use crate::{Inputs, data};

/// Long enough for eight Huffman lanes, and for a filter to be suggested.
const MEDIUM: usize = 1200;
/// Shapes of growth: short copies alone, short copies among long noise, and long copies.
const SHAPES: [u8; 3] = [0x10, 0x4A, 0xB1];
const CM_CONTENT_AT: usize = 2;
const PPM_SIZE_AT: usize = 1;

fn assortment() -> Inputs {
    let medium = [data::text, data::runs, data::waves, data::x86, data::arm64].map(|it| it(MEDIUM));
    [vec![b'a'; 40], data::text(150)].into_iter().chain(medium).collect()
}

fn levels(method: Method) -> Vec<Level> {
    match method {
        Method::Lz | Method::AdaptiveLz | Method::Lzss | Method::Ppm => Level::all().collect(),
        _ => vec![Level::DEFAULT],
    }
}

pub fn coded() -> Vec<Section> {
    let encode =
        |method, level, data: &[u8]| Section::encode(Kernels::PORTABLE, method, level, data);
    let mut sections = Vec::new();
    for &method in Method::ALL {
        for level in levels(method).into_iter().step_by(4) {
            for data in assortment() {
                sections.push(encode(method, level, &data[..data.len().min(usual_len(method))]));
            }
        }
        // Several pieces in few bytes, where the method can do that.
        let long = encode(method, Level::DEFAULT, &vec![b'a'; usual_len(method) / 4]);
        sections.extend(Some(long).filter(|long| long.stored.len() < 2 * MEDIUM));
    }
    // Enough sequences for the widest kernels, and for lanes among them.
    sections.extend(
        [Method::Lz, Method::AdaptiveLz]
            .map(|it| encode(it, Level::DEFAULT, &data::text(10 * MEDIUM))),
    );
    // What no encoder chooses for short data: a segment of noise, and a model that fills up.
    for (method, at, byte) in [(Method::Cm, CM_CONTENT_AT, 0), (Method::Ppm, PPM_SIZE_AT, 10)] {
        let mut section = encode(method, Level::BEST, &data::text(usual_len(method)));
        section.stored[at] = byte;
        sections.push(section);
    }
    let filters = [Filter::X86, Filter::Arm64, Filter::Delta(NonZeroU8::MIN)];
    for (filter, data) in filters.into_iter().zip([data::x86, data::arm64, data::waves]) {
        let mut section = Section::stored(&data(200));
        section.header.filters = [0..70, 72..200].map(|range| FilterSpan { filter, range }).into();
        sections.push(section);
    }
    sections
}

pub fn samples(methods: &[Method]) -> Inputs {
    let mut inputs = Inputs::new();
    for (index, &method) in (0..).zip(methods) {
        let input =
            |level: Level, shape, data: &[u8]| [&[index, level.get() - 1, shape], data].concat();
        for level in levels(method) {
            let short = assortment().into_iter().map(|data| input(level, 0, &data));
            inputs.extend(short.filter(|input| !may_be_long(input)));
        }
        if matches!(method, Method::Lz | Method::AdaptiveLz) {
            let text = data::text(99);
            inputs.extend(SHAPES.map(|shape| growing(&input(Level::FASTEST, shape, &text))));
            inputs.push(growing(&input(Level::FASTEST, SHAPES[2], &data::waves(3 * MEDIUM))));
        }
    }
    inputs
}

fn growing(input: &[u8]) -> Vec<u8> {
    let mut variants = (0..=u16::MAX).map(|end| [input, &end.to_le_bytes()].concat());
    variants.find(|variant| may_be_long(variant)).expect("two bytes give every remainder")
}

pub fn structures(sections: &[Section]) -> Inputs {
    let written = |selector, write: &dyn Fn(&mut Vec<u8>)| {
        let mut input = vec![selector];
        write(&mut input);
        input
    };
    let flat = [SYMBOLS.ilog2() as u8; SYMBOLS];
    let mut steep = [0; SYMBOLS];
    for (slot, len) in
        steep.iter_mut().step_by(9).zip((1..=MAX_CODE_LENGTH).chain([MAX_CODE_LENGTH]))
    {
        *slot = len;
    }
    let codes = [flat, steep].map(|lengths| CodeLengths::new(lengths).expect("a complete code"));
    let preambles = codes.map(|code| written(structure::PREAMBLE, &|out| code.write(out)));
    let numbers =
        [0, 300, u64::MAX].map(|it| written(structure::NUMBER, &|out| put_number(out, it)));
    let headers =
        sections.iter().map(|it| written(structure::SECTION_HEADER, &|out| it.header.write(out)));
    headers.chain(preambles).chain(numbers).collect()
}
