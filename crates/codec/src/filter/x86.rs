//! Makes the targets of x86 calls and of RIP-relative loads absolute, so that all references to
//! one target are the same bytes.
//!
//! The four bytes behind an opcode are passed over whether or not they are converted. So the bytes
//! that mark an opcode are never changed, and both directions find the same ones.

use std::hint::select_unpredictable;

use super::Direction;
use crate::masks::differing_bytes;

pub(super) const CALL: u8 = 0xE8;
const LOAD: u8 = 0x8B;
const LOAD_ADDRESS: u8 = 0x8D;
/// The bits of a ModR/M byte that say "relative to the next instruction", and their value.
const MODE_MASK: u8 = 0xC7;
const RELATIVE: u8 = 0x05;

const OPERAND: usize = 4;
/// Only an address that fits this many bits, signed, is converted: others are rarely addresses.
const ADDRESS_BITS: u32 = 28;
const STEP: usize = 32;
/// Bytes that are searched for opcodes at a time.
const TILE: usize = 2048;

/// A bit for each of the first [`STEP`] positions of `window` at which an opcode could start.
#[inline(always)]
fn opcodes(window: &[u8; STEP + 1]) -> u32 {
    let mut marks = [0; STEP];
    for (at, mark) in marks.iter_mut().enumerate() {
        let is_load = (window[at] == LOAD) | (window[at] == LOAD_ADDRESS);
        *mark =
            u8::from((window[at] == CALL) | (is_load & (window[at + 1] & MODE_MASK == RELATIVE)))
                .wrapping_neg();
    }
    !differing_bytes(&marks, &[u8::MAX; STEP])
}

/// `origin` is the offset of `bytes` in its block.
#[inline(always)]
pub(super) fn convert(bytes: &mut [u8], origin: usize, direction: Direction) {
    let mut found = [0_u16; TILE + STEP];
    // The first position that is not part of an instruction already seen.
    let mut free = 0;
    for tile in (0..bytes.len()).step_by(TILE) {
        let mut count = 0;
        for step in (0..TILE.min(bytes.len() - tile)).step_by(STEP) {
            let rest = &bytes[tile + step..];
            let mut mask = match rest.first_chunk() {
                Some(window) => opcodes(window),
                None => opcodes(&std::array::from_fn(|at| rest.get(at).copied().unwrap_or(0))),
            };
            // Writing four positions, however many there are, saves a branch. Those past `end` are
            // not counted.
            let (mut next, end) = (count, count + mask.count_ones() as usize);
            loop {
                for slot in &mut found[next..next + 4] {
                    *slot = (step as u32 + mask.trailing_zeros()) as u16;
                    mask &= mask.wrapping_sub(1);
                }
                next += 4;
                if mask == 0 {
                    break;
                }
            }
            count = end;
        }
        for opcode in found[..count].iter().map(|&at| tile + usize::from(at)) {
            if opcode < free {
                continue;
            }
            let start = opcode + select_unpredictable(bytes[opcode] == CALL, 1, 2);
            let Some(operand) = bytes[start..].first_chunk_mut::<OPERAND>() else { return };
            free = start + OPERAND;
            *operand =
                moved(u32::from_le_bytes(*operand), direction.shift(origin + free)).to_le_bytes();
        }
    }
}

#[inline(always)]
fn moved(address: u32, shift: u32) -> u32 {
    const SPARE: u32 = u32::BITS - ADDRESS_BITS;
    let extend = |value: u32| ((value << SPARE).cast_signed() >> SPARE).cast_unsigned();
    select_unpredictable(extend(address) == address, extend(address.wrapping_add(shift)), address)
}
