//! Costs in bits for an encoder's choices. They are integers, so every machine chooses alike.

/// One bit, in the unit of all costs here.
pub(crate) const BIT: u32 = 256;

/// log₂ of a positive `value`, to within a hundredth of a bit.
#[inline(always)]
pub(crate) fn log2(value: u32) -> u32 {
    (fine_log2(value) + FINE / BIT / 2) / (FINE / BIT)
}

const FINE: u32 = 1 << 16;

#[inline(always)]
fn fine_log2(value: u32) -> u32 {
    // A float's exponent is the whole part, and a cubic in its mantissa gives the rest.
    let bits = (value as i32 as f32).to_bits();
    let (whole, x) = ((bits >> 23).wrapping_sub(127), (bits >> 8) & 0x7FFF);
    let fraction = (x * (93_256 - ((x * (38_125 - ((x * 10_405) >> 15))) >> 15))) >> 15;
    whole.wrapping_mul(FINE).wrapping_add(fraction)
}

/// What symbols with these counts cost in all under their own ideal code.
#[inline(always)]
pub(crate) fn cost(counts: &[u32; 256]) -> u64 {
    let total: u32 = counts.iter().sum();
    let weighted = |count: u32| u64::from(count) * u64::from(fine_log2(count));
    weighted(total).saturating_sub(counts.iter().map(|&count| weighted(count)).sum())
        / u64::from(FINE / BIT)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn estimates_are_close_to_the_real_figures() {
        for value in (1..5000).chain([1 << 20, 123_456_789]) {
            assert!(
                (f64::from(log2(value)) / f64::from(BIT) - f64::from(value).log2()).abs() < 0.01
            );
        }
        let mut counts = [0; 256];
        assert_eq!(cost(&counts), 0);
        counts[..3].copy_from_slice(&[512, 256, 256]);
        assert_eq!(cost(&counts), 1536 * u64::from(BIT));
    }
}
