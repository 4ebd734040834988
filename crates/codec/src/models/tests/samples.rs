//! Seeded arrays and tables, both regular and odd.

use fastrand::Rng;

fn filled(len: usize, mut next: impl FnMut(&mut Rng) -> Vec<u8>) -> Vec<u8> {
    let (mut random, mut bytes) = (Rng::with_seed(7), Vec::new());
    while bytes.len() < len {
        bytes.extend(next(&mut random));
    }
    bytes
}

/// About normal, as a model's weights are.
fn weight(random: &mut Rng) -> f64 {
    (0..4).map(|_| random.f64() - 0.5).sum::<f64>() / 16.0
}

/// Each with its name, and the most that it may take in hundredths of what `lz` alone does.
pub(super) fn arrays(len: usize) -> Vec<(&'static str, Vec<u8>, usize)> {
    let single = |random: &mut Rng| weight(random) as f32;
    let (mut sum, mut next, mut id) = (0_u64, 0_u32, 0_u32);
    let sorted = filled(len, |random| {
        sum += random.u64(..1000);
        sum.to_le_bytes().into()
    });
    let tree = filled(len, |random| {
        let is_pointer = random.bool();
        next += u32::from(is_pointer);
        (if is_pointer { next } else { 0xFF_FF00 + random.u32(..32) }).to_le_bytes()[..3].into()
    });
    let records = filled(len, |random| {
        id += 1;
        let name = [b"valley\0\0\0", b"mountain\0", b"reverse\0\0"][random.usize(..3)];
        [&id.to_be_bytes()[..], name, &single(random).to_le_bytes()].concat()
    });
    vec![
        ("f32", filled(len, |random| single(random).to_le_bytes().into()), 91),
        ("big-endian f32", filled(len, |random| single(random).to_be_bytes().into()), 91),
        ("bfloat16", filled(len, |random| single(random).to_le_bytes()[2..].into()), 88),
        ("f64", filled(len, |random| (weight(random) / 3.0).to_le_bytes().into()), 94),
        ("sorted", sorted, 70),
        ("tree", tree, 50),
        ("records", records, 75),
    ]
}

/// The same rows in each dialect.
pub(super) fn tables(rows: usize) -> Vec<(&'static str, Vec<u8>)> {
    let (mut random, mut second) = (Rng::with_seed(8), 0);
    let row = |id: usize| {
        second += random.usize(..9);
        let time =
            format!("2024-02-29T{:02}:{:02}:{:02}", second / 3600, second / 60 % 60, second % 60);
        let price = format!("{}.{:02}", random.i32(-5..50), random.u8(..100));
        let fold = ["valley", "mountain", "inside, reverse"][random.usize(..3)];
        (id, time, price, fold)
    };
    let rows: Vec<_> = (0..rows).map(row).collect();
    let table = |print: fn(usize, &str, &str, &str) -> String| {
        rows.iter()
            .flat_map(|(id, time, price, fold)| print(*id, time, price, fold).into_bytes())
            .collect()
    };
    vec![
        ("csv", table(|a, b, c, d| format!("{a},{b},{c},\"{d}\"\r\n"))),
        ("tsv", table(|a, b, c, d| format!("{a}\t{b}\t{c}\t{d}\n"))),
        ("decimal commas", table(|a, b, c, d| format!("{a:06};{b};{};{d}\n", c.replace('.', ",")))),
        ("one insert", table(|a, b, c, d| format!("({a},'{b}',{c},'{d}'),"))),
        (
            "inserts",
            table(|a, b, c, d| format!("INSERT INTO t VALUES ({a}, '{b}', {c}, '{d}');\n")),
        ),
        (
            "json lines",
            table(|a, b, c, d| format!("{{\"a\":{a},\"b\":\"{b}\",\"c\":{c},\"d\":\"{d}\"}}\n")),
        ),
        (
            "json",
            table(|a, b, c, d| {
                format!("{{\n  \"a\": [{a}, {c}],\n  \"b\": {{\"{d}\": \"{b}\"}}\n}},")
            }),
        ),
    ]
}

const ODD_VALUES: &str = "|0|-0|-0.0|+1|007|1.50|1.|.5|-.5|-|--1|1e5|1,5|0.30000000000000004|\
    9223372036854775807|-9223372036854775808|99999999999999999999|0.0000000000000000000001|null|\
    \"|\"\"|\"a,b\"|\"a\nb\"|\"a\"\"b\"|'it''s'|'a\\'|\"a\\\"|),(|\r|\0|\u{e9}|{|]|\"k\":|2024-13-45|2024-1-1| 1";

/// A table of random columns in a random dialect, with odd values, odd rows and stray bytes.
pub(super) fn odd_table(random: &mut Rng) -> Vec<u8> {
    let odd: Vec<&str> = ODD_VALUES.split('|').collect();
    let columns: Vec<_> =
        (0..random.usize(3..9)).map(|_| (random.u8(..8), random.usize(..20))).collect();
    let separator = [",", "\t", "|", ";", " ", ", "][random.usize(..6)];
    let (end, is_json) = (["\n", "\r\n", "),("][random.usize(..3)], random.u8(..3) == 0);
    let (oddness, mut text) = (4 << random.u8(..9), String::new());
    for row in 0..random.usize(100..600) {
        let count =
            columns.len() - if random.u32(..8 * oddness) < 4 { random.usize(..3) } else { 0 };
        let value = |(index, &(kind, size)): (usize, &(u8, usize))| {
            let number = random.i64(..) >> (3 * size + 6);
            let value = match kind {
                _ if random.u32(..4 * oddness) == 0 => odd[random.usize(..odd.len())].into(),
                0 => format!("{}", row + random.usize(..=size)),
                1 => format!("{number:0size$}"),
                2 => format!("{:.size$}", number as f64 / 1024.0),
                3 => format!("\"${}\"", number as f64 / 1000.0),
                4 => format!("{}-{:02}-{:02}", 1990 + row / 99, random.u8(1..13), random.u8(1..32)),
                5 => odd[random.usize(..=size.min(12))].into(),
                6 => format!(
                    "x{:0size$}y{:09}",
                    number.unsigned_abs() % 10_u64.pow(size as u32),
                    row
                ),
                _ => (0..random.usize(..=4 * size)).map(|_| random.alphanumeric()).collect(),
            };
            if is_json { format!("\"k{index}\":{value}") } else { value }
        };
        let values: Vec<String> = columns[..count].iter().enumerate().map(value).collect();
        text += &if is_json {
            format!("{{{}}}{end}", values.join(","))
        } else {
            values.join(separator) + end
        };
    }
    let mut bytes = text.into_bytes();
    for _ in 0..random.usize(..4) {
        let at = random.usize(..bytes.len());
        bytes[at] = random.u8(..);
    }
    bytes.truncate(bytes.len() - random.usize(..20));
    bytes
}

/// Records of random fields, which start and end within one.
pub(super) fn odd_records(random: &mut Rng) -> Vec<u8> {
    let field = |_| (random.u8(..5), random.usize(1..=8), random.bool(), random.u64(..));
    let mut fields: Vec<_> = (0..4).map(field).collect();
    fields.truncate(random.usize(1..=4));
    let mut bytes = Vec::new();
    while bytes.len() < 9000 {
        for (kind, width, is_big_endian, state) in &mut fields {
            *state = state.wrapping_add(random.u64(..300));
            let value = match kind {
                0 => *state,
                1 => random.u64(..) >> (68 - 8 * *width),
                2 => [*state, u64::MAX, 0][random.usize(..3)],
                3 => weight(random).to_bits() >> (64 - 8 * *width),
                _ => u64::from_le_bytes([*b"valley\0\0", *b"mountain"][random.usize(..2)]),
            };
            let start = bytes.len();
            bytes.extend(&value.to_le_bytes()[..*width]);
            if *is_big_endian {
                bytes[start..].reverse();
            }
        }
    }
    bytes[random.usize(..9)..9000].to_vec()
}
