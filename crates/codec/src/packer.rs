//! Writes bits, most significant first, with one whole-word store for each call and no branch.

/// Bytes that may be written past the last bit.
pub(crate) const WORD: usize = 8;

pub(crate) struct Packer<'a> {
    out: &'a mut [u8],
    /// The latest bits, in the low end.
    pending: u64,
    position: usize,
}

impl<'a> Packer<'a> {
    #[inline(always)]
    pub(crate) fn new(out: &'a mut [u8]) -> Self {
        Self { out, pending: 0, position: 0 }
    }

    /// Writes `bits`, which fit in `width`. With the seven of a begun byte, 56 fit in a word.
    #[inline(always)]
    pub(crate) fn put(&mut self, bits: u64, width: usize) {
        self.pending = self.pending << width | bits;
        let held = (self.position % 8 + width) as u32;
        let start = self.position / 8;
        self.out[start..start + WORD]
            .copy_from_slice(&self.pending.wrapping_shl(held.wrapping_neg()).to_be_bytes());
        self.position += width;
    }

    /// The bytes written, the last one padded with zeros.
    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.position.div_ceil(8)
    }
}
