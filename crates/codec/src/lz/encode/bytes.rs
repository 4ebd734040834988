//! Loading, hashing and comparing the bytes of a block.

/// Parsers look for no match in a block's last bytes, so that their loads need no special end.
pub(super) const MARGIN: usize = 48;

const MULTIPLIER: u64 = 0x9E37_79B1_85EB_CA87;

#[inline(always)]
fn load<const N: usize>(data: &[u8], at: usize) -> [u8; N] {
    let mut bytes = [0; N];
    bytes.copy_from_slice(&data[at..at + N]);
    bytes
}

#[inline(always)]
pub(super) fn word(data: &[u8], at: usize) -> u64 {
    u64::from_le_bytes(load(data, at))
}

#[inline(always)]
pub(super) fn half_word(data: &[u8], at: usize) -> u32 {
    u32::from_le_bytes(load(data, at))
}

/// Multiplying a word by this hashes its first `count` bytes, at most eight, into the high bits.
#[inline(always)]
pub(super) const fn multiplier(count: usize) -> u64 {
    MULTIPLIER << (64 - 8 * count)
}

/// Hashes the `count` bytes at `at`, at most 24, into the high bits.
#[inline(always)]
pub(super) fn hash(data: &[u8], at: usize, count: usize) -> u64 {
    let first = word(data, at).wrapping_mul(multiplier(count.min(8)));
    if count <= 8 {
        return first;
    }
    let middle = word(data, at + count / 2 - 4).wrapping_mul(MULTIPLIER.rotate_left(17) | 1);
    ((first ^ middle).rotate_left(29) ^ word(data, at + count - 8)).wrapping_mul(MULTIPLIER)
}

/// How many bytes from `at` on equal those from `source` on, which comes before it.
#[inline(always)]
pub(super) fn match_length(data: &[u8], source: usize, at: usize) -> usize {
    const STEP: usize = 32;
    let mut length = 0;
    while at + length + STEP <= data.len() {
        let (earlier, later) =
            (load::<STEP>(data, source + length), load::<STEP>(data, at + length));
        let differing = crate::masks::differing_bytes(&earlier, &later);
        if differing != 0 {
            return length + differing.trailing_zeros() as usize;
        }
        length += STEP;
    }
    length
        + data[at + length..]
            .iter()
            .zip(&data[source + length..])
            .take_while(|(a, b)| a == b)
            .count()
}

/// How many of the eight bytes before `at` equal those `distance` before them. None counts as
/// equal at the very start of the block.
#[inline(always)]
pub(super) fn alike_before(data: &[u8], at: usize, distance: usize) -> usize {
    if at - distance < 8 {
        return 0;
    }
    ((word(data, at - 8) ^ word(data, at - distance - 8)).leading_zeros() / 8) as usize
}

/// As [`alike_before`], for all bytes down to `anchor`.
#[inline(always)]
pub(super) fn match_before(data: &[u8], at: usize, distance: usize, anchor: usize) -> usize {
    let mut length = 0;
    loop {
        let alike = alike_before(data, at - length, distance);
        length += alike;
        if alike < 8 || length >= at - anchor {
            return length.min(at - anchor);
        }
    }
}
