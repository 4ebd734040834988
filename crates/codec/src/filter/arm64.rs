//! Makes the targets of ARM64 `BL` instructions absolute.

use super::Direction;

const TARGET_BITS: u32 = 26;
const TARGET: u32 = (1 << TARGET_BITS) - 1;
const BRANCH_WITH_LINK: u32 = 0b10_0101 << TARGET_BITS;

/// `bytes` starts with an instruction, and `origin` is its offset in the block.
#[inline(always)]
pub(super) fn convert(bytes: &mut [u8], origin: usize, direction: Direction) {
    for (index, word) in bytes.as_chunks_mut::<4>().0.iter_mut().enumerate() {
        let instruction = u32::from_le_bytes(*word);
        let moved = BRANCH_WITH_LINK
            | instruction.wrapping_add(direction.shift(origin / 4 + index)) & TARGET;
        *word = if instruction & !TARGET == BRANCH_WITH_LINK { moved } else { instruction }
            .to_le_bytes();
    }
}
