//! A bit for each value, which says which of two columns holds it.

use pleat_format::bits::{BitReader, BitWriter};

use crate::DecodeError;
use crate::models::parts::used_up;

/// True stands for the second column.
#[derive(Default)]
pub(in crate::models) struct Choices(Vec<bool>);

impl Choices {
    #[inline(always)]
    pub(in crate::models) fn push(&mut self, is_second: bool) {
        self.0.push(is_second);
    }

    pub(in crate::models) fn to_stream(&self) -> Vec<u8> {
        let mut stream = Vec::new();
        let mut bits = BitWriter::new(&mut stream);
        self.0.iter().for_each(|&is_second| bits.put(is_second.into(), 1));
        bits.finish();
        stream
    }
}

pub(in crate::models) struct ChoicesReader<'a>(BitReader<'a>);

impl<'a> ChoicesReader<'a> {
    pub(in crate::models) fn new(stream: &'a [u8]) -> Self {
        Self(BitReader::new(stream))
    }

    /// How many of the next `count` values the first column holds.
    #[inline(always)]
    pub(in crate::models) fn count_first(&self, count: usize) -> usize {
        let (mut bits, mut second) = (self.0.clone(), 0);
        for done in (0..count).step_by(32) {
            second += bits.take((count - done).min(32) as u32).count_ones() as usize;
        }
        count - second
    }

    /// Fills `out` from `parted`, which has the `first` values of one column and then the other's.
    #[inline(always)]
    pub(in crate::models) fn merge<T: Copy>(&mut self, parted: &[T], first: usize, out: &mut [T]) {
        let (mut in_first, mut in_second) = (0, first);
        for values in out.chunks_mut(32) {
            let mut bits = self.0.window();
            self.0.skip(values.len());
            for value in values {
                let is_second = (bits >> 63) as usize;
                *value =
                    parted[std::hint::select_unpredictable(is_second == 1, in_second, in_first)];
                (in_first, in_second) = (in_first + 1 - is_second, in_second + is_second);
                bits <<= 1;
            }
        }
    }

    pub(in crate::models) fn finish(&self) -> Result<(), DecodeError> {
        used_up(self.0.clone().finish_exactly().is_ok())
    }
}
