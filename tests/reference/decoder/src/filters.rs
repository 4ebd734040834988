//! Chapter 8: undoing the filters.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Filter {
    X86,
    Arm64,
    Delta { stride: u8 },
}

/// `start` is the offset of `span` in its section.
pub(crate) fn undo(filter: Filter, span: &mut [u8], start: usize) {
    match filter {
        Filter::X86 => undo_x86(span, start),
        Filter::Arm64 => undo_arm64(span, start),
        Filter::Delta { stride } => undo_delta(span, stride.into()),
    }
}

/// 8.1
fn undo_x86(span: &mut [u8], start: usize) {
    const REACH: i64 = 1 << 27;
    let mut i = 0;
    while i < span.len() {
        let operand = match span[i..] {
            [0xE8, ..] => i + 1,
            [0x8B | 0x8D, next, ..] if next & 0xC7 == 0x05 => i + 2,
            _ => {
                i += 1;
                continue;
            }
        };
        let Some(bytes) = span[operand..].first_chunk_mut::<4>() else { return };
        i = operand + 4;
        let value = i64::from(i32::from_le_bytes(*bytes));
        if (-REACH..REACH).contains(&value) {
            let value = (value - (start + i) as i64 + REACH).rem_euclid(2 * REACH) - REACH;
            *bytes = (value as i32).to_le_bytes();
        }
    }
}

/// 8.2
fn undo_arm64(span: &mut [u8], start: usize) {
    const LOW_BITS: u32 = (1 << 26) - 1;
    for (number, bytes) in span.as_chunks_mut::<4>().0.iter_mut().enumerate() {
        let word = u32::from_le_bytes(*bytes);
        if word >> 26 == 0b100101 {
            let offset = (start + 4 * number) as u32;
            *bytes =
                ((word & !LOW_BITS) | (word.wrapping_sub(offset / 4) & LOW_BITS)).to_le_bytes();
        }
    }
}

/// 8.3
fn undo_delta(span: &mut [u8], stride: usize) {
    for i in stride..span.len() {
        span[i] = span[i].wrapping_add(span[i - stride]);
    }
}
