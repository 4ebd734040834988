//! How much data one run may code. Instrumented, the slowest methods take microseconds a byte.

use pleat_format::Method;

/// One input in this many may be long.
const ODDS: u32 = 512;

/// A hash picks the long inputs, so that the offspring of a slow one are quick.
pub fn may_be_long(input: &[u8]) -> bool {
    crc32fast::hash(input).is_multiple_of(ODDS)
}

/// The most bytes for any input.
pub fn usual_len(method: Method) -> usize {
    match method {
        Method::Cm => 320,
        Method::Ppm | Method::AdaptiveHuffman | Method::Arithmetic | Method::Range => 640,
        _ => longest_len(method),
    }
}

/// The most bytes for an input that may be long: more than a chunk or piece of the method.
pub fn longest_len(method: Method) -> usize {
    match method {
        Method::Cm => 20 << 10,
        Method::Ppm | Method::AdaptiveHuffman | Method::Range => 70 << 10,
        Method::Arithmetic => 280 << 10,
        _ => 600 << 10,
    }
}
