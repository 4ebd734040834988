//! Comparisons of many lanes at once, each giving a bit per lane, lowest lane first.
//!
//! They are written in SSE2 and NEON, which every x86-64 and ARM64 CPU has, because compilers do not
//! make the comparison and the gathering of its bits out of plain code.

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
pub(crate) use neon::*;
#[cfg(not(any(
    target_arch = "x86_64",
    all(target_arch = "aarch64", target_endian = "little")
)))]
pub(crate) use plain::*;
#[cfg(target_arch = "x86_64")]
pub(crate) use sse2::*;

#[allow(dead_code, reason = "where there are vectors, only the tests use it")]
mod plain {
    /// The bytes in which `a` and `b` differ.
    #[inline(always)]
    pub(crate) fn differing_bytes(a: &[u8; 32], b: &[u8; 32]) -> u32 {
        let (a, b) = (a.as_chunks().0, b.as_chunks().0);
        a.iter().zip(b).enumerate().fold(0, |mask, (index, (a, b))| {
            const LOW: u64 = u64::from_ne_bytes([0x7F; 8]);
            let difference = u64::from_le_bytes(*a) ^ u64::from_le_bytes(*b);
            let top_bits = (((difference & LOW) + LOW) | difference) & !LOW;
            mask | ((top_bits.wrapping_mul(0x0002_0408_1020_4081) >> 56) as u32) << (8 * index)
        })
    }

    /// The lanes whose bits under `mask` are `value`.
    #[inline(always)]
    pub(crate) fn matching_lanes(lanes: &[u32; 16], mask: u32, value: u32) -> u32 {
        lanes.iter().rev().fold(0, |found, lane| found << 1 | u32::from(lane & mask == value))
    }

    /// A bit for each lane that is greater than `value`.
    #[inline(always)]
    pub(crate) fn greater_lanes(lanes: &[i16; 16], value: i16) -> u32 {
        lanes.iter().rev().fold(0, |found, &lane| found << 1 | u32::from(lane > value))
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code, reason = "the intrinsics are unsafe outside a `target_feature` function")]
mod sse2 {
    use std::arch::x86_64::*;

    use bytemuck::cast;

    #[inline(always)]
    pub(crate) fn differing_bytes(a: &[u8; 32], b: &[u8; 32]) -> u32 {
        let (a, b): ([__m128i; 2], [__m128i; 2]) = (cast(*a), cast(*b));
        // SAFETY: SSE2 is part of x86-64, and these touch no memory.
        unsafe {
            let low = _mm_movemask_epi8(_mm_cmpeq_epi8(a[0], b[0])) as u32;
            let high = _mm_movemask_epi8(_mm_cmpeq_epi8(a[1], b[1])) as u32;
            !(high << 16 | low)
        }
    }

    #[inline(always)]
    pub(crate) fn matching_lanes(lanes: &[u32; 16], mask: u32, value: u32) -> u32 {
        let [a, b, c, d]: [__m128i; 4] = cast(*lanes);
        // SAFETY: SSE2 is part of x86-64, and these touch no memory.
        unsafe {
            let (mask, value) = (_mm_set1_epi32(mask as i32), _mm_set1_epi32(value as i32));
            let equal = |lanes| _mm_cmpeq_epi32(_mm_and_si128(lanes, mask), value);
            let halves = [_mm_packs_epi32(equal(a), equal(b)), _mm_packs_epi32(equal(c), equal(d))];
            _mm_movemask_epi8(_mm_packs_epi16(halves[0], halves[1])) as u32
        }
    }

    #[inline(always)]
    pub(crate) fn greater_lanes(lanes: &[i16; 16], value: i16) -> u32 {
        let [low, high]: [__m128i; 2] = cast(*lanes);
        // SAFETY: SSE2 is part of x86-64, and none of these touches memory.
        unsafe {
            let value = _mm_set1_epi16(value);
            let greater =
                _mm_packs_epi16(_mm_cmpgt_epi16(low, value), _mm_cmpgt_epi16(high, value));
            _mm_movemask_epi8(greater) as u32
        }
    }
}

#[cfg(all(target_arch = "aarch64", target_endian = "little"))]
#[allow(unsafe_code, reason = "the intrinsics are unsafe outside a `target_feature` function")]
mod neon {
    use std::arch::aarch64::*;

    use bytemuck::cast;

    /// A bit from each byte, which is all ones or all zeros. NEON has no instruction for it, so each
    /// byte keeps the bit of its place, and neighbours are added up.
    #[inline(always)]
    fn gather([low, high]: [uint8x16_t; 2]) -> u32 {
        let places: uint8x16_t = cast([[1_u8, 2, 4, 8, 16, 32, 64, 128]; 2]);
        // SAFETY: NEON is part of ARM64, and these touch no memory.
        unsafe {
            let pairs = vpaddq_u8(vandq_u8(low, places), vandq_u8(high, places));
            let fours = vpaddq_u8(pairs, pairs);
            vgetq_lane_u32::<0>(cast(vpaddq_u8(fours, fours)))
        }
    }

    #[inline(always)]
    fn gather_wide([low, high]: [uint16x8_t; 2]) -> u32 {
        // SAFETY: NEON is part of ARM64, and these touch no memory.
        gather(unsafe { [vuzp1q_u8(cast(low), cast(high)), vdupq_n_u8(0)] })
    }

    #[inline(always)]
    pub(crate) fn differing_bytes(a: &[u8; 32], b: &[u8; 32]) -> u32 {
        let (a, b): ([uint8x16_t; 2], [uint8x16_t; 2]) = (cast(*a), cast(*b));
        // SAFETY: NEON is part of ARM64, and these touch no memory.
        !gather(unsafe { [vceqq_u8(a[0], b[0]), vceqq_u8(a[1], b[1])] })
    }

    #[inline(always)]
    pub(crate) fn matching_lanes(lanes: &[u32; 16], mask: u32, value: u32) -> u32 {
        let [a, b, c, d]: [uint32x4_t; 4] = cast(*lanes);
        // SAFETY: NEON is part of ARM64, and these touch no memory.
        gather_wide(unsafe {
            let equal =
                |lanes| cast(vceqq_u32(vandq_u32(lanes, vdupq_n_u32(mask)), vdupq_n_u32(value)));
            [vuzp1q_u16(equal(a), equal(b)), vuzp1q_u16(equal(c), equal(d))]
        })
    }

    #[inline(always)]
    pub(crate) fn greater_lanes(lanes: &[i16; 16], value: i16) -> u32 {
        let halves: [int16x8_t; 2] = cast(*lanes);
        // SAFETY: NEON is part of ARM64, and these touch no memory.
        gather_wide(halves.map(|half| unsafe { vcgtq_s16(half, vdupq_n_s16(value)) }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_forms_give_a_bit_for_each_lane() {
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..1000 {
            let [a, b] = [(); 2].map(|()| [(); 32].map(|()| [0, 1, 0x80, 0xFF][random.usize(..4)]));
            let expected =
                (0..32).fold(0, |mask, lane| mask | u32::from(a[lane] != b[lane]) << lane);
            assert_eq!([differing_bytes(&a, &b), plain::differing_bytes(&a, &b)], [expected; 2]);

            let lanes = [(); 16].map(|()| random.u32(..));
            let expected =
                (0..16).fold(0, |mask, lane| mask | u32::from(lanes[lane] >> 30 == 2) << lane);
            let (mask, value) = (3 << 30, 2 << 30);
            assert_eq!(
                [matching_lanes(&lanes, mask, value), plain::matching_lanes(&lanes, mask, value)],
                [expected; 2]
            );

            let lanes = [(); 16].map(|()| random.i16(-2..3));
            let expected = (0..16).fold(0, |mask, lane| mask | u32::from(lanes[lane] > 0) << lane);
            assert_eq!([greater_lanes(&lanes, 0), plain::greater_lanes(&lanes, 0)], [expected; 2]);
        }
    }
}
