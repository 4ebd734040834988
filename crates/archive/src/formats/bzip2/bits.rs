//! Finds and moves bzip2's blocks, which start at any bit. Bits count from the top of each byte.

pub(super) const BLOCK_MAGIC: u64 = 0x3141_5926_5359;
pub(super) const END_MAGIC: u64 = 0x1772_4538_5090;
pub(super) const MAGIC_BITS: usize = 48;
pub(super) const CRC_BITS: usize = 32;

/// For each byte, a bit for each shift at which it can be the second byte that a magic touches.
const SHIFTS: [u8; 256] = {
    let (mut table, mut shift) = ([0; 256], 0);
    while shift < 8 {
        table[(BLOCK_MAGIC >> (32 + shift)) as u8 as usize] |= 1 << shift;
        table[(END_MAGIC >> (32 + shift)) as u8 as usize] |= 1 << shift;
        shift += 1;
    }
    table
};

/// The `count` bits from bit `at` on, up to 56, if `bytes` has them all.
pub(super) fn get(bytes: &[u8], at: usize, count: usize) -> Option<u64> {
    let covering = bytes.get(at / 8..(at + count).div_ceil(8))?;
    let word = covering.iter().fold(0, |word, &byte| word << 8 | u64::from(byte));
    Some(word >> (covering.len() * 8 - at % 8 - count) & ((1 << count) - 1))
}

/// The first bit, from `from` on, at which either magic starts.
pub(super) fn find_magic(bytes: &[u8], from: usize) -> Option<usize> {
    let seconds = bytes.iter().enumerate().skip(from / 8 + 1);
    let mut likely = seconds.filter(|&(_, &byte)| SHIFTS[usize::from(byte)] != 0);
    likely.find_map(|(index, &byte)| {
        let shifts = (0..8).filter(|shift| SHIFTS[usize::from(byte)] >> shift & 1 != 0);
        shifts.map(|shift| (index - 1) * 8 + shift).find(|&at| {
            at >= from && matches!(get(bytes, at, MAGIC_BITS), Some(BLOCK_MAGIC | END_MAGIC))
        })
    })
}

/// A whole stream of the one block from bit `start` to bit `end`, behind which a magic must stand.
pub(super) fn stream_of(bytes: &[u8], start: usize, end: usize) -> Vec<u8> {
    let (whole, rest) = ((end - start) / 8, (end - start) % 8);
    let mut stream = b"BZh9".to_vec();
    let pairs = bytes[start / 8..].windows(2).take(whole);
    stream.extend(pairs.map(|it| (u16::from_be_bytes([it[0], it[1]]) << (start % 8) >> 8) as u8));
    // The checksum of a stream of one block is that of the block.
    let field = |at, count| u128::from(get(bytes, at, count).unwrap_or(0));
    let tail = (field(end - rest, rest) << MAGIC_BITS | u128::from(END_MAGIC)) << CRC_BITS
        | field(start + MAGIC_BITS, CRC_BITS);
    let tail_bits = rest + MAGIC_BITS + CRC_BITS;
    stream.extend(&(tail << (128 - tail_bits)).to_be_bytes()[..tail_bits.div_ceil(8)]);
    stream
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn either_magic_is_found_at_every_shift() {
        for (magic, at) in
            [BLOCK_MAGIC, END_MAGIC].into_iter().flat_map(|it| (0..24).map(move |at| (it, at)))
        {
            let bytes = (u128::from(magic) << (128 - MAGIC_BITS - at)).to_be_bytes();
            assert_eq!(get(&bytes, at, MAGIC_BITS), Some(magic));
            assert_eq!(
                [0, at, at + 1].map(|from| find_magic(&bytes, from)),
                [Some(at), Some(at), None]
            );
        }
    }
}
