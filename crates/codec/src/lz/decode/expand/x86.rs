//! Expansion in AVX2 and AVX-512, with the same result as the portable version. All memory is
//! reached through slices.
//!
//! Escapes are spread over the lanes that want one. Extra bits are found by a prefix sum of their
//! widths and fetched by a byte shuffle. A repeated distance is a pointer to an earlier lane, and
//! pointing each pointer at its target's target reaches a new distance in log₂(lanes) steps.
#![allow(unsafe_code, reason = "calling functions compiled for more than the baseline CPU")]

use std::arch::x86_64::*;

use bytemuck::{Pod, cast, pod_read_unaligned};

use crate::Kernels;
use crate::cpu::InstructionSet;
use crate::lz::decode::batch::{BATCH, Batch, HISTORY, Side};
use crate::lz::layout::{
    DISTANCE_BIAS, LITERAL_BITS, LITERAL_ESCAPE, LOW_BITS, LOW_MASK, MATCH_ESCAPE, MAX_EXTRA_BITS,
    REPEATS,
};

/// The extra bits of a whole batch, and one more vector.
const WINDOW: usize = BATCH * MAX_EXTRA_BITS as usize / 8 + 1 + 64;

/// Expands the whole batch, and returns false if `kernels` has no vector code for that.
pub(super) fn expand(
    kernels: Kernels,
    batch: &mut Batch,
    tokens: &[u8; BATCH],
    classes: &[u8; BATCH],
    side: &mut Side<'_>,
) -> bool {
    let expand = match kernels.instruction_set() {
        InstructionSet::Portable => return false,
        InstructionSet::Avx2 => expand_avx2,
        InstructionSet::Avx512 => expand_avx512,
    };
    let rest = side.extra_bits.get(side.bit_position / 8..).unwrap_or_default();
    let mut padded;
    let window = match rest.first_chunk() {
        Some(window) => window,
        None => {
            padded = [0; WINDOW];
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        }
    };
    // SAFETY: an `InstructionSet` exists only after the CPU reported all of its features, and
    // each function enables no others.
    let end = unsafe { expand(batch, tokens, classes, window, side) };
    side.bit_position = side.bit_position / 8 * 8 + end;
    true
}

#[inline(always)]
fn load<T: Pod>(bytes: &[u8], at: usize) -> T {
    pod_read_unaligned(&bytes[at..at + size_of::<T>()])
}

/// For each set of eight lanes, the shuffle that hands consecutive bytes to those lanes.
static SPREAD: [u64; 256] = {
    let mut shuffles = [0; 256];
    let mut lanes = 0;
    while lanes < shuffles.len() {
        let mut lane = 0;
        while lane < 8 {
            shuffles[lanes] |= ((lanes & ((1 << lane) - 1)).count_ones() as u64) << (8 * lane);
            lane += 1;
        }
        lanes += 1;
    }
    shuffles
};

/// Returns the bit of `window` at which the batch's extra bits end.
#[target_feature(enable = "avx2,popcnt")]
fn expand_avx2(
    batch: &mut Batch,
    tokens: &[u8; BATCH],
    classes: &[u8; BATCH],
    window: &[u8; WINDOW],
    side: &mut Side<'_>,
) -> usize {
    let spread = |field: __m128i, escape: u8, escapes: &[u8], taken: &mut usize| {
        let wanted = _mm_cmpeq_epi8(field, _mm_set1_epi8(escape as i8));
        let lanes = _mm_movemask_epi8(wanted) as u16;
        let [low, high] = lanes.to_le_bytes();
        let after_low = u64::from(low.count_ones()) * 0x0101_0101_0101_0101;
        let shuffle = cast([SPREAD[usize::from(low)], SPREAD[usize::from(high)] + after_low]);
        let bytes = _mm_shuffle_epi8(load(escapes, *taken), shuffle);
        *taken += lanes.count_ones() as usize;
        cast(_mm_blendv_epi8(field, bytes, wanted))
    };
    let mut taken = side.taken;
    for index in 0..BATCH / 16 {
        let tokens: __m128i = load(tokens, index * 16);
        let literals = _mm_and_si128(tokens, _mm_set1_epi8(LITERAL_ESCAPE as i8));
        let lengths = _mm_and_si128(
            _mm_srli_epi16::<{ LITERAL_BITS as i32 }>(tokens),
            _mm_set1_epi8(MATCH_ESCAPE as i8),
        );
        batch.literals.as_chunks_mut::<16>().0[index] =
            spread(literals, LITERAL_ESCAPE, side.literal_escapes, &mut taken[0]);
        batch.lengths.as_chunks_mut::<16>().0[index] =
            spread(lengths, MATCH_ESCAPE, side.match_escapes, &mut taken[1]);
    }
    side.taken = taken;

    let all = |value: u32| _mm256_set1_epi32(value as i32);
    let lanes = _mm256_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7);
    let first_byte_four_times =
        _mm256_broadcastsi128_si256(_mm_setr_epi32(0, 0x0404_0404, 0x0808_0808, 0x0C0C_0C0C));
    let mut position = side.bit_position % 8;
    let (distances, _) = batch.distances.as_chunks_mut::<8>();
    let mut earlier: __m256i = cast(distances[HISTORY / 8 - 1]);
    for (out, classes) in distances[HISTORY / 8..].iter_mut().zip(classes.as_chunks::<8>().0) {
        let class = _mm256_cvtepu8_epi32(_mm_cvtsi64_si128(cast(*classes)));
        let width = _mm256_subs_epu16(_mm256_srli_epi32::<{ LOW_BITS as i32 }>(class), all(1));
        // Each half sums its own four widths and loads its own sixteen bytes.
        let pairs = _mm256_add_epi32(width, _mm256_slli_si256::<4>(width));
        let ends = _mm256_add_epi32(pairs, _mm256_slli_si256::<8>(pairs));
        let middle = position + _mm256_extract_epi32::<3>(ends) as usize;
        let bytes = _mm256_set_m128i(load(window, middle / 8), load(window, position / 8));
        let begun = _mm256_set_m128i(
            _mm_set1_epi32(middle as i32 & 7),
            _mm_set1_epi32(position as i32 & 7),
        );
        position = middle + _mm256_extract_epi32::<7>(ends) as usize;
        let start = _mm256_add_epi32(_mm256_sub_epi32(ends, width), begun);
        let big_endian = _mm256_add_epi32(
            _mm256_shuffle_epi8(_mm256_srli_epi32::<3>(start), first_byte_four_times),
            all(0x0001_0203),
        );
        let aligned = _mm256_sllv_epi32(
            _mm256_shuffle_epi8(bytes, big_endian),
            _mm256_and_si256(start, all(7)),
        );
        let extra = _mm256_srlv_epi32(aligned, _mm256_sub_epi32(all(u32::BITS), width));
        let high = _mm256_slli_epi32::<{ LOW_BITS as i32 }>(_mm256_or_si256(
            extra,
            _mm256_sllv_epi32(all(1), width),
        ));
        let new = _mm256_sub_epi32(
            _mm256_or_si256(high, _mm256_and_si256(class, all(LOW_MASK))),
            all(DISTANCE_BIAS),
        );

        // A negative pointer stands for a lane of the vector before, and is final.
        let back = _mm256_and_si256(
            _mm256_add_epi32(class, all(1)),
            _mm256_cmpgt_epi32(all(REPEATS as u32), class),
        );
        let mut pointer = _mm256_sub_epi32(lanes, back);
        let if_negative = |pointer, then, otherwise| {
            cast(_mm256_blendv_ps(
                cast::<__m256i, _>(otherwise),
                cast::<__m256i, _>(then),
                cast::<__m256i, _>(pointer),
            ))
        };
        for _ in 0..3 {
            pointer = if_negative(pointer, pointer, _mm256_permutevar8x32_epi32(pointer, pointer));
        }
        earlier = if_negative(
            pointer,
            _mm256_permutevar8x32_epi32(earlier, pointer),
            _mm256_permutevar8x32_epi32(new, pointer),
        );
        *out = cast(earlier);
    }
    position
}

/// As [`expand_avx2`].
#[target_feature(enable = "avx512f,avx512bw,avx512vbmi,avx512vbmi2,popcnt")]
fn expand_avx512(
    batch: &mut Batch,
    tokens: &[u8; BATCH],
    classes: &[u8; BATCH],
    window: &[u8; WINDOW],
    side: &mut Side<'_>,
) -> usize {
    let spread = |field: __m512i, escape: u8, escapes: &[u8], taken: &mut usize| {
        let wanted = _mm512_cmpeq_epi8_mask(field, _mm512_set1_epi8(escape as i8));
        let bytes = load(escapes, *taken);
        *taken += wanted.count_ones() as usize;
        cast(_mm512_mask_expand_epi8(field, wanted, bytes))
    };
    let mut taken = side.taken;
    for index in 0..BATCH / 64 {
        let tokens: __m512i = load(tokens, index * 64);
        let literals = _mm512_and_si512(tokens, _mm512_set1_epi8(LITERAL_ESCAPE as i8));
        let lengths = _mm512_and_si512(
            _mm512_srli_epi16::<LITERAL_BITS>(tokens),
            _mm512_set1_epi8(MATCH_ESCAPE as i8),
        );
        batch.literals.as_chunks_mut::<64>().0[index] =
            spread(literals, LITERAL_ESCAPE, side.literal_escapes, &mut taken[0]);
        batch.lengths.as_chunks_mut::<64>().0[index] =
            spread(lengths, MATCH_ESCAPE, side.match_escapes, &mut taken[1]);
    }
    side.taken = taken;

    let all = |value: u32| _mm512_set1_epi32(value as i32);
    let lanes = _mm512_setr_epi32(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);
    let first_byte_four_times =
        _mm512_broadcast_i32x4(_mm_setr_epi32(0, 0x0404_0404, 0x0808_0808, 0x0C0C_0C0C));
    let mut position = side.bit_position % 8;
    let (distances, _) = batch.distances.as_chunks_mut::<16>();
    let mut earlier: __m512i = cast(distances[HISTORY / 16 - 1]);
    for (out, classes) in distances[HISTORY / 16..].iter_mut().zip(classes.as_chunks::<16>().0) {
        let class = _mm512_cvtepu8_epi32(cast(*classes));
        let width = _mm512_subs_epu16(_mm512_srli_epi32::<LOW_BITS>(class), all(1));
        let mut ends = _mm512_add_epi32(width, _mm512_alignr_epi32::<15>(width, all(0)));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<14>(ends, all(0)));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<12>(ends, all(0)));
        ends = _mm512_add_epi32(ends, _mm512_alignr_epi32::<8>(ends, all(0)));
        let bytes = load(window, position / 8);
        let start = _mm512_add_epi32(_mm512_sub_epi32(ends, width), all(position as u32 & 7));
        position += cast::<_, [u32; 16]>(ends)[15] as usize;
        let big_endian = _mm512_add_epi32(
            _mm512_shuffle_epi8(_mm512_srli_epi32::<3>(start), first_byte_four_times),
            all(0x0001_0203),
        );
        let aligned = _mm512_sllv_epi32(
            _mm512_permutexvar_epi8(big_endian, bytes),
            _mm512_and_si512(start, all(7)),
        );
        let high = _mm512_slli_epi32::<LOW_BITS>(_mm512_shldv_epi32(all(1), aligned, width));
        let new = _mm512_sub_epi32(
            _mm512_or_si512(high, _mm512_and_si512(class, all(LOW_MASK))),
            all(DISTANCE_BIAS),
        );

        // A negative pointer has bit 4 set, which makes the two-source shuffles take their second.
        let repeats = _mm512_cmplt_epu32_mask(class, all(REPEATS as u32));
        let mut pointer =
            _mm512_mask_sub_epi32(lanes, repeats, _mm512_sub_epi32(lanes, all(1)), class);
        let final_pointers = _mm512_sub_epi32(lanes, all(16));
        for _ in 0..4 {
            pointer = _mm512_permutex2var_epi32(pointer, pointer, final_pointers);
        }
        earlier = _mm512_permutex2var_epi32(new, pointer, earlier);
        *out = cast(earlier);
    }
    position
}
