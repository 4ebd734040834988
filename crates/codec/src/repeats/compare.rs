//! How far two slices are the same.

const STRIDE: usize = 16;

#[inline(always)]
pub(super) fn common_start(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    for (a, b) in a.as_chunks::<STRIDE>().0.iter().zip(b.as_chunks::<STRIDE>().0) {
        if a != b {
            return len + (difference(a, b).trailing_zeros() / u8::BITS) as usize;
        }
        len += STRIDE;
    }
    len + a[len..].iter().zip(&b[len..]).take_while(|(a, b)| a == b).count()
}

#[inline(always)]
pub(super) fn common_end(a: &[u8], b: &[u8]) -> usize {
    let mut len = 0;
    let (a_rows, b_rows) = (a.as_rchunks::<STRIDE>().1, b.as_rchunks::<STRIDE>().1);
    for (a, b) in a_rows.iter().rev().zip(b_rows.iter().rev()) {
        if a != b {
            return len + (difference(a, b).leading_zeros() / u8::BITS) as usize;
        }
        len += STRIDE;
    }
    let (a, b) = (&a[..a.len() - len], &b[..b.len() - len]);
    len + a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count()
}

#[inline(always)]
fn difference(a: &[u8; STRIDE], b: &[u8; STRIDE]) -> u128 {
    u128::from_le_bytes(*a) ^ u128::from_le_bytes(*b)
}
