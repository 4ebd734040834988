//! Probabilities, in units of 2⁻¹⁶, and logits, in units of about 1/256 (section 11.3).

/// The probability 1.
pub(super) const ONE: i32 = 1 << super::coder::PRECISION;
/// The largest logit. Its probability is the last one below `ONE`.
pub(super) const MAX_LOGIT: i32 = 2815;

const LOGITS: usize = 2 * MAX_LOGIT as usize + 1;

static SQUASH: [u16; LOGITS] = {
    let mut table = [0; LOGITS];
    let mut odds = 1_u64 << 32;
    let mut logit = 0;
    while logit <= MAX_LOGIT {
        let chance = ((1 << 48) / ((1 << 32) + odds)) as i32;
        table[(MAX_LOGIT + logit) as usize] = chance as u16;
        table[(MAX_LOGIT - logit) as usize] = (ONE - chance) as u16;
        odds -= odds >> 8;
        logit += 1;
    }
    table
};

#[inline(always)]
pub(super) fn clamp_logit(logit: i32) -> i32 {
    logit.clamp(-MAX_LOGIT, MAX_LOGIT)
}

/// The probability of a logit.
#[inline(always)]
pub(super) fn squash(logit: i32) -> i32 {
    SQUASH[(clamp_logit(logit) + MAX_LOGIT) as usize].into()
}

/// The logit of a probability below `ONE`.
#[inline(always)]
pub(super) fn stretch(chance: i32) -> i32 {
    (log2(chance + 1) - log2(ONE - chance)) >> 15
}

/// 2²³ times a logarithm that is linear between powers of two, plus a constant. Nothing is
/// rounded: these integers are exact as floats, whose bits are that function, and vector units
/// convert faster than they count leading zeros.
#[inline(always)]
fn log2(value: i32) -> i32 {
    (value as f32).to_bits() as i32
}
