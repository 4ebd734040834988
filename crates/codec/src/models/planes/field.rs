//! One field of a record, and the number that its bytes stand for.

use crate::Kernels;
use crate::models::numbers::with_width;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Field {
    /// From 1 to 8 bytes.
    pub(super) width: usize,
    pub(super) is_big_endian: bool,
    /// The top bit, a float's sign, is the number's lowest.
    pub(super) is_rotated: bool,
}

const BIG_ENDIAN: usize = 8;
const ROTATED: usize = 16;

impl Field {
    pub(super) fn form(self) -> usize {
        let flags =
            usize::from(self.is_big_endian) * BIG_ENDIAN + usize::from(self.is_rotated) * ROTATED;
        flags + self.width - 1
    }

    pub(super) fn of_form(form: usize) -> Self {
        let (is_big_endian, is_rotated) = (form & BIG_ENDIAN != 0, form & ROTATED != 0);
        Self { width: form % BIG_ENDIAN + 1, is_big_endian, is_rotated }
    }

    /// Fills `values` from the fields that start every `stride` bytes of `records`.
    pub(super) fn load(self, kernels: Kernels, records: &[u8], stride: usize, values: &mut [u64]) {
        kernels.run_widest(
            #[inline(always)]
            || with_width!(self.width, WIDTH => self.load_as::<WIDTH>(records, stride, values)),
        );
    }

    /// The inverse of [`Self::load`], which spoils `values`.
    pub(super) fn store(
        self,
        kernels: Kernels,
        values: &mut [u64],
        records: &mut [u8],
        stride: usize,
    ) {
        kernels.run_widest(
            #[inline(always)]
            || with_width!(self.width, WIDTH => self.store_as::<WIDTH>(values, records, stride)),
        );
    }

    #[inline(always)]
    fn load_as<const WIDTH: usize>(self, records: &[u8], stride: usize, values: &mut [u64]) {
        let load = |field: &[u8], value: &mut u64| {
            let mut bytes = [0; 8];
            bytes[..WIDTH].copy_from_slice(&field[..WIDTH]);
            *value = u64::from_le_bytes(bytes);
        };
        if stride == WIDTH {
            let fields = records.as_chunks::<WIDTH>().0.iter();
            fields.zip(&mut *values).for_each(|(field, value)| load(field, value));
        } else {
            records.chunks(stride).zip(&mut *values).for_each(|(field, value)| load(field, value));
        }
        if self.is_big_endian {
            swap_bytes::<WIDTH>(values);
        }
        if self.is_rotated {
            rotate_left::<WIDTH>(values, 1);
        }
    }

    #[inline(always)]
    fn store_as<const WIDTH: usize>(self, values: &mut [u64], records: &mut [u8], stride: usize) {
        if self.is_rotated {
            rotate_left::<WIDTH>(values, 8 * WIDTH - 1);
        }
        if self.is_big_endian {
            swap_bytes::<WIDTH>(values);
        }
        let store = |field: &mut [u8], value: &u64| {
            field[..WIDTH].copy_from_slice(&value.to_le_bytes()[..WIDTH]);
        };
        if stride == WIDTH {
            let fields = records.as_chunks_mut::<WIDTH>().0.iter_mut();
            fields.zip(&*values).for_each(|(field, value)| store(field, value));
        } else {
            records.chunks_mut(stride).zip(&*values).for_each(|(field, value)| store(field, value));
        }
    }
}

#[inline(always)]
fn swap_bytes<const WIDTH: usize>(values: &mut [u64]) {
    values.iter_mut().for_each(|value| *value = value.swap_bytes() >> (64 - 8 * WIDTH));
}

/// Rotates the low `WIDTH` bytes, and drops the others.
#[inline(always)]
fn rotate_left<const WIDTH: usize>(values: &mut [u64], bits: usize) {
    let mask = u64::MAX >> (64 - 8 * WIDTH);
    for value in values {
        *value = (*value << bits | (*value & mask) >> (8 * WIDTH - bits)) & mask;
    }
}
