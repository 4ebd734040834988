//! Replaces each byte by its difference from the byte one stride before: the same byte of the
//! previous sample or record.

const TILE: usize = 4096;

#[inline(always)]
pub(super) fn apply(bytes: &mut [u8], stride: usize) {
    // From the end, so that the bytes before a tile are still the original ones.
    let mut before = [0; TILE];
    let mut end = bytes.len();
    while end > stride {
        let start = end.saturating_sub(TILE).max(stride);
        before[..end - start].copy_from_slice(&bytes[start - stride..end - stride]);
        bytes[start..end]
            .iter_mut()
            .zip(&before)
            .for_each(|(byte, before)| *byte = byte.wrapping_sub(*before));
        end = start;
    }
}

#[inline(always)]
pub(super) fn undo(bytes: &mut [u8], stride: usize) {
    // With a constant stride, the running sums stay in registers.
    macro_rules! with_constant {
        ($($stride:literal)+) => {
            match stride {
                $($stride => undo_records::<$stride>(bytes),)+
                _ => 0,
            }
        };
    }
    let done = with_constant!(1 2 3 4 6 8 12 16 24 32);
    for at in done.max(stride)..bytes.len() {
        bytes[at] = bytes[at].wrapping_add(bytes[at - stride]);
    }
}

/// Undoes the delta in all whole records, and returns their length in bytes.
#[inline(always)]
fn undo_records<const STRIDE: usize>(bytes: &mut [u8]) -> usize {
    let (records, _) = bytes.as_chunks_mut::<STRIDE>();
    let mut sums = [0_u8; STRIDE];
    for record in &mut *records {
        sums = std::array::from_fn(|at| sums[at].wrapping_add(record[at]));
        *record = sums;
    }
    records.len() * STRIDE
}
