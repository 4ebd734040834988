//! What the encoders of `lz78` and `lzw` share: a table of phrases, and when to empty it.

/// The most codes that a dictionary has.
pub(crate) const MAX_CAPACITY: u32 = 1 << u16::BITS;

/// A capacity that acts as [`MAX_CAPACITY`] does for `len` bytes, which add a phrase each at most.
pub(crate) fn capacity_for(first_free: u32, len: usize) -> u32 {
    len.saturating_add(first_free as usize).min(MAX_CAPACITY as usize) as u32
}

/// The bits that a code takes when `count` codes are possible, at least two.
pub(crate) fn code_width(count: u32) -> u32 {
    (count - 1).ilog2() + 1
}

/// A phrase that is in the dictionary.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Phrase {
    pub(crate) code: u16,
    /// Made from the bytes, not from the code, so that one look-up need not wait for the last.
    hash: u32,
}

impl Phrase {
    /// A phrase that the dictionary starts with.
    pub(crate) fn initial(code: u16) -> Self {
        Self { code, hash: (u32::from(code) + 1) << u8::BITS }
    }
}

/// Phrases, each a shorter phrase and one byte, in an open-addressed hash table.
#[derive(Debug, Clone)]
pub(crate) struct Phrases {
    /// Codes, or `VACANT`. At most a quarter are taken, which keeps probes short.
    slots: Vec<u16>,
    /// For each code, the shorter phrase's code and the byte.
    keys: Vec<u32>,
    first_free: u32,
    capacity: u32,
}

impl Phrases {
    const VACANT: u16 = 0;
    const MULTIPLIER: u32 = 0x9E37_79B1;

    /// New phrases take the codes from `first_free`, which is not zero, to below `capacity`.
    pub(crate) fn new(first_free: u32, capacity: u32) -> Self {
        let slots = vec![Self::VACANT; 4 * capacity.next_power_of_two() as usize];
        Self { slots, keys: vec![0; first_free as usize], first_free, capacity }
    }

    pub(crate) fn next_free(&self) -> u32 {
        self.keys.len() as u32
    }

    pub(crate) fn is_full(&self) -> bool {
        self.next_free() == self.capacity
    }

    pub(crate) fn clear(&mut self) {
        self.slots.fill(Self::VACANT);
        self.keys.truncate(self.first_free as usize);
    }

    /// Lengthens `phrase` with bytes off the front of `input` while the result is known. If that
    /// leaves a byte, then the phrase with that byte is added, room allowing.
    #[inline]
    pub(crate) fn lengthen(&mut self, mut phrase: Phrase, input: &mut &[u8]) -> Phrase {
        let (mask, shift) = (self.slots.len() - 1, u32::BITS - self.slots.len().ilog2());
        while let Some((&byte, rest)) = input.split_first() {
            let key = u32::from(phrase.code) << u8::BITS | u32::from(byte);
            let hash =
                (!phrase.hash.rotate_left(5) ^ u32::from(byte)).wrapping_mul(Self::MULTIPLIER);
            let mut slot = (hash >> shift) as usize;
            phrase.code = loop {
                match self.slots[slot] {
                    Self::VACANT => {
                        if !self.is_full() {
                            self.slots[slot] = self.next_free() as u16;
                            self.keys.push(key);
                        }
                        return phrase;
                    }
                    code if self.keys[usize::from(code)] == key => break code,
                    _ => slot = (slot + 1) & mask,
                }
            };
            (phrase.hash, *input) = (hash, rest);
        }
        phrase
    }
}

/// Tells an encoder when its full dictionary has stopped paying.
///
/// A new dictionary can be expected to cost as many bits per byte as this one has since it was
/// empty. So a reset pays when the latest stretch of input costs more than that average.
#[derive(Debug, Clone, Default)]
pub struct Payoff {
    whole: Cost,
    latest: Cost,
    /// Whether some stretch took more bits coded than plain. Such noise raises the average cost so
    /// much that no later stretch would look worse, so the dictionary is emptied once it is full.
    met_noise: bool,
}

#[derive(Debug, Clone, Copy, Default)]
struct Cost {
    bytes: u64,
    bits: u64,
}

impl Payoff {
    /// Bits of output between two judgements.
    const STRETCH: u64 = 1 << 16;

    /// Records that `bytes` of input took `bits`. Returns whether to empty the dictionary now,
    /// and if so starts afresh.
    #[inline]
    pub fn calls_for_reset(&mut self, bytes: usize, bits: u32, is_full: bool) -> bool {
        self.latest.bytes += bytes as u64;
        self.latest.bits += u64::from(bits);
        if self.latest.bits < Self::STRETCH {
            return false;
        }
        let (latest, whole) = (std::mem::take(&mut self.latest), &mut self.whole);
        whole.bytes += latest.bytes;
        whole.bits += latest.bits;
        let product = |a: u64, b: u64| u128::from(a) * u128::from(b);
        let worse = product(latest.bits, whole.bytes) > product(whole.bits, latest.bytes);
        self.met_noise |= latest.bits > latest.bytes * u64::from(u8::BITS);
        let reset = is_full && (worse || self.met_noise);
        if reset {
            *self = Self::default();
        }
        reset
    }
}
