//! Seeded data of the sorts that the methods and filters are made for, and ways to spoil bytes.

use fastrand::Rng;

pub(crate) type Sample = fn(&mut Rng, usize) -> Vec<u8>;

pub(crate) const ALL: [Sample; 6] = [text, noise, runs, x86, arm64, records];

/// Calls `extend` until there are `len` bytes.
fn fill(len: usize, mut extend: impl FnMut(&mut Vec<u8>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    while bytes.len() < len {
        extend(&mut bytes);
    }
    bytes.truncate(len);
    bytes
}

pub(crate) fn noise(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |bytes| bytes.push(rng.u8(..)))
}

pub(crate) fn text(rng: &mut Rng, len: usize) -> Vec<u8> {
    const WORDS: [&str; 12] = [
        "fold", "the", "Cloth", "over", "and", "(twice)", "{ x[1] }", "<b>", "é", "a", ".\n", "\n",
    ];
    fill(len, |bytes| {
        match rng.u8(..40) {
            0 if !bytes.is_empty() => {
                let start = rng.usize(..bytes.len());
                bytes.extend_from_within(start..bytes.len().min(start + rng.usize(..90)));
            }
            1..10 => bytes.extend((0..rng.u8(1..8)).map(|_| rng.alphanumeric() as u8)),
            _ => bytes.extend(WORDS[rng.usize(..WORDS.len())].bytes()),
        }
        bytes.push(b' ');
    })
}

pub(crate) fn runs(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |bytes| {
        let longest = 1 << rng.u8(..10);
        bytes.resize(bytes.len() + rng.usize(1..=longest), rng.u8(..6));
    })
}

/// The offset of one of a few functions.
fn callee(rng: &mut Rng) -> i32 {
    rng.i32(..).rem_euclid(24) * 1360
}

pub(crate) fn x86(rng: &mut Rng, len: usize) -> Vec<u8> {
    const OTHERS: [&[u8]; 5] =
        [&[0x48, 0x89, 0xC7], &[0x31, 0xC0], &[0x55], &[0x8B, 0x45, 0xF8], &[0x48, 0x85, 0xC0]];
    const RELATIVE: [&[u8]; 4] = [&[0xE8], &[0xE8], &[0x48, 0x8D, 0x3D], &[0x48, 0x8B, 0x05]];
    fill(len, |bytes| {
        for _ in 0..rng.u8(1..8) {
            bytes.extend(OTHERS[rng.usize(..OTHERS.len())]);
        }
        bytes.extend(RELATIVE[rng.usize(..RELATIVE.len())]);
        let next = bytes.len() as i32 + 4;
        bytes.extend((callee(rng) - next).to_le_bytes());
    })
}

pub(crate) fn arm64(rng: &mut Rng, len: usize) -> Vec<u8> {
    const OTHERS: [u32; 4] = [0xAA13_03E0, 0xF940_0260, 0x9100_03FD, 0x5280_0001];
    const CALL: u32 = 0b100101 << 26;
    fill(len, |bytes| {
        for _ in 0..rng.u8(1..8) {
            bytes.extend(OTHERS[rng.usize(..OTHERS.len())].to_le_bytes());
        }
        let words = (callee(rng) - bytes.len() as i32) / 4;
        bytes.extend((CALL | words.rem_euclid(1 << 26) as u32).to_le_bytes());
    })
}

/// Three channels, each of which drifts.
pub(crate) fn records(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut channels = [0u8, 90, 200];
    fill(len, |bytes| {
        channels = channels.map(|value| value.wrapping_add_signed(rng.i8(-2..=3)));
        bytes.extend(channels);
    })
}

pub(crate) fn floats(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |bytes| bytes.extend((rng.f32() - 0.5).to_le_bytes()))
}

/// Lines of a counter, a date, a price or a gap, a word, and two numbers that go together.
pub(crate) fn rows(rng: &mut Rng, len: usize) -> Vec<u8> {
    fill(len, |bytes| {
        let (id, day, low) = (bytes.len(), rng.u8(1..29), rng.u32(..90_000));
        let price =
            if rng.u8(..9) == 0 { String::new() } else { format!("{:.2}", rng.f32() * 99.0) };
        let (word, high) = (["valley", "mountain"][rng.usize(..2)], low + rng.u32(..4));
        bytes.extend(format!("{id},2024-05-{day:02},{price},{word},{low},{high}\n").bytes());
    })
}

/// `len` bytes of every sort in turn, and then the start of them once more.
pub(crate) fn mixture(rng: &mut Rng, len: usize) -> Vec<u8> {
    let mut bytes: Vec<u8> = ALL.iter().flat_map(|sample| sample(rng, len)).collect();
    bytes.extend_from_within(len / 2..2 * len);
    bytes
}

/// Makes one small change, most often near an end, where the headers and the endings are.
pub(crate) fn mutate(rng: &mut Rng, bytes: &mut Vec<u8>) {
    const EDGES: [u8; 8] = [0, 1, 2, 3, 0x7F, 0x80, 0xFE, 0xFF];
    let Some(last) = bytes.len().checked_sub(1) else { return bytes.push(rng.u8(..)) };
    let near = rng.usize(..=last.min(7));
    let at = [near, last - near / 2, rng.usize(..=last), rng.usize(..=last)][rng.usize(..4)];
    let edge = EDGES[rng.usize(..EDGES.len())];
    match rng.u8(..12) {
        0..4 => bytes[at] ^= 1 << rng.u8(..8),
        4 => bytes[at] = bytes[at].wrapping_add(1),
        5 => bytes[at] = bytes[at].wrapping_sub(1),
        6 => bytes[at] = edge,
        7 => bytes.insert(at + 1, edge),
        8 => drop(bytes.remove(at)),
        9 => bytes.truncate(at),
        10 => bytes.swap(at, rng.usize(..=last)),
        // Turns a short number into one that is padded, huge or too large.
        _ => {
            bytes[at] |= 0x80;
            let groups = std::iter::repeat_n(0xFF, [0, 0, 3, 7, 8][rng.usize(..5)]);
            bytes.splice(at + 1..at + 1, groups.chain([edge & 0x7F]));
        }
    }
}

pub(crate) fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}
