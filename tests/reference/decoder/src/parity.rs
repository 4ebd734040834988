//! Chapter 12: the run of parity frames that a group must have. Nothing here repairs.

use crate::conventions::{checksum, put_bytes, put_number};

pub const TABLE: u8 = 0x80;
pub const RECOVERY: u8 = 0x81;

const MODULUS: u32 = 0x1002D;
const BASIS: [u16; 16] = [
    0x0001, 0xACCA, 0x3C0E, 0x163E, 0xC582, 0xED2E, 0x914C, 0x4012, 0x6C98, 0x10D8, 0x6A72, 0xB900,
    0xFDB8, 0xFB34, 0xFF38, 0x991E,
];
/// The bytes in which the halves of 32 symbols are laid out.
const CHUNK: usize = 64;

/// 12.2
#[derive(Debug, PartialEq, Eq)]
pub struct Geometry {
    pub shard_len: usize,
    pub data_shards: usize,
    pub recovery_shards: usize,
    pub tables: usize,
}

impl Geometry {
    pub fn new(start: u64, len: usize, percent: u8) -> Self {
        let protected = if start == 0 { len } else { len.max(1 << 25) };
        let aim = (protected.isqrt() / 2).clamp(1, 2048);
        let shard_len = protected.div_ceil(aim).next_multiple_of(CHUNK);
        Self {
            shard_len,
            data_shards: len.div_ceil(shard_len),
            recovery_shards: (protected * usize::from(percent)).div_ceil(100 * shard_len) + 2,
            tables: if protected < 1 << 22 { 3 } else { 5 },
        }
    }
}

/// The kinds and bodies of the run that follows `group` (12.6).
///
/// `end` is the body of the end-of-message frame for the last group, and otherwise empty.
pub fn run(group: &[u8], start: u64, percent: u8, end: &[u8]) -> Vec<(u8, Vec<u8>)> {
    let Geometry { shard_len, data_shards, recovery_shards: m, tables } =
        Geometry::new(start, group.len(), percent);
    let mut data = group.to_vec();
    data.resize(data_shards * shard_len, 0);

    // 12.3
    let mut table = vec![percent];
    put_number(&mut table, start);
    put_number(&mut table, group.len() as u64);
    put_bytes(&mut table, end);
    table.extend(data.chunks(shard_len / 2).flat_map(|half| checksum(half).to_le_bytes()));

    // 12.5
    let mut frames = Vec::new();
    for (j, shard) in recovery_shards(&data, shard_len, m).into_iter().enumerate() {
        let mut body = checksum(&table).to_le_bytes().to_vec();
        put_number(&mut body, j as u64);
        body.extend(shard);
        frames.push((RECOVERY, body));
    }
    for c in (0..tables).rev() {
        frames.insert(c * m / (tables - 1), (TABLE, table.clone()));
    }
    frames
}

/// 12.4
fn recovery_shards(data: &[u8], shard_len: usize, m: usize) -> Vec<Vec<u8>> {
    let big_m = m.next_power_of_two();
    let inverse_denominator = inverse((1..big_m).map(omega).fold(1, multiply));
    let mut symbol_of = vec![0; 1 << 16];
    for symbol in 0..=u16::MAX {
        symbol_of[usize::from(omega(symbol.into()))] = symbol;
    }
    let shards: Vec<Vec<u16>> = data.chunks(shard_len).map(elements).collect();
    let recovery_shard = |j: usize| {
        let mut sums = vec![0; shard_len / 2];
        for (i, shard) in shards.iter().enumerate() {
            let factors = (0..big_m).filter(|&t| t != j).map(|t| omega((big_m + i) ^ t));
            let weight = factors.fold(inverse_denominator, multiply);
            for (sum, &element) in sums.iter_mut().zip(shard) {
                *sum ^= multiply(element, weight);
            }
        }
        let symbols: Vec<u16> = sums.into_iter().map(|sum| symbol_of[usize::from(sum)]).collect();
        lay_out(&symbols)
    };
    (0..m).map(recovery_shard).collect()
}

/// The field elements that a shard's symbols stand for.
fn elements(shard: &[u8]) -> Vec<u16> {
    let halves = shard.chunks(CHUNK).flat_map(|chunk| chunk.iter().zip(&chunk[CHUNK / 2..]));
    halves.map(|(&low, &high)| omega(u16::from_le_bytes([low, high]).into())).collect()
}

fn lay_out(symbols: &[u16]) -> Vec<u8> {
    let mut shard = Vec::new();
    for chunk in symbols.chunks(CHUNK / 2) {
        shard.extend(chunk.iter().map(|&symbol| symbol as u8));
        shard.extend(chunk.iter().map(|&symbol| (symbol >> 8) as u8));
    }
    shard
}

fn omega(v: usize) -> u16 {
    (0..BASIS.len()).filter(|j| (v >> j) & 1 == 1).fold(0, |sum, j| sum ^ BASIS[j])
}

fn multiply(a: u16, b: u16) -> u16 {
    let mut product = 0u32;
    for bit in (0..16).rev() {
        product <<= 1;
        product ^= (product >> 16) * MODULUS;
        product ^= u32::from((b >> bit) & 1) * u32::from(a);
    }
    product as u16
}

/// The field has 2¹⁶ − 1 units, so the inverse is the power 2¹⁶ − 2 = 2 + 4 + … + 2¹⁵.
fn inverse(a: u16) -> u16 {
    let squares = std::iter::successors(Some(a), |&power| Some(multiply(power, power)));
    squares.skip(1).take(15).fold(1, multiply)
}
