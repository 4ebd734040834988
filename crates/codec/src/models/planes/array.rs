//! The quick way for an array of little-endian numbers that are stored as they are, as a model's
//! weights are. It gives the same streams as the general way, but never widens a number to 64 bits.

use super::field::Field;
use crate::Kernels;

/// Numbers that are split at a time, into planes on the stack.
const TILE: usize = 1 << 10;

macro_rules! arrays {
    ($($module:ident: $word:ty),+) => {$(
        mod $module {
            const WIDTH: usize = size_of::<$word>();

            #[inline(always)]
            pub(super) fn split<const TURN: u32>(data: &[u8], planes: &mut [Vec<u8>]) {
                let mut bytes = [[0; super::TILE]; WIDTH];
                for tile in data.as_chunks::<WIDTH>().0.chunks(super::TILE) {
                    for row in 0..tile.len().min(super::TILE) {
                        let word = <$word>::from_le_bytes(tile[row]).rotate_left(TURN);
                        for index in 0..WIDTH {
                            bytes[index][row] = (word >> (8 * index)) as u8;
                        }
                    }
                    for (plane, bytes) in planes.iter_mut().zip(&bytes) {
                        plane.extend_from_slice(&bytes[..tile.len()]);
                    }
                }
            }

            #[inline(always)]
            pub(super) fn join<const TURN: u32>(planes: &[&[u8]], out: &mut [u8]) {
                let words = out.as_chunks_mut::<WIDTH>().0;
                let planes: [&[u8]; WIDTH] = std::array::from_fn(|at| &planes[at][..words.len()]);
                for row in 0..words.len() {
                    let byte = |index: usize| <$word>::from(planes[index][row]) << (8 * index);
                    let word = (0..WIDTH).fold(0, |word, index| word | byte(index));
                    words[row] = word.rotate_right(TURN).to_le_bytes();
                }
            }
        }
    )+};
}
arrays!(short: u16, long: u32);

/// Whether this module deals with arrays of `field`.
pub(super) fn takes(field: Field) -> bool {
    matches!(field.width, 2 | 4) && !field.is_big_endian
}

/// Appends to a plane for each byte of the field.
pub(super) fn split(kernels: Kernels, field: Field, data: &[u8], planes: &mut [Vec<u8>]) {
    kernels.run_widest(
        #[inline(always)]
        || match (field.width, field.is_rotated) {
            (2, false) => short::split::<0>(data, planes),
            (2, true) => short::split::<1>(data, planes),
            (_, false) => long::split::<0>(data, planes),
            (_, true) => long::split::<1>(data, planes),
        },
    );
}

/// There is a plane for each byte of the field, with a byte for each number.
pub(super) fn join(kernels: Kernels, field: Field, planes: &[&[u8]], out: &mut [u8]) {
    kernels.run_widest(
        #[inline(always)]
        || match (field.width, field.is_rotated) {
            (2, false) => short::join::<0>(planes, out),
            (2, true) => short::join::<1>(planes, out),
            (_, false) => long::join::<0>(planes, out),
            (_, true) => long::join::<1>(planes, out),
        },
    );
}
