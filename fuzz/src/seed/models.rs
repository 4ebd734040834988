//! Small tables and arrays, and what the models make of them.

use fastrand::Rng;
use pleat_codec::Kernels;
use pleat_fuzz::section::Section;

fn rows(count: u32, row: impl Fn(u32, &mut Rng) -> Vec<u8>) -> Vec<u8> {
    let mut random = Rng::with_seed(1);
    (0..count).flat_map(|index| row(index, &mut random)).collect()
}

pub fn data() -> Vec<Vec<u8>> {
    let fold = |random: &mut Rng| ["valley", "it, too", "null"][random.usize(..3)];
    let price = |random: &mut Rng| match random.u8(..9) {
        0 => "-0".into(),
        _ => format!("{}", f64::from(random.i16(-99..999)) / 100.0),
    };
    vec![
        rows(150, |_, random| {
            let low = random.u16(..999);
            format!("{low},{},{}\r\n", low + random.u16(..3), price(random)).into()
        }),
        rows(80, |at, random| {
            format!("{at:03}\t12:{:02}\t{}\n", at % 60, random.alphabetic()).into()
        }),
        rows(80, |at, random| format!("({at},'{}',{}),", fold(random), price(random)).into()),
        rows(60, |at, random| {
            let more = [",\"c\":[1,2]", "", ""][random.usize(..3)];
            format!("{{\"a\":{at},\"b\":\"{}\"{more}}}\n", fold(random)).into()
        }),
        rows(900, |_, random| (random.f32() - 0.5).to_le_bytes().into()),
        rows(300, |at, random| {
            let link = [at, u32::MAX - random.u32(..4)][random.usize(..2)];
            [&(at * at).to_be_bytes()[..], &fold(random).as_bytes()[..4], &link.to_le_bytes()]
                .concat()
        }),
    ]
}

pub fn sections() -> Vec<Vec<u8>> {
    let modelled = |data: &Vec<u8>| {
        let section = Section::modelled(Kernels::PORTABLE, data);
        assert!(!section.header.models.is_empty(), "a seed has no model");
        section.to_bytes()
    };
    data().iter().map(modelled).collect()
}
